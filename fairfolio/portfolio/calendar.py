"""The length of a year, in rows."""

import numpy as np
import pandas as pd

# The longest gaps are left out of the average, so that a stray row or a hole does not move it.
_IGNORED_GAPS = 3
_ROWS_TO_COUNT = 60
_USUAL_ERROR = 0.15


def periods_per_year(dates: pd.DatetimeIndex) -> float:
    """Return 252 for trading days, 365 for all days, 52 for weeks, 12 for months, and so on.

    Dates that follow no such calendar, such as weekly rows and then daily ones, get their own
    average number of rows a year.
    """
    if len(dates) < 2:
        return 252.0
    gaps = np.sort(np.diff(dates.to_numpy()) / np.timedelta64(1, "D"))
    usual = float(np.median(gaps))
    if usual < 5:
        every_day = dates.day_of_week.nunique() == 7 and np.mean(gaps <= 1) > 0.95
        periods = 365.0 if every_day else 252.0
    else:
        periods = float(round(365.25 / usual)) or 365.25 / usual
    if len(gaps) < _ROWS_TO_COUNT:
        return periods
    counted = 365.25 / float(gaps[:-_IGNORED_GAPS].mean())
    return periods if abs(counted / periods - 1) <= _USUAL_ERROR else counted
