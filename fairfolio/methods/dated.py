"""Looking up dated values so that a decision never sees a later one."""

import warnings

import numpy as np
import pandas as pd

from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.dated import read_dated
from fairfolio.data.readers.signals import read_signal
from fairfolio.data.readers.stamps import as_known
from fairfolio.errors import FairfolioWarning, InputError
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


def known_values(given: pd.Series, name: str, *, is_signal: bool) -> pd.Series:
    """Return a dated Series on the days from which it counts, and warn of what was assumed."""
    table, notes = read_dated(given.rename("value"), name, Conventions()), list[str]()
    if is_signal:
        known, _ = read_signal(table, "value", name, None, notes)
    else:
        known = as_known(name, table.numbers(["value"]), table.stamps["value"], notes)[0]["value"]
    for note in notes:
        warnings.warn(note, FairfolioWarning, stacklevel=4)
    return known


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
