"""A user's graph, read as edge weights whichever shift operator it came as."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.errors import InputError
from fairfolio.graphs.validation import square_matrix

_ROUNDING = 1e-5


@dataclass(frozen=True, eq=False)
class Shift:
    """An undirected graph: its weights, the operator that it came as, and its labels."""

    weights: np.ndarray
    is_laplacian: bool
    nodes: pd.Index | None

    @classmethod
    def from_graph(cls, graph: Any, name: str = "The graph") -> "Shift":
        """Read an adjacency matrix (zero diagonal) or a Laplacian (rows that sum to zero)."""
        values, nodes = square_matrix(graph, name)
        if len(values) < 2:
            raise InputError(f"{name} must have at least two nodes.")
        slack = _ROUNDING * np.abs(values).max()
        if np.abs(values - values.T).max() > slack:
            raise InputError(f"{name} is not symmetric: pass (S + S.T) / 2.")
        is_laplacian = bool(np.abs(np.diag(values)).max() > slack)
        if is_laplacian and np.abs(values.sum(axis=1)).max() > slack * np.sqrt(len(values)):
            raise InputError(
                f"{name} is neither an adjacency matrix (zero diagonal) nor a Laplacian (rows that "
                "sum to zero). Set its diagonal to zero, or pass an estimator's adjacency_."
            )
        weights = (values + values.T) / (-2 if is_laplacian else 2) + 0.0
        np.fill_diagonal(weights, 0.0)
        return cls(weights, is_laplacian, nodes)

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def matrix(self) -> np.ndarray:
        """The shift operator S."""
        if self.is_laplacian:
            return np.diag(self.weights.sum(axis=1)) - self.weights
        return self.weights

    def with_weights(self, weights: np.ndarray) -> Any:
        """Return other weights as the same operator, with the same labels."""
        return self.labelled(Shift(weights, self.is_laplacian, self.nodes).matrix)

    def labelled(self, matrix: np.ndarray) -> Any:
        """Return an N × N matrix with this graph's labels, where it has any."""
        if self.nodes is None:
            return matrix
        return pd.DataFrame(matrix, index=self.nodes, columns=self.nodes)


def in_order_of(
    matrix: tuple[np.ndarray, pd.Index | None], size: int, nodes: pd.Index | None, names: str
) -> np.ndarray:
    """Match a checked square matrix to ``nodes``: by name if both have names, else by position."""
    values, own = matrix
    if len(values) != size:
        raise InputError(f"{names} have {size} and {len(values)} nodes: pass the same nodes.")
    if nodes is None or own is None:
        return values
    order = own.get_indexer(nodes)
    if (order < 0).any():
        raise InputError(
            f"{names} are matched by name, and only one has node "
            f"{nodes[order < 0].tolist()[0]!r}: pass the same nodes."
        )
    return values[np.ix_(order, order)]
