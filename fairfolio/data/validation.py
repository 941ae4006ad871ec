"""The checks behind :class:`Market`."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.data.tickers import canonical_ticker
from fairfolio.errors import InputError
from fairfolio.phrases import quoted

DateLike = str | date | np.datetime64

_YEAR_MONTH_DAY = re.compile(r"\s*(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d{8})(?:[T ].*)?")
_DATE_FORMS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y"),
    *("%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y"),
)


def calendar_day(value: Any) -> pd.Timestamp:
    """Return a date as a naive midnight, on the calendar of its own time zone.

    Nothing is guessed. Left to itself, pandas would read the number 2020 as nanoseconds since 1970,
    and 02/03/2020 with the month first.
    """
    days = possible_days(value)
    if not days:
        raise InputError(f"{quoted(value)} is not a date. Write it as 2020-03-09.")
    if len(days) > 1:
        raise InputError(
            f"{quoted(value)} can be read in two ways. Write it with the year first, as "
            f"{days[0].date()} or {days[1].date()}."
        )
    return days[0]


def possible_days(value: Any) -> list[pd.Timestamp]:
    """Return, in order, each day that a date object or a typed date can mean."""
    if isinstance(value, date | np.datetime64):
        return _as_days([value])
    text = str(value).strip()
    if _YEAR_MONTH_DAY.fullmatch(text) and (days := _as_days([text])):
        return days
    text = re.sub(r"[T ]00:00(:00)?$", "", text)
    text = re.sub(r"[-/.,\s]+", " ", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", text))
    readings = set()
    for form in _DATE_FORMS:
        with suppress(ValueError):
            readings.add(datetime.strptime(text, form))
    return _as_days(sorted(readings))


def _as_days(moments: list[Any]) -> list[pd.Timestamp]:
    try:
        stamps = [pd.Timestamp(moment) for moment in moments]
    except ValueError:
        return []
    return [stamp.tz_localize(None).normalize() for stamp in stamps if stamp is not pd.NaT]


def calendar_days(dates: Any) -> pd.DatetimeIndex:
    """Return dates as naive midnights, on the calendar of their own time zone."""
    days = pd.DatetimeIndex(dates).tz_localize(None).normalize().as_unit("us")
    return pd.DatetimeIndex(days, freq=None, name="date")


def checked_prices(prices: pd.DataFrame, source: str) -> pd.DataFrame:
    """Return prices as floats on sorted dates, or say what is wrong with them."""
    if not isinstance(prices, pd.DataFrame) or prices.columns.nlevels > 1:
        raise InputError("A Market needs a DataFrame with a column a ticker. Use load_market.")
    if prices.empty:
        raise InputError(f"{source}: there are no prices.")
    if prices.index.inferred_type not in ("datetime64", "datetime", "date") or prices.index.hasnans:
        raise InputError(f"{source}: every row needs a date as its index. Use load_market.")
    dates = calendar_days(prices.index)
    if dates.has_duplicates:
        day = dates[dates.duplicated()][0]
        raise InputError(f"{source}: {day:%Y-%m-%d} appears twice. Keep one row a date.")
    tickers = pd.Index([str(ticker) for ticker in prices.columns], name="ticker")
    if (repeated := tickers.map(canonical_ticker).duplicated()).any():
        raise InputError(f"{source}: {tickers[repeated][0]} appears twice. Keep one column.")
    try:
        values = prices.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"{source}: prices must be numbers. Use load_market for text.") from error
    checked = pd.DataFrame(values, index=dates, columns=tickers, copy=False).sort_index()
    refuse_impossible_prices(checked, source)
    return checked


def refuse_impossible_prices(prices: pd.DataFrame, source: str) -> None:
    """Name the first price that is infinite, zero or less."""
    values = prices.to_numpy()
    impossible = (values <= 0) | (values == np.inf)
    if impossible.any():
        row, column = np.unravel_index(impossible.argmax(), impossible.shape)
        others = np.count_nonzero(impossible) - 1
        raise InputError(
            f"{source}: {prices.columns[column]} has a price of {values[row, column]:g} on "
            f"{prices.index[row]:%Y-%m-%d}{f' (and {others:,} more like it)' if others else ''}. "
            "A price must be finite and above zero: correct it, or leave the cell empty."
        )


def sectors_by_ticker(sectors: pd.Series | Mapping[str, str]) -> dict[str, str]:
    """Return each sector under its ticker's canonical spelling, or say what is wrong."""
    if not isinstance(sectors, pd.Series | Mapping):
        raise InputError("A Market needs sectors as a Series or mapping from ticker to sector.")
    by_ticker: dict[str, str] = {}
    for ticker, sector in sectors.items():
        if pd.isna(sector) or not str(sector).strip():
            continue
        first = by_ticker.setdefault(canonical_ticker(ticker), str(sector))
        if first != str(sector):
            raise InputError(f"{ticker} is in two sectors, {first} and {sector}. Keep one.")
    return by_ticker


def sectors_of(tickers: pd.Index, by_ticker: Mapping[str, str]) -> pd.Series:
    """Return the sectors of those ``tickers`` that have one, in their order."""
    matched = [by_ticker.get(canonical_ticker(ticker)) for ticker in tickers]
    return pd.Series(matched, index=tickers, name="sector", dtype="str").dropna()


def checked_membership(membership: pd.DataFrame, tickers: pd.Index) -> pd.DataFrame:
    """Return sorted spells whose tickers are spelled as in ``tickers``."""
    if not isinstance(membership, pd.DataFrame) or {"ticker", "start", "end"} - set(membership):
        raise InputError("Membership needs the columns ticker, start and end. Use load_market.")
    spelling = {canonical_ticker(ticker): ticker for ticker in tickers}
    names = [spelling.get(name, name) for name in map(canonical_ticker, membership["ticker"])]
    try:
        start, end = days_or_none(membership["start"]), days_or_none(membership["end"])
    except InputError as error:
        raise InputError("Membership's start and end must be dates. Use load_market.") from error
    if (backwards := end < start).any():
        row = backwards.argmax()
        raise InputError(
            f"Membership of {names[row]} ends on {end[row]:%Y-%m-%d}, before it starts on "
            f"{start[row]:%Y-%m-%d}. Correct one of the dates."
        )
    spells = pd.DataFrame({"ticker": pd.Index(names, dtype="str"), "start": start, "end": end})
    return spells.drop_duplicates().sort_values(["ticker", "start", "end"], ignore_index=True)


def days_or_none(column: pd.Series) -> pd.DatetimeIndex:
    """Return a column of dates, with NaT for each empty cell."""
    if column.dtype.kind == "M":
        return calendar_days(column)
    return calendar_days([None if pd.isna(x) or x == "" else calendar_day(x) for x in column])
