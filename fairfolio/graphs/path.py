"""The trade-off between a graph's fit and its bias."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from fairfolio.arguments import check_count, check_range
from fairfolio.errors import InputError
from fairfolio.graphs.bias import group_bias, least_node_bias, node_bias
from fairfolio.graphs.fair_spec_temp import FairSpecTemp
from fairfolio.graphs.groups import GroupLabels, Groups
from fairfolio.graphs.validation import Matrix

# The least bias of a lone node's graph is met by one graph alone, which the solver finds slowly.
_ABOVE_THE_LEAST = 1.01


def bias_path(
    covariance: Matrix,
    groups: GroupLabels,
    estimator: FairSpecTemp | None = None,
    *,
    bounds: int | Iterable[float] = 11,
) -> pd.DataFrame:
    """Solve under ever tighter bounds on the bias, each from the solution before.

    Parameters
    ----------
    covariance : array or DataFrame of shape (N, N)
        A covariance or correlation matrix. Its scale does not matter.
    groups : sequence, Series or mapping
        One label a node.
    estimator : FairSpecTemp, optional
        Gives the form, the kind of bias and ``mu`` or ``epsilon``. It is copied, and its own
        ``beta``, ``tau`` and ``max_bias`` play no part. The default is ``FairSpecTemp()``.
    bounds : int or sequence of float
        The values of ``max_bias``. A count spreads them evenly, from the bias of the unbounded
        graph down to the least that any graph can have.

    Returns
    -------
    DataFrame
        A row a bound, the loosest first: ``max_bias``, ``group_bias``, ``node_bias``,
        ``fit_error``, ``total_weight``, ``objective``, ``converged`` and ``n_iter``. The group bias
        is NaN if a node is alone in its group.

    Examples
    --------
    >>> samples = np.random.default_rng(0).normal(size=(200, 6))
    >>> path = bias_path(np.cov(samples.T), list("aaabbb"), bounds=4)
    >>> path["objective"].is_monotonic_increasing
    True
    """
    estimator = FairSpecTemp() if estimator is None else estimator
    if not isinstance(estimator, FairSpecTemp) or estimator.bias is None:
        raise InputError(
            f"estimator must be a FairSpecTemp with bias='group' or 'node', not {estimator!r}."
        )
    model = clone(estimator).set_params(tau=None, warm_start=True)

    def row(bound: float) -> dict[str, Any]:
        model.set_params(max_bias=bound).fit_covariance(covariance, groups)
        return {"max_bias": bound, **_measures(model)}

    if isinstance(bounds, Iterable):
        chosen = sorted((check_range(bound, "A bound") for bound in bounds), reverse=True)
        if not chosen:
            raise InputError("bounds is empty: give values of max_bias, or their count.")
        return pd.DataFrame(map(row, chosen))
    count = check_count(bounds, "The count of bounds", 2)
    free = row(np.inf)
    most = free["max_bias"] = free[f"{model.bias}_bias"]
    least = _ABOVE_THE_LEAST * least_node_bias(_partition(model))
    tighter = np.linspace(most, min(least, most), count)[1:].tolist()
    return pd.DataFrame([free, *map(row, tighter)])


def _partition(model: FairSpecTemp) -> Groups:
    return Groups(*pd.Series(model.groups_).factorize())


def _measures(model: FairSpecTemp) -> dict[str, Any]:
    weights, groups = np.asarray(model.adjacency_), _partition(model)
    return {
        "group_bias": group_bias(weights, groups) if groups.sizes.min() > 1 else np.nan,
        "node_bias": node_bias(weights, groups),
        "fit_error": model.fit_error_,
        "total_weight": weights.sum(),
        "objective": model.objective_,
        "converged": model.converged_,
        "n_iter": model.n_iter_,
    }
