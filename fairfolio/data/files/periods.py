"""Dates that are coarser or finer than a day: months, quarters and times of day."""

import calendar
import re
from functools import lru_cache

import numpy as np
import pandas as pd

from fairfolio.data.files.cells import cell_text, distinct_texts
from fairfolio.data.files.dates import month_named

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
        return column.dt.end_time
    if isinstance(column.array, pd.arrays.DatetimeArray):
        return column
    ends = (cell.end_time if isinstance(cell, pd.Period) else cell for cell in column)
    texts = [last_day(text) or text for text in map(cell_text, ends)]
    return pd.Series(texts, column.index, dtype="str")


def times_of_day(column: pd.Series) -> np.ndarray:
    """Return numbers that put the timestamps of any one day in order."""
    if isinstance(column.array, pd.arrays.DatetimeArray):
        return column.array.asi8
    codes, texts = distinct_texts(column)
    return np.array([_seconds(text) for text in texts])[codes]


def _seconds(text: str) -> float:
    if _NUMBER.fullmatch(text):  # A serial number or a Unix time is in order as it is.
        return float(text.replace(",", "."))
    time = _TIME.search(text)
    if time is None:
        return 0.0
    hour = int(time["hour"])
    if time["half"]:
        hour = hour % 12 + (12 if time["half"] in "pP" else 0)
    offset = 60 * int(time["hours"] or 0) + int(time["minutes"] or 0)
    minutes = 60 * hour + int(time["minute"]) + (offset if time["sign"] == "-" else -offset)
    return 60 * minutes + float(time["second"] or 0)
