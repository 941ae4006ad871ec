"""Dates in their usual spellings. A time of day and its zone are ignored, so the date stays
that of the exchange."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import cache, lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from fairfolio.data.readers.conventions import AmbiguityError, Conventions, Locate
from fairfolio.data.readers.sheets import distinct_texts
from fairfolio.errors import InputError
from fairfolio.phrases import option, quoted

_PLAIN = re.compile(r"(?:19|20)\d\d(?:-\d\d-\d\d|\d{4})")
_TIME = re.compile(r"(?:(?<=\d)t|[ ,:_]+)\d{1,2}:\d\d.*$|(?<=\d)(?:t\d{6}.*|z|[+-]\d\d:\d\d)$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. 年년]+(\d\d?)[-/. 月월]+(\d\d?)[.日일]?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d{4}|\d\d)\.?")
_COMPACT = re.compile(r"((?:1[89]|2[01]|99)\d\d)(\d\d)(\d\d)(?:\d{6}|\.0+)?")
_NUMBER = re.compile(r"[1-9]\d{4,18}(?:[.,]\d+)?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_STEMS = (
    "jan ene gen", "feb fev", "mar mrz maer mrt maa", "apr avr abr", "may mai mag mei",
    "jun juin giu", "jul juil lug", "aug aou ago", "sep set", "oct okt ott out", "nov",
    "dec dez dic",
)  # fmt: skip
_FILLERS = {"st", "nd", "rd", "th", "of", "de", "er"}
_EPOCH, _SPREADSHEET_EPOCH = date(1970, 1, 1), date(1899, 12, 30)
_NO_DAY = np.iinfo(np.int64).min  # NaT


class _Readings(NamedTuple):
    """Days since 1970 under each order. ``ymd`` is set only for a two-digit year."""

    dmy: int = _NO_DAY
    mdy: int = _NO_DAY
    ymd: int = _NO_DAY


def is_date(text: str) -> bool:
    """Tell whether text can be a date. Serial numbers and Unix times count."""
    return _read(text) != _Readings()


def is_spelled_date(text: str) -> bool:
    """Tell whether text can be a date and is unlikely to be a price."""
    return is_date(text) and bool(_COMPACT.fullmatch(text) or not _NUMBER.fullmatch(text))


def month_named(word: str) -> int | None:
    """Return the number of the month that a word names, or None."""
    plain = _without_accents(word).lower()
    for month, stems in enumerate(_MONTH_STEMS, start=1):
        if plain.startswith(tuple(stems.split())):
            return month
    return None


def parse_dates(column: pd.Series, conventions: Conventions, locate: Locate) -> np.ndarray:
    """Return a column as ``datetime64[D]``, with NaT for each cell that is no date."""
    if column.dtype.kind == "M" and isinstance(column.array, pd.arrays.DatetimeArray):
        return column.dt.tz_localize(None).to_numpy().astype("M8[D]")
    if isinstance(column.dtype, pd.StringDtype) and (plain := _plain_dates(column)) is not None:
        return plain
    codes, texts = distinct_texts(column)
    readings = np.fromiter(chain.from_iterable(map(_read, texts)), np.int64)
    dmy, mdy, ymd = readings.reshape(-1, 3).T

    def describe(cells: np.ndarray) -> str:
        first = cells.argmax()
        return f"{locate(int((codes == first).argmax()))}: {quoted(texts[first])}"

    days = _choose_order(dmy, mdy, conventions, describe)
    short = days != _NO_DAY
    if short.sum() > 2 and (ymd[short] != _NO_DAY).all():
        gaps = [np.median(np.diff(np.sort(reading[short]))) for reading in (ymd, days)]
        if gaps[0] < gaps[1] / 10:
            raise InputError(f"{describe(short)} may start with its year. Write years in full.")
    return days[codes].view("M8[D]")


def _plain_dates(column: pd.Series) -> np.ndarray | None:
    """Read a column in which every date is like 2020-03-09, or every one like 20200309."""
    texts = pa.array(column)
    if texts.null_count or not len(texts) or not _PLAIN.fullmatch(first := texts[0].as_py()):
        return None
    with suppress(pa.ArrowInvalid):  # Such as 30 February, which the general way names.
        if "-" in first:
            days = texts.cast(pa.date32()).cast(pa.int32()).to_numpy()
        else:
            numbers = texts.cast(pa.int32()).to_numpy() - 19_000_000
            if numbers.min() < 0 or numbers.max() >= 2_000_000:
                return None
            days = _compact_days()[numbers]
        if days.min() >= _day("1900", 1, "1") and days.max() < _day("2100", 1, "1"):
            return days.astype(np.int64).view("M8[D]")
    return None


@cache
def _compact_days() -> np.ndarray:
    """Return the days since 1970 of each date from 1900 to 2099, by YYYYMMDD less 19000000."""
    days = np.arange("1900", "2100", dtype="M8[D]")
    years, months = (days.astype(unit).astype(int) for unit in ("M8[Y]", "M8[M]"))
    numbers = (
        10_000 * (years + 70)
        + 100 * (months % 12 + 1)
        + (days - days.astype("M8[M]")).astype(int)
        + 1
    )
    table = np.full(2_000_000, np.iinfo(np.int32).min, dtype=np.int32)
    table[numbers] = days.astype(int)
    return table


def _choose_order(
    dmy: np.ndarray,
    mdy: np.ndarray,
    conventions: Conventions,
    describe: Callable[[np.ndarray], str],
) -> np.ndarray:
    proofs = {
        "dmy": (dmy != _NO_DAY) & (mdy == _NO_DAY),
        "mdy": (mdy != _NO_DAY) & (dmy == _NO_DAY),
    }
    order = conventions.date_order
    if order is None and any(proof.any() for proof in proofs.values()):
        order = max(proofs, key=lambda name: proofs[name].sum())
        conventions.date_orders_seen.add(order)
    elif order is None and (dmy != mdy).any():
        if len(conventions.date_orders_seen) != 1:
            raise AmbiguityError(
                f"{describe(dmy != mdy)} could be day first or month first. "
                f"Pass {option('date_order', 'dmy')} or {option('date_order', 'mdy')}."
            )
        (order,) = conventions.date_orders_seen
    against = proofs["mdy" if order == "dmy" else "dmy"]
    if against.any():
        other = (
            f"{option('date_order')} is {order}" if conventions.date_order else "other dates do not"
        )
        raise InputError(
            f"{describe(against)} has the {'month' if order == 'dmy' else 'day'} first, "
            f"but {other}. Use one order throughout."
        )
    return dmy if order == "dmy" else mdy


@lru_cache(maxsize=2**16)
def _read(text: str) -> _Readings:
    if len(text) > 64:
        return _Readings()
    text = _WEEKDAY.sub("", _TIME.sub("", unicodedata.normalize("NFKC", text).lower().lstrip("'")))
    if match := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        day = _day(*match.groups())
    elif match := _YEAR_LAST.fullmatch(text):
        first, second, last = match.groups()
        ymd = _day(first, second, last) if len(first) == len(last) == 2 else _NO_DAY
        return _Readings(_day(last, second, first), _day(last, first, second), ymd)
    elif _NUMBER.fullmatch(text):
        day = _counted_day(int(re.split("[.,]", text)[0]))
    else:
        day = _day_with_month_name(text)
    return _Readings(day, day)


def _day(year: str, month: str | int, day: str) -> int:
    full_year = int(year)
    if len(year) == 2:
        full_year += 2000 if 2000 + full_year <= datetime.now(UTC).year + 1 else 1900
    try:
        days = (date(full_year, int(month), int(day)) - _EPOCH).days
    except (ValueError, OverflowError):
        return _NO_DAY
    return days if full_year >= 1800 else _NO_DAY


def _counted_day(count: int) -> int:
    """Read a spreadsheet's serial number, or Unix time in seconds down to nanoseconds."""
    if 10_000 <= count < 80_000:
        return (_SPREADSHEET_EPOCH + timedelta(count) - _EPOCH).days
    for per_second in (1, 10**3, 10**6, 10**9):
        if 10**8 <= count // per_second < 5 * 10**9:
            return count // per_second // 86_400
    return _NO_DAY


def _day_with_month_name(text: str) -> int:
    plain = _without_accents(text)
    words = [word for word in re.findall("[a-z]+", plain) if word not in _FILLERS]
    numbers = re.findall(r"\d+", plain)
    if len(words) != 1 or len(numbers) != 2:
        return _NO_DAY
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    month = month_named(words[0])
    return _NO_DAY if month is None else _day(year, month, day)


def _without_accents(text: str) -> str:
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
