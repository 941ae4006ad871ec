"""The dtype for text, which pandas 2.2 and later versions spell differently."""

import numpy as np
import pandas as pd

# Arrow strings with NaN for a missing value. This is what "str" means in pandas 3, while pandas 2
# takes "str" for Python objects and turns a missing value into the word "nan".
try:
    TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
except TypeError:
    TEXT = pd.StringDtype("pyarrow_numpy")
