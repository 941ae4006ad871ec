"""The days to ask Yahoo for."""

import math
from typing import Any, NamedTuple

import pandas as pd

from fairfolio.data.validation import calendar_day
from fairfolio.errors import InputError

ONE_DAY = pd.Timedelta(days=1)

# By 18:00 in New York, every stock exchange has closed for that date.
_SETTLED_AFTER = pd.Timedelta(hours=18)
# Enough for an exchange with 230 trading days a year and a long closure.
_DAYS_PER_TRADING_DAY = 1.6
_SPARE_DAYS = 14
_EARLIEST = pd.Timestamp("1950-01-02")


class Span(NamedTuple):
    """The days from ``first`` to ``last``, inclusive."""

    first: pd.Timestamp
    last: pd.Timestamp

    def __str__(self) -> str:
        return f"from {self.first:%Y-%m-%d} to {self.last:%Y-%m-%d}"

    def joined(self, other: "Span") -> "Span":
        """Return both spans and the days between them."""
        return Span(min(self.first, other.first), max(self.last, other.last))


def now() -> pd.Timestamp:
    """Return the time on New York's clocks."""
    return pd.Timestamp.now("America/New_York").tz_localize(None)


def last_finished_day() -> pd.Timestamp:
    """Return the latest weekday whose bar can no longer change."""
    return pd.offsets.BDay().rollback((now() - _SETTLED_AFTER).normalize())


def finished_span(start: Any, end: Any) -> Span:
    """Return the weekdays from ``start`` to ``end`` (None: the latest) that have finished."""
    first, finished = calendar_day(start), last_finished_day()
    last = finished if end is None else min(calendar_day(end), finished)
    weekday = pd.offsets.BDay()
    span = Span(weekday.rollforward(max(first, _EARLIEST)), weekday.rollback(max(last, _EARLIEST)))
    if span.first > span.last:
        raise InputError(
            f"No finished trading day lies between the start, {first:%Y-%m-%d}, and the end, "
            f"{last:%Y-%m-%d}. Choose an earlier --start or a later --end."
        )
    return span


def with_lookback(span: Span, trading_days: int) -> Span:
    """Return ``span``, begun early enough to hold at least ``trading_days`` more."""
    if trading_days == 0:
        return span
    days = math.ceil(trading_days * _DAYS_PER_TRADING_DAY) + _SPARE_DAYS
    return Span(span.first - ONE_DAY * min(days, (span.first - _EARLIEST).days), span.last)
