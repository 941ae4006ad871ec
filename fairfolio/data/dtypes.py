"""Text and dates, where pandas 2.2 and later versions treat their dtypes differently."""

import numpy as np
import pandas as pd

# Arrow strings with NaN for a missing value. This is what "str" means in pandas 3, while pandas 2
# takes "str" for Python objects and turns a missing value into the word "nan".
try:
    TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
except TypeError:
    TEXT = pd.StringDtype("pyarrow_numpy")


def same_dates(one: pd.Index, other: pd.Index) -> bool:
    """Tell whether two indexes are equal. pandas 2.2 says no if their units of time differ."""
    if isinstance(one, pd.DatetimeIndex) and isinstance(other, pd.DatetimeIndex):
        return one.as_unit("us").equals(other.as_unit("us"))
    return one.equals(other)
