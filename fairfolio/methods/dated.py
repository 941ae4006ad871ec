"""Looking up dated values so that a decision never sees a later one."""

import numpy as np
import pandas as pd

from fairfolio.errors import InputError
from fairfolio.phrases import counted, option

STALE_DAYS = 31


def rows_in_force(dated: pd.DatetimeIndex, dates: pd.DatetimeIndex, name: str) -> np.ndarray:
    """Return the position of the latest of ``dated`` on or before each of ``dates``."""
    if dated.empty:
        raise InputError(f"{name} has no values.")
    rows = dated.searchsorted(dates, side="right") - 1
    if rows[0] < 0:
        first, day = dated[0].date(), dates[0].date()
        raise InputError(
            f"{name} has no value on or before {day}. Its first is dated {first}, so start on "
            f"{first} or later ({option('start', first)}).",
            date=day,
        )
    return rows


def staleness_warnings(dated: pd.DatetimeIndex, dates: pd.DatetimeIndex) -> list[str]:
    """Return a warning if some of ``dates`` take a value that is over a month old."""
    ages = (dates - dated[dated.searchsorted(dates, side="right") - 1]).days
    stale = dates[ages > STALE_DAYS]
    if stale.empty:
        return []
    return [
        f"The latest value is over a month old at {counted(len(stale), 'decision')}, first on "
        f"{stale[0].date()}. The oldest is {ages.max():,} days old."
    ]
