"""Which trading days are decision dates, by a count of days or by the calendar."""

import numpy as np
import pandas as pd

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")
MONTHS = {"monthly": 1, "quarterly": 3}
REBALANCE = (*WEEKDAYS, *MONTHS)

_TRADING_DAYS_A_MONTH = 21


def usual_step(rebalance: str) -> int:
    """Return the usual number of trading days between two decisions."""
    return len(WEEKDAYS) if rebalance in WEEKDAYS else MONTHS[rebalance] * _TRADING_DAYS_A_MONTH


def decision_rows(
    days: pd.DatetimeIndex, first: int, step: int, rebalance: str | None
) -> np.ndarray:
    """Return the rows of the decisions from row ``first`` on.

    With ``rebalance``, each is the first trading day on or after that weekday, or after the start
    of a month or a quarter.
    """
    if rebalance is None:
        return np.arange(first, len(days), step)
    if rebalance in WEEKDAYS:
        a_monday = np.datetime64("2001-01-01")
        elapsed = (days.to_numpy() - a_monday) // np.timedelta64(1, "D")
        periods = (elapsed - WEEKDAYS.index(rebalance)) // 7
    else:
        periods = np.asarray(days.year * 12 + days.month - 1) // MONTHS[rebalance]
    rows = np.flatnonzero(np.diff(periods)) + 1
    return rows[rows >= first]
