"""One stock's open, high, low and close, told from several stocks' prices by their numbers."""

from contextlib import suppress
from itertools import combinations

import numpy as np
import pandas as pd

from fairfolio.data.dtypes import TEXT
from fairfolio.data.readers.column_names import fold, looks_like_ticker
from fairfolio.data.readers.conventions import Conventions
from fairfolio.data.readers.header import Header
from fairfolio.data.readers.numbers import parse_numbers
from fairfolio.errors import InputError

_ENOUGH_ROWS, _MOST_COLUMNS = 20, 12
_USUAL_RANGE, _WIDEST_RANGE = 1.15, 1.5


def head_numbers(header: Header, columns: list[int]) -> np.ndarray:
    """Return the first rows of some columns, with NaN wherever a cell is no number above zero."""
    numbers = np.full((len(header.first_data), len(columns)), np.nan)
    cells = pd.DataFrame(header.first_data, dtype=TEXT)[columns]
    for mark in (None, "."):
        with suppress(InputError):
            numbers = parse_numbers(cells, Conventions(decimal=mark), lambda *_: "")[0]
            break
    return np.where(numbers > 0, numbers, np.nan)


def may_be_one_stock(header: Header, names: dict[int, str]) -> bool:
    """Tell whether a few columns of unknown meaning behave as one stock's bars."""
    if not 2 <= len(names) <= _MOST_COLUMNS:
        return False
    tickers = all(looks_like_ticker(name) and not name.istitle() for name in names.values())
    tickers &= all(len(name) <= 5 or not name.isalpha() for name in names.values())
    if tickers and len(names) < 4:
        return False
    numbers = head_numbers(header, list(names))
    numbers = numbers[:, np.isfinite(numbers).mean(axis=0) > 0.5]
    numbers = numbers[np.isfinite(numbers).all(axis=1)]
    if not numbers.size:
        return False
    if not tickers and len(numbers) >= 5:
        # A volume is a whole number that leaps from day to day, as no price does.
        leaps = np.median(np.abs(np.diff(np.log(numbers), axis=0)), axis=0) > 0.15
        if (leaps & (numbers % 1 == 0).all(axis=0)).any() and not leaps.all():
            return True
    by_level = numbers.T[np.argsort(numbers.sum(axis=0))]
    return any(_are_bars(*four, tickers=tickers) for four in combinations(by_level, 4))


def _are_bars(
    low: np.ndarray, one: np.ndarray, other: np.ndarray, high: np.ndarray, *, tickers: bool
) -> bool:
    bounded = (low <= np.minimum(one, other)) & (high >= np.maximum(one, other))
    if not (bounded & (high < _WIDEST_RANGE * low)).all() or np.median(high / low) > _USUAL_RANGE:
        return False
    if not tickers:
        return len(low) < _ENOUGH_ROWS or _are_tied(one, other) or _are_tied(low, high)
    # Two stocks' prices seldom cross, but an open and a close do so every other day.
    return len(low) >= 5 and int(np.count_nonzero(np.diff(one < other))) > len(low) / 3


def _are_tied(one: np.ndarray, other: np.ndarray) -> bool:
    """Two stocks drift apart, while the gap between one stock's prices keeps coming back."""
    gaps = (np.log(one / other), (one - other) / one.mean())
    return any(np.std(gap) < 1e-9 or np.std(np.diff(gap)) > 0.8 * np.std(gap) for gap in gaps)


def named_as_bars(header: Header, names: dict[int, str]) -> bool | None:
    """Tell whether columns such as OPEN, LOW and LAST are one stock's. None if it is unclear."""
    numbers = head_numbers(header, list(names))
    numbers = numbers[np.isfinite(numbers).all(axis=1)]
    if not len(numbers):
        return True
    top, bottom = numbers.max(axis=1), numbers.min(axis=1)
    edges = {"low": bottom, "high": top}
    columns = dict(zip(map(fold, names.values()), numbers.T, strict=True))
    outside = [np.mean(columns[name] != edge) for name, edge in edges.items() if name in columns]
    if outside == [0, 0] and all(header.name(at).islower() for at in names):
        return True
    if np.median(top / bottom) > _WIDEST_RANGE:
        return False
    if max(outside, default=0) > 0.2 or np.median(top / bottom) > _USUAL_RANGE:
        return False if len(numbers) >= _ENOUGH_ROWS and not _are_tied(top, bottom) else None
    tied = len(outside) == 2 or len(numbers) < _ENOUGH_ROWS or _are_tied(top, bottom)
    return True if tied else None
