"""Dates that are coarser or finer than a day: months, quarters and times of day."""

import calendar
import re
from functools import lru_cache

import numpy as np
import pandas as pd

from fairfolio.data.dtypes import TEXT
from fairfolio.data.readers.dates import month_named
from fairfolio.data.readers.sheets import cell_text, distinct_texts
from fairfolio.errors import InputError
from fairfolio.phrases import option

_YEAR = r"(?P<year>(?:1[89]|2[01])\d\d)"
_PERIODS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"{_YEAR}(?:[-/m]|-m|(?=\d\d))(?P<month>\d\d?)",
        rf"(?P<month>\d\d?)[-/]{_YEAR}",
        rf"{_YEAR}[- ]?q(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4])[- ]?{_YEAR}",
        rf"(?P<name>[^\W\d]{{3,}})[-. ]+{_YEAR}",
        rf"{_YEAR}[- ](?P<name>[^\W\d]{{3,}})",
    )
]
# pandas writes a week as its first and last day.
_WEEK = re.compile(r"\d{4}-\d\d-\d\d/(\d{4}-\d\d-\d\d)")
_DECIMAL_PERIOD = re.compile(rf"{_YEAR}[.,](\d\d?)")
_DAY = 86_400
_COMPACT = re.compile(r"(?:1[89]|2[01])\d{6}(?:(\d{6})|\.0+)?")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_TIME = re.compile(
    r"(?i)[t ,:_](?P<hour>\d\d?)(?::|(?=\d{4}))(?P<minute>\d\d)(?::?(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?P<half>[ap](?=\.?m))?[a-z. ]*(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?"
    r"[a-z() ]*$"
)


@lru_cache(maxsize=2**12)
def last_day(text: str) -> str | None:
    """Return the last day of a period such as 2020-01, Jan 2020 or 2020Q1, or else None."""
    if week := _WEEK.fullmatch(text):
        return week[1]
    match = next(filter(None, (form.fullmatch(text) for form in _PERIODS)), None)
    if match is None:
        return None
    parts = match.groupdict()
    if "name" in parts:
        month = month_named(parts["name"]) or 0
    else:
        month = 3 * int(parts["quarter"]) if "quarter" in parts else int(parts["month"])
    if not 1 <= month <= 12:
        return None
    year = int(parts["year"])
    return f"{year}-{month:02}-{calendar.monthrange(year, month)[1]}"


def with_last_days(column: pd.Series) -> pd.Series:
    """Return a column of dates with each period replaced by its last day."""
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.end_time.dt.normalize()
    if isinstance(column.array, pd.arrays.DatetimeArray):
        return column
    ends = (cell.end_time.date() if isinstance(cell, pd.Period) else cell for cell in column)
    texts = list(map(cell_text, ends))
    periods = decimal_periods(texts)
    days = [periods.get(text) or last_day(text) or text for text in texts]
    return pd.Series(days, column.index, dtype=TEXT)


def decimal_periods(texts: list[str]) -> dict[str, str]:
    """Return the last day of each period such as 2020.09. It takes a whole column to read them.

    Beside 2020.09, 2020.1 is October. Among 2020.1 to 2020.4 it is a quarter.
    """
    found = {text: match for text in set(texts) if (match := _DECIMAL_PERIOD.fullmatch(text))}
    parts = {match[2] for match in found.values()}
    if "2" in parts and parts <= set("1234"):
        named = {text: f"{match[1]}q{match[2]}" for text, match in found.items()}
    else:
        width = 1 if parts & set("23456789") else 2
        named = {text: f"{x[1]}-{x[2].ljust(width, '0')}" for text, x in found.items()}
    days = {text: day for text, name in named.items() if (day := last_day(name))}
    return days if len(days) == len(found) else {}


def has_time(text: str) -> bool:
    """Tell whether a date comes with a time of day."""
    return not np.isnan(_clock(text)[0])


def times_of_day(column: pd.Series) -> np.ndarray:
    """Return numbers that put the timestamps of any one day in order."""
    seconds, offsets = np.nan_to_num(_clocks(column))
    return seconds - offsets


def days_and_times(
    days: np.ndarray, stamps: pd.Series, clock: pd.Series | None, timezone: str | None
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the days in the exchange's zone, and the times of day unless all are midnight.

    ``days`` are the dates of ``stamps`` as written. ``clock`` holds the times if they stand apart.
    """
    seconds, offsets = _clocks(stamps)
    if clock is not None:
        codes, texts = distinct_texts(clock)
        spelled = (f" {x.zfill(4 if len(x) < 5 else 6) if x.isdigit() else x}" for x in texts)
        seconds = np.array([_clock(text)[0] for text in spelled])[codes]
    timed, dated = ~np.isnan(seconds), ~np.isnat(days)
    if not seconds[timed].any():
        return days, None
    # A row with no time holds the day's close.
    seconds = np.where(timed, seconds, _DAY)
    if timezone is None:
        return days, seconds
    utc = days + ((seconds - np.nan_to_num(offsets)) * 1000).astype("m8[ms]")
    local = pd.DatetimeIndex(utc, tz="UTC").tz_convert(timezone).tz_localize(None).to_numpy()
    moved = local.astype("M8[D]")
    since_midnight = (local - moved) / np.timedelta64(1, "s")
    # Times with no zone are the exchange's own, unless they only make sense as UTC.
    closer = np.is_busday(moved[dated]).sum() > np.is_busday(days[dated]).sum()
    converted = timed & (~np.isnan(offsets) | closer | (not since_midnight[dated].any()))
    return np.where(converted, moved, days), np.where(converted, since_midnight, seconds)


def check_time_zone(stamps: list[tuple[np.ndarray, np.ndarray]], source: str) -> None:
    """Refuse timestamps whose week begins on Sunday or ends on Saturday, and so has slipped."""
    if not stamps:
        return
    days = pd.DatetimeIndex(np.unique(np.concatenate([np.unique(days) for days, _ in stamps])))
    counts = np.bincount(days.day_of_week, minlength=7)
    saturdays, sundays = counts[5:]
    daily = np.count_nonzero(counts) >= 4 and counts[2] > 0
    if daily and min(saturdays, sundays) == 0 and max(saturdays, sundays) > counts[2] / 4:
        first = days[days.day_of_week >= 5][0]
        raise InputError(
            f"{source}: timestamps fall on {first.day_name()}s, such as {first:%Y-%m-%d}, so they "
            "may have been saved in another time zone than the exchange's. Name the exchange's, as "
            f"in {option('timezone', 'Europe/Berlin')}."
        )


def _clocks(column: pd.Series) -> np.ndarray:
    """Return two rows: the seconds since midnight as written, and their offsets from UTC."""
    if isinstance(column.array, pd.arrays.DatetimeArray):
        written, second = column.dt.tz_localize(None), pd.Timedelta(seconds=1)
        offsets = np.full(len(column), np.nan)
        if column.dt.tz is not None:
            offsets = ((written - column.dt.tz_convert(None)) / second).to_numpy()
        return np.array([(written - written.dt.normalize()) / second, offsets])
    codes, texts = distinct_texts(column)
    return np.array([_clock(text) for text in texts]).reshape(-1, 2)[codes].T


@lru_cache(maxsize=2**16)
def _clock(text: str) -> tuple[float, float]:
    """Return a timestamp's seconds since midnight and its offset, or NaN for what it lacks."""
    if compact := _COMPACT.fullmatch(text):
        if not compact[1]:
            return np.nan, np.nan
        text = f" {compact[1]}"
    elif _NUMBER.fullmatch(text):
        count = float(text.replace(",", "."))
        for per_second in (1, 10**3, 10**6, 10**9):
            if 10**8 <= count / per_second < 5 * 10**9:
                return count / per_second % _DAY, 0
        return count % 1 * _DAY or np.nan, np.nan  # A spreadsheet's serial number.
    time = _TIME.search(text)
    if time is None:
        return np.nan, np.nan
    hour = int(time["hour"])
    if time["half"]:
        hour = hour % 12 + (12 if time["half"] in "pP" else 0)
    offset = 3600 * int(time["hours"] or 0) + 60 * int(time["minutes"] or 0)
    zoned = time["sign"] or text.lower().endswith(("z", "utc", "gmt"))
    seconds = 3600 * hour + 60 * int(time["minute"]) + float(time["second"] or 0)
    return seconds, (-offset if time["sign"] == "-" else offset) if zoned else np.nan
