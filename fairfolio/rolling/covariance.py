"""The matrix that an estimator is given for a window."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.errors import InputError
from fairfolio.phrases import listed, quoted

_SHRUNK = ("ledoit-wolf", "oas")
_NAMES = ("pearson", "spearman", "spatial-sign", *_SHRUNK)
# What is left of a stock's returns is rounding error below this share of their size.
_NOTHING_LEFT = 1e-10


@dataclass(frozen=True)
class Correlation:
    """How a window's returns become a correlation matrix.

    Parameters
    ----------
    kind : {"pearson", "spearman", "spatial-sign", "ledoit-wolf", "oas"} or estimator
        ``spatial-sign`` divides each stock by its median absolute return, and then scales each
        day's vector to length 1. A scikit-learn covariance estimator sees standardised returns,
        so that shrinkage treats calm and wild stocks alike.
    half_life : float, optional
        A row's weight halves every so many rows. By default all rows weigh the same.
    remove_market : bool
        Whether to regress each stock on the mean return of all stocks first.
    """

    kind: Any = "pearson"
    half_life: float | None = None
    remove_market: bool = False

    def __post_init__(self) -> None:
        kind, days = self.kind, self.half_life
        is_estimator = (
            not isinstance(kind, type) and hasattr(kind, "fit") and hasattr(kind, "get_params")
        )
        if not (is_estimator or (isinstance(kind, str) and kind in _NAMES)):
            raise InputError(
                f"Unknown covariance {quoted(kind)}: choose {', '.join(_NAMES)} or a scikit-learn "
                "covariance estimator."
            )
        if not (days is None or (isinstance(days, Real) and 1 <= days < math.inf)):
            raise InputError(f"half_life is {days!r}, but it should be a number of days from 1 up.")
        if self.remove_market not in (True, False):
            raise InputError(f"remove_market must be True or False, not {self.remove_market!r}.")

    @staticmethod
    def chosen(choice: Any) -> "Correlation":
        """Read the ``covariance`` argument of `rolling_graphs`."""
        if isinstance(choice, Correlation):
            return choice
        return Correlation("pearson" if choice is None else choice)

    def unshrunk(self) -> "Correlation":
        """Leave out shrinkage. It scales all correlations alike, so their bias stays the same."""
        return replace(self, kind="pearson") if self.kind in _SHRUNK else self

    def estimate(self, returns: pd.DataFrame) -> pd.DataFrame:
        """Return the correlation of the columns, whose rows run from the oldest to the latest."""
        return self.of_array(returns.to_numpy(), returns.columns)

    def of_array(self, values: np.ndarray, tickers: pd.Index) -> pd.DataFrame:
        """Return :meth:`estimate` for an array of returns, with a column for each ticker."""
        weights = 0.5 ** (np.arange(len(values))[::-1] / (self.half_life or math.inf))
        weights /= weights.sum()
        sizes = np.sqrt(weights @ values**2)
        if self.remove_market:
            values = _market_residuals(values, weights)
        if (
            flat := np.sqrt(weights @ (values - weights @ values) ** 2) <= _NOTHING_LEFT * sizes
        ).any():
            raise InputError(
                f"No variation is left in the returns of {listed(tickers[flat])}, so they have no "
                "correlation. Exclude them, or change half_life or remove_market."
            )
        if self.kind == "spatial-sign":
            scores = _spatial_signs(values)
        else:
            if self.kind == "spearman":
                values = pd.DataFrame(values).rank().to_numpy()
            scores = values - weights @ values
        scores = scores * np.sqrt(weights)[:, None]
        scores /= np.sqrt(np.mean(scores**2, axis=0))
        estimator = self._estimator()
        matrix = scores.T @ scores if estimator is None else estimator.fit(scores).covariance_
        scale = np.sqrt(np.diag(matrix))
        return pd.DataFrame(matrix / np.outer(scale, scale), tickers, tickers, copy=False)

    of = estimate  # the released name

    def _estimator(self) -> Any:
        if self.kind in _SHRUNK:
            from sklearn.covariance import OAS, LedoitWolf

            kind = OAS if self.kind == "oas" else LedoitWolf
            return kind(store_precision=False, assume_centered=True)
        if isinstance(self.kind, str):
            return None
        from sklearn.base import clone

        return clone(self.kind)


def _market_residuals(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    centred = values - weights @ values
    market = centred.mean(axis=1)
    variance = weights @ market**2
    if variance <= _NOTHING_LEFT**2 * (weights @ centred**2).mean():
        return centred
    return centred - np.outer(market, (weights * market) @ centred / variance)


def _spatial_signs(values: np.ndarray) -> np.ndarray:
    medians = np.median(np.abs(values), axis=0)
    # The median is zero for a stock that stands still on most days.
    scaled = values / np.where(medians > 0, medians, np.abs(values).mean(axis=0))
    lengths = np.linalg.norm(scaled, axis=1, keepdims=True)
    return scaled / np.where(lengths > 0, lengths, 1.0)
