"""The baselines that estimate a graph with no regard to groups, and then edit its weights."""

from abc import abstractmethod
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from fairfolio.arguments import Seed, check_range, generator
from fairfolio.errors import InputError
from fairfolio.graphs.base import GraphEstimator
from fairfolio.graphs.fair_spec_temp import FairSpecTemp
from fairfolio.graphs.groups import GroupLabels, Groups
from fairfolio.graphs.shift import Shift


def rewire(adjacency: Any, swaps: float = 0.2, random_state: Seed = 0) -> Any:
    """Swap the weights of random node pairs among themselves, zeros included.

    Parameters
    ----------
    adjacency : array or DataFrame of shape (N, N)
        An adjacency matrix or a Laplacian. The result is of the same kind.
    swaps : float
        The share of all pairs that take part, from 0 to 1.
    random_state : int or numpy.random.Generator
    """
    graph = Shift.from_graph(adjacency)
    rows, columns = np.triu_indices(len(graph), 1)
    count = round(check_range(swaps, "swaps", 1) * len(rows))
    chosen = generator(random_state).choice(len(rows), count, replace=False)
    rows, columns = rows[chosen], columns[chosen]
    weights = graph.weights.copy()
    weights[rows, columns] = weights[columns, rows] = np.roll(weights[rows, columns], 1)
    return graph.with_weights(weights)


def balance(adjacency: Any, groups: GroupLabels | Groups, strength: float = 0.5) -> Any:
    """Scale the edges between each pair of groups towards the overall mean weight.

    A block whose mean weight is m_gh is multiplied by 1 − strength + strength·m/m_gh, where m is
    the mean over all node pairs. No edge comes or goes, so a block with no edge stays empty.
    The paper gives no formula; this one is fairfolio's.

    Parameters
    ----------
    adjacency : array or DataFrame of shape (N, N)
        An adjacency matrix or a Laplacian. The result is of the same kind.
    groups : sequence, Series or mapping
        One label a node.
    strength : float
        From 0, which changes nothing, to 1, which gives every block the same mean.
    """
    graph = Shift.from_graph(adjacency)
    strength = check_range(strength, "strength", 1)
    partition = Groups.from_labels(groups, len(graph), graph.nodes)
    totals = partition.indicator.T @ np.abs(graph.weights) @ partition.indicator
    totals = (totals + totals.T) / 2
    pairs = np.outer(partition.sizes, partition.sizes) - np.diag(partition.sizes)
    even = pairs * totals.sum() / pairs.sum()
    ratios = np.divide(even, totals, out=np.ones_like(totals), where=totals > 0)
    factors = 1 - strength + strength * ratios
    return graph.with_weights(graph.weights * factors[np.ix_(partition.codes, partition.codes)])


class _EditedSpecTemp(GraphEstimator):
    """Fits another estimator, then edits its graph."""

    estimator: GraphEstimator | None
    warm_start: bool
    estimator_: GraphEstimator

    @property
    def uses_groups(self) -> bool:
        return self.estimator is not None and self.estimator.uses_groups

    @abstractmethod
    def _check(self, groups: Groups | None) -> None:
        """Refuse bad parameters before the solver spends any time."""

    @abstractmethod
    def _edit(self, graph: np.ndarray, groups: Any) -> np.ndarray: ...

    def _estimate(
        self, covariance: np.ndarray, groups: Groups | None, nodes: pd.Index | None
    ) -> np.ndarray:
        self._check(groups)
        inner = self._next_estimator()
        # The labels let a warm start follow each node when the columns change.
        inner.fit_covariance(
            covariance if nodes is None else pd.DataFrame(covariance, index=nodes, columns=nodes),
            groups=None if groups is None else groups.labels,
        )
        self.estimator_ = inner
        self.converged_, self.n_iter_ = inner.converged_, inner.n_iter_
        self.objective_ = inner.objective_
        is_laplacian = getattr(inner, "operator", None) == "laplacian"
        self._sign = -1.0 if is_laplacian else 1.0
        return self._edit(np.asarray(inner.graph_ if is_laplacian else inner.adjacency_), groups)

    def _next_estimator(self) -> GraphEstimator:
        template = FairSpecTemp(bias=None) if self.estimator is None else self.estimator
        if not isinstance(template, GraphEstimator):
            raise InputError(
                f"estimator must be a graph estimator such as FairSpecTemp(bias=None), "
                f"not {template!r}."
            )
        fresh = clone(template)
        if self.warm_start and "warm_start" in fresh.get_params():
            fresh.set_params(warm_start=True)
        last = getattr(self, "estimator_", None)
        if last is not None and type(last) is type(fresh) and getattr(fresh, "warm_start", False):
            return last.set_params(**fresh.get_params(deep=False))
        return fresh

    def _edge_sign(self) -> float:
        return self._sign


class RewiredSpecTemp(_EditedSpecTemp):
    """The paper's ST-Rw: SpecTemp, then :func:`rewire`.

    Parameters
    ----------
    estimator : GraphEstimator, optional
        What estimates the graph; ``FairSpecTemp(bias=None)`` by default. It is cloned.
    swaps : float
        The share of node pairs whose weights are swapped, from 0 to 1.
    random_state : int or numpy.random.Generator
        The seed that picks the pairs to swap.
    warm_start : bool
        Start each fit from the last unedited graph. The estimator's own flag does so too.
    groups : sequence, Series, mapping or function, optional
        One label a node, for a fit that is given none, as in ``GridSearchCV``.

    Attributes
    ----------
    estimator_ : GraphEstimator
        The fitted estimator, with the unedited graph. ``converged_``, ``n_iter_`` and
        ``objective_`` are its own.

    Examples
    --------
    >>> samples = np.random.default_rng(0).normal(size=(200, 6))
    >>> RewiredSpecTemp(swaps=0.5).fit(samples, groups=list("aaabbb")).graph_.shape
    (6, 6)
    """

    def __init__(
        self,
        estimator: GraphEstimator | None = None,
        swaps: float = 0.2,
        random_state: Seed = 0,
        *,
        warm_start: bool = False,
        groups: GroupLabels | None = None,
    ) -> None:
        self.estimator = estimator
        self.swaps = swaps
        self.random_state = random_state
        self.warm_start = warm_start
        self.groups = groups

    def _check(self, groups: Groups | None) -> None:
        check_range(self.swaps, "swaps", 1)
        generator(self.random_state)

    def _edit(self, graph: np.ndarray, groups: Any) -> np.ndarray:
        return rewire(graph, self.swaps, self.random_state)


class BalancedSpecTemp(_EditedSpecTemp):
    """The paper's ST-Ba: SpecTemp, then :func:`balance`.

    Parameters
    ----------
    estimator : GraphEstimator, optional
        What estimates the graph; ``FairSpecTemp(bias=None)`` by default. It is cloned.
    strength : float
        How far each pair of groups moves towards the overall mean weight, from 0 to 1.
    warm_start : bool
        Start each fit from the last unedited graph. The estimator's own flag does so too.
    groups : sequence, Series, mapping or function, optional
        One label a node, for a fit that is given none, as in ``GridSearchCV``.

    Attributes
    ----------
    estimator_ : GraphEstimator
        The fitted estimator, with the unedited graph. ``converged_``, ``n_iter_`` and
        ``objective_`` are its own.

    Examples
    --------
    >>> samples = np.random.default_rng(0).normal(size=(200, 6))
    >>> BalancedSpecTemp(strength=1).fit(samples, groups=list("aaabbb")).graph_.shape
    (6, 6)
    """

    def __init__(
        self,
        estimator: GraphEstimator | None = None,
        strength: float = 0.5,
        *,
        warm_start: bool = False,
        groups: GroupLabels | None = None,
    ) -> None:
        self.estimator = estimator
        self.strength = strength
        self.warm_start = warm_start
        self.groups = groups

    @property
    def uses_groups(self) -> bool:
        return self.strength != 0 or super().uses_groups

    def _check(self, groups: Groups | None) -> None:
        check_range(self.strength, "strength", 1)
        if groups is None:
            raise InputError("BalancedSpecTemp needs each node's group: pass groups=labels.")

    def _edit(self, graph: np.ndarray, groups: Any) -> np.ndarray:
        return balance(graph, groups, self.strength)
