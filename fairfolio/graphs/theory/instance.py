"""A user's graph, covariance and groups, checked and put in the solver's units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.arguments import check_option
from fairfolio.errors import InputError
from fairfolio.graphs.groups import GroupLabels, Groups
from fairfolio.graphs.shift import Shift, in_order_of
from fairfolio.graphs.theory.matrices import pair_values
from fairfolio.graphs.validation import scaled_covariance

# Beside a least degree of 1, a lighter edge is a solver's rounding.
_NO_EDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Instance:
    """A graph whose least degree is 1, and a covariance of trace N in the same node order."""

    graph: Shift
    covariance: np.ndarray

    @classmethod
    def from_graph(cls, graph: Any, covariance: Any) -> "Instance":
        shift = Shift.from_graph(graph)
        values, nodes = scaled_covariance(covariance)
        values = in_order_of(
            (values, nodes), len(shift), shift.nodes, "The graph and the covariance"
        )
        nodes = nodes if shift.nodes is None else shift.nodes
        names = list(range(len(shift))) if nodes is None else nodes.tolist()
        if shift.weights.min() < -_NO_EDGE * np.abs(shift.weights).max():
            i, j = np.unravel_index(shift.weights.argmin(), shift.weights.shape)
            raise InputError(
                f"The edge from {names[i]!r} to {names[j]!r} has a negative weight. The guarantees "
                "cover weights of 0 or more only: clip the graph."
            )
        degrees = shift.weights.sum(axis=1)
        if degrees.min() <= 0:
            raise InputError(
                f"Node {names[degrees.argmin()]!r} has no edge. The guarantees cover graphs with "
                "no isolated node only: drop it."
            )
        return cls(Shift(shift.weights / degrees.min(), shift.is_laplacian, nodes), values)

    @property
    def weights(self) -> np.ndarray:
        return pair_values(self.graph.weights)

    @property
    def support(self) -> np.ndarray:
        return self.weights > _NO_EDGE


def measurable_groups(
    labels: GroupLabels | None, bias: str, size: int, nodes: pd.Index | None
) -> Groups:
    check_option(bias, "bias", ("group", "node"))
    if labels is None:
        raise InputError(f"The {bias} bias needs each node's group: pass groups=labels.")
    groups = Groups.from_labels(labels, size, nodes)
    groups.require_measurable(bias)
    return groups
