"""The matrix that an estimator is given for a window."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone

from fairfolio.data.phrases import quoted
from fairfolio.errors import InputError
from fairfolio.graphs import GraphEstimator
from fairfolio.graphs.groups import Groups


def covariance_estimator(choice: Any) -> BaseEstimator | None:
    """Return the scikit-learn estimator that ``choice`` names, or None for Pearson's."""
    name = choice if isinstance(choice, str) else None
    if choice is None or name == "pearson":
        return None
    if name in ("ledoit-wolf", "oas"):
        from sklearn.covariance import OAS, LedoitWolf

        return (OAS if choice == "oas" else LedoitWolf)(store_precision=False)
    if isinstance(choice, BaseEstimator) and hasattr(choice, "fit"):
        return clone(choice)
    raise InputError(
        f"Unknown covariance {quoted(choice)}: choose pearson, ledoit-wolf, oas or a scikit-learn "
        "covariance estimator."
    )


def correlation(returns: pd.DataFrame, estimator: BaseEstimator | None = None) -> pd.DataFrame:
    """Return the correlation of the columns, by Pearson's formula or by ``estimator``.

    The estimator sees standardised returns, so that shrinkage treats calm and wild stocks alike.
    """
    values = returns.to_numpy()
    scores = (values - values.mean(axis=0)) / values.std(axis=0)
    matrix = scores.T @ scores if estimator is None else clone(estimator).fit(scores).covariance_
    scale = np.sqrt(np.diag(matrix))
    tickers = returns.columns
    return pd.DataFrame(matrix / np.outer(scale, scale), tickers, tickers, copy=False)


class CorrelationGraph(GraphEstimator):
    """The paper's Corr.: the signed correlations themselves are the edge weights."""

    def _estimate(
        self, covariance: np.ndarray, groups: Groups | None, nodes: pd.Index | None
    ) -> np.ndarray:
        self.converged_, self.n_iter_, self.objective_ = True, 0, 0.0
        return covariance
