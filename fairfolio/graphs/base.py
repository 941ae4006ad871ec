"""What every graph estimator shares."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from fairfolio.errors import InputError
from fairfolio.graphs.groups import GroupLabels, Groups
from fairfolio.graphs.validation import check_node_count, finite_matrix, scaled_covariance

if TYPE_CHECKING:
    import networkx as nx


class GraphEstimator(BaseEstimator, ABC):
    """An estimator of a graph from samples or from their covariance.

    Attributes
    ----------
    graph_ : array of shape (N, N), or a DataFrame when fitted on one
        The shift operator.
    groups_ : array of shape (N,), or None
        The group of each node, in the order of the graph.
    converged_ : bool
    n_iter_ : int
    objective_ : float
        The value of whatever was minimised.
    """

    converged_: bool
    n_iter_: int
    objective_: float

    def fit(self, X: Any, y: None = None, *, groups: GroupLabels | None = None) -> Self:
        """Fit to samples, a row each with a column a node, through XᵀX/M.

        As in the paper, the mean is not removed. ``y`` is there for pipelines only.
        """
        samples, nodes = finite_matrix(X, "X")
        check_node_count(samples.shape[1])
        if len(samples) == 0:
            raise InputError("X has no rows: pass at least one sample.")
        if y is not None and groups is None:
            raise InputError("Pass the groups by keyword: fit(X, groups=labels).")
        covariance = samples.T @ samples / len(samples)
        if nodes is not None:
            covariance = pd.DataFrame(covariance, index=nodes, columns=nodes)
        return self.fit_covariance(covariance, groups=groups)

    def fit_covariance(self, covariance: Any, groups: GroupLabels | None = None) -> Self:
        """Fit to a covariance or correlation matrix. Its scale does not matter."""
        values, nodes = scaled_covariance(covariance)
        partition = None if groups is None else Groups.of(groups, len(values), nodes)
        graph = self._estimate(values, partition, nodes)
        self.graph_ = graph if nodes is None else pd.DataFrame(graph, index=nodes, columns=nodes)
        self.groups_ = None if partition is None else partition.labels
        self.n_features_in_ = len(values)
        if nodes is not None:
            self.feature_names_in_ = nodes.to_numpy(dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    @abstractmethod
    def _estimate(
        self, covariance: np.ndarray, groups: Groups | None, nodes: pd.Index | None
    ) -> np.ndarray:
        """Return the shift operator for a checked covariance of trace N.

        Sets ``converged_``, ``n_iter_`` and ``objective_``.
        """

    def _edge_sign(self) -> float:
        """The factor that turns an off-diagonal entry of ``graph_`` into an edge weight."""
        return 1.0

    @property
    def uses_groups(self) -> bool:
        """Whether the graph depends on the groups, and so cannot judge them. Subclasses say."""
        return False

    @property
    def adjacency_(self) -> Any:
        """The edge weights, with a zero diagonal, whichever operator ``graph_`` is."""
        check_is_fitted(self, "graph_")
        return self.graph_ * (self._edge_sign() * (1 - np.eye(self.n_features_in_))) + 0.0

    def to_networkx(self) -> "nx.Graph":
        """Return the graph with a ``weight`` on each edge and a ``group`` on each node."""
        import networkx as nx

        graph = nx.from_pandas_adjacency(pd.DataFrame(self.adjacency_))
        if self.groups_ is not None:
            labels = dict(zip(graph, self.groups_.tolist(), strict=True))
            nx.set_node_attributes(graph, labels, "group")
        return graph
