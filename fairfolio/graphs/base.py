"""What every graph estimator shares."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from fairfolio.errors import InputError
from fairfolio.graphs.groups import GroupLabels, Groups
from fairfolio.graphs.peers import peer_correlation
from fairfolio.graphs.validation import (
    Matrix,
    check_node_count,
    finite_matrix,
    scaled_covariance,
    warn_of_constant_nodes,
)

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
    # The groups of a fit that is given none. Subclasses may take them as a parameter.
    groups: GroupLabels | None = None

    __metadata_request__fit: ClassVar = {"groups": True}

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def fit(self, X: Matrix, y: Any = None, *, groups: GroupLabels | None = None) -> Self:
        """Estimate the graph from samples, through XᵀX/M. As in the paper, the mean is not removed.

        Parameters
        ----------
        X : array or DataFrame of shape (M, N)
            A row a sample and a column a node.
        y : None
            It is ignored, and is there for pipelines.
        groups : sequence, Series or mapping, optional
            One label a node, in place of the estimator's own ``groups``.

        Returns
        -------
        self
            The estimator, with the graph in ``graph_``.
        """
        samples, nodes = finite_matrix(X, "X")
        if samples.shape[1] < 2:
            raise InputError(
                f"X has {samples.shape[1]} feature(s) (shape={samples.shape}) while a minimum of 2 "
                "is required. Each column is a node: add columns, or transpose the data."
            )
        check_node_count(samples.shape[1])
        if len(samples) == 0:
            raise InputError("X has no rows: pass at least one sample.")
        if groups is None and hasattr(y, "__len__") and len(y) != len(samples):
            raise InputError("Pass the groups by keyword: fit(X, groups=labels).")
        if len(samples) > 1:
            # A column of zeros shows in the covariance, and is left to the estimator.
            warn_of_constant_nodes((samples == samples[0]).all(axis=0) & (samples[0] != 0), nodes)
        covariance = samples.T @ samples / len(samples)
        if nodes is not None:
            covariance = pd.DataFrame(covariance, index=nodes, columns=nodes)
        return self.fit_covariance(covariance, groups=groups)

    def fit_covariance(self, covariance: Matrix, groups: GroupLabels | None = None) -> Self:
        """Estimate the graph from a covariance or correlation matrix.

        Parameters
        ----------
        covariance : array or DataFrame of shape (N, N)
            The matrix. Its scale does not matter.
        groups : sequence, Series or mapping, optional
            One label a node, in place of the estimator's own ``groups``.

        Returns
        -------
        self
            The estimator, with the graph in ``graph_``.
        """
        values, nodes = scaled_covariance(covariance)
        groups = self.groups if groups is None else groups
        partition = None if groups is None else Groups.from_labels(groups, len(values), nodes)
        graph = self._estimate(values, partition, nodes)
        self.graph_ = graph if nodes is None else pd.DataFrame(graph, nodes, nodes, copy=False)
        self.groups_ = None if partition is None else partition.labels
        self.n_features_in_ = len(values)
        if nodes is not None:
            self.feature_names_in_ = nodes.to_numpy(dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    def score(self, X: Matrix, y: Any = None) -> float:
        """Return the peer correlation on other samples.

        That is the correlation of each node's signal with the weighted mean of its neighbours',
        averaged over the nodes, once each is regressed on the mean of all. It measures no bias.

        Parameters
        ----------
        X : array or DataFrame of shape (M, N)
            At least four samples of the nodes that were fitted.
        y : None
            It is ignored, and is there for pipelines.

        Returns
        -------
        float
            A correlation from −1 to 1. Higher is better.
        """
        weights = np.asarray(self.adjacency_)
        samples, nodes = finite_matrix(X, "X")
        if samples.shape[1] != len(weights):
            raise InputError(
                f"X has {samples.shape[1]} features, but {type(self).__name__} is expecting "
                f"{len(weights)} features as input: a column for each node of the fit."
            )
        if len(samples) < 4:
            raise InputError(f"A score needs at least 4 samples, but X has {len(samples)}.")
        if nodes is not None and isinstance(self.graph_, pd.DataFrame):
            order = nodes.get_indexer(self.graph_.columns)
            if (order < 0).any():
                missing = self.graph_.columns[order < 0].tolist()[0]
                raise InputError(f"X lacks the column {missing!r}: pass the nodes of the fit.")
            samples = samples[:, order]
        return peer_correlation(weights, samples)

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
        graph: Any = self.graph_
        labelled = isinstance(graph, pd.DataFrame)
        weights = self._edge_sign() * (graph.to_numpy() if labelled else graph) + 0.0
        np.fill_diagonal(weights, 0.0)
        if not labelled:
            return weights
        return pd.DataFrame(weights, graph.index, graph.columns, copy=False)

    def to_networkx(self) -> "nx.Graph":
        """Return the fitted graph for use in NetworkX.

        Returns
        -------
        networkx.Graph
            Each edge has a ``weight``, and each node has a ``group`` if the fit had groups.
        """
        import networkx as nx

        graph = nx.from_pandas_adjacency(pd.DataFrame(self.adjacency_))
        if self.groups_ is not None:
            labels = dict(zip(graph, self.groups_.tolist(), strict=True))
            nx.set_node_attributes(graph, labels, "group")
        return graph
