"""The days to ask Yahoo for."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from fairfolio.data.validation import calendar_day
from fairfolio.errors import InputError
from fairfolio.phrases import option

ONE_DAY = pd.Timedelta(days=1)

# By 18:00 in New York, every stock exchange has closed for that date.
_SETTLED_AFTER = pd.Timedelta(hours=18)
# Enough for an exchange with 230 trading days a year and a long closure.
_DAYS_PER_TRADING_DAY = 1.6
_SPARE_DAYS = 14
# Yahoo fills a missing close in within days, or never.
_RECENT = pd.Timedelta(days=14)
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


class MissingCloses(NamedTuple):
    """The first recent day with no close, and the time from which to ask for it again."""

    first: pd.Timestamp
    due: pd.Timestamp


def recent_missing_closes(
    priced: pd.Index, span: Span, nulls: Iterable[pd.Timestamp] = (), due: bool = False
) -> MissingCloses | None:
    """Return the recent days with a null close, or else those after the last close.

    The latter may be holidays, so they are not asked for again within the hour, unless ``due``.
    """
    recent = now() - _RECENT
    if days := [day for day in nulls if day >= recent and day not in priced]:
        return MissingCloses(min(days), now())
    if len(priced) and recent <= priced[-1] < span.last:
        return MissingCloses(priced[-1] + ONE_DAY, now() + pd.Timedelta(hours=0 if due else 1))
    return None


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
            f"{last:%Y-%m-%d}. Choose an earlier {option('start')} or a later {option('end')}."
        )
    return span


def with_lookback(span: Span, trading_days: int) -> Span:
    """Return ``span``, begun early enough to hold at least ``trading_days`` more."""
    if trading_days == 0:
        return span
    days = math.ceil(trading_days * _DAYS_PER_TRADING_DAY) + _SPARE_DAYS
    return Span(span.first - ONE_DAY * min(days, (span.first - _EARLIEST).days), span.last)
