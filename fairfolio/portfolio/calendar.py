"""The length of a year, in rows."""

import numpy as np
import pandas as pd

# The longest gaps are left out of the average, so that a stray row or a hole does not move it.
_IGNORED_GAPS = 3
_ROWS_TO_COUNT = 60
_USUAL_ERROR = 0.15
# Two years show whether a year has the usual number of trading days, which is at most all weekdays.
_DAYS_TO_BE_SURE, _USUAL_TRADING_DAYS = 730, (246, 262)
_LONGEST_CLOSURE_DAYS = 30
# Four weeks of five days, and a stray row.
_MOST_ROWS_IN_FOUR_WEEKS = 21
# The days between weekly, monthly and quarterly rows.
_SPACINGS = {52: (5, 9), 12: (26, 35), 4: (85, 97)}


def periods_per_year(dates: pd.DatetimeIndex) -> float:
    """Return 252 for trading days, 365 for all days, 52 for weeks, 12 for months, and so on.

    Dates that follow no such calendar, such as those with Saturday sessions, get their own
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
    if periods == 252 and _is_unusual(dates, gaps):
        return _rows_a_year(gaps)
    counted = 365.25 / float(gaps[:-_IGNORED_GAPS].mean())
    return periods if abs(counted / periods - 1) <= _USUAL_ERROR else counted


def _is_unusual(dates: pd.DatetimeIndex, gaps: np.ndarray) -> bool:
    """Tell whether daily rows are too many or too few for years of 252."""
    fewest, most = _USUAL_TRADING_DAYS
    if np.unique(dates.year, return_counts=True)[1].max() > most + _IGNORED_GAPS:
        return True
    span = gaps[gaps <= _LONGEST_CLOSURE_DAYS].sum()
    return bool(span >= _DAYS_TO_BE_SURE and _rows_a_year(gaps) < fewest)


def _rows_a_year(gaps: np.ndarray) -> float:
    holes = min(int(np.count_nonzero(gaps > _LONGEST_CLOSURE_DAYS)), _IGNORED_GAPS)
    return 365.25 / float(gaps[: len(gaps) - holes].mean())


def accrual_periods(dates: pd.DatetimeIndex) -> np.ndarray:
    """Return, for each step from one date to the next, how many such steps make a year.

    Interest and fees accrue by these. They reach decisions through learned thresholds, so each
    rests on the dates up to its own alone. Off the usual calendars, the days that passed count.
    """
    days = (dates - dates[0]).to_numpy() / np.timedelta64(1, "D")
    gaps, rows = np.diff(days), np.arange(1, len(days))
    periods = 365 / gaps
    for count, (shortest, longest) in _SPACINGS.items():
        periods[(gaps >= shortest) & (gaps <= longest)] = count
    daily = pd.Series(gaps).rolling(5, min_periods=1).median().to_numpy() < 5
    in_four_weeks = rows + 1 - days.searchsorted(days[1:] - 28, side="right")
    every_day = (rows >= 5) & (days[1:] == rows)
    weekends = (in_four_weeks > _MOST_ROWS_IN_FOUR_WEEKS) | every_day
    periods[daily & ~weekends] = 252
    # Each session of a six-day week earns alike, as a rate that is quoted by the day assumes.
    six_days = daily & weekends & ~every_day & (in_four_weeks <= 4 * 6)
    periods[six_days] = in_four_weeks[six_days] * 365.25 / 28
    return periods
