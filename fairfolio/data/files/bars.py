"""One stock's open, high, low and close, known by their numbers where their names are foreign."""

from contextlib import suppress

import numpy as np

_FEWEST_ROWS, _MOST_COLUMNS = 20, 8
_WIDEST_RANGE = 1.5


def holds_bars(rows: list[list[str]], columns: list[int]) -> bool:
    """Tell whether any four neighbours among a few ``columns`` behave as one stock's prices."""
    if len(columns) > _MOST_COLUMNS or len(rows) < _FEWEST_ROWS:
        return False
    for first in range(len(columns) - 3):
        four = columns[first : first + 4]
        with suppress(ValueError):
            if _are_bars(
                np.array([[float(row[at].replace(",", ".")) for at in four] for row in rows])
            ):
                return True
    return False


def _are_bars(prices: np.ndarray) -> bool:
    low, one, other, high = prices.T[np.argsort(prices.sum(axis=0))]
    bounded = (low == prices.min(axis=1)) & (high == prices.max(axis=1))
    narrow = (low < high) & (high < _WIDEST_RANGE * low)
    # Two stocks' prices seldom cross, but an open and a close do so every other day.
    crossings = np.count_nonzero(np.diff(one < other))
    return bool((bounded & narrow).all() and crossings > len(prices) / 3)
