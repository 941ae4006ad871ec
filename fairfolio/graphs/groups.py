"""Which group each node belongs to."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from fairfolio.errors import InputError

GroupLabels: TypeAlias = (
    Sequence[Hashable]
    | Mapping[Any, Hashable]
    | pd.Series
    | pd.DataFrame
    | np.ndarray
    | Callable[[Any], Hashable]
)


@dataclass(frozen=True, eq=False)
class Groups:
    """A partition of the nodes: node ``i`` is in the group ``names[codes[i]]``."""

    codes: np.ndarray
    names: pd.Index

    @classmethod
    def from_labels(
        cls, labels: "GroupLabels | Groups", size: int, nodes: pd.Index | None = None
    ) -> "Groups":
        """Read one label a node, or a one-hot matrix such as the paper's Z.

        A Series, DataFrame, mapping or function is asked for ``nodes`` by name.
        """
        if isinstance(labels, Groups):
            if len(labels.codes) == size:
                return labels
            labels = labels.labels
        if _is_matrix(labels):
            labels = _from_one_hot(labels, size)
        named = pd.RangeIndex(size) if nodes is None else nodes
        if isinstance(labels, pd.Series | Mapping):
            values = _by_name(labels, named, has_names=nodes is not None)
        elif callable(labels):
            values = _by_position([labels(node) for node in named], size)
        else:
            values = _by_position(labels, size)
        codes, names = pd.factorize(values)
        if (codes < 0).any():
            raise InputError(f"No group for node {_some(named[codes < 0])}: give every node one.")
        return cls(codes, pd.Index(names))

    def __len__(self) -> int:
        return len(self.names)

    @property
    def labels(self) -> np.ndarray:
        return self.names.to_numpy()[self.codes]

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.codes)

    @cached_property
    def pairs(self) -> np.ndarray:
        """The number of ordered pairs of distinct nodes in each pair of groups."""
        return np.outer(self.sizes, self.sizes) - np.diag(self.sizes)

    @cached_property
    def indicator(self) -> np.ndarray:
        """The paper's Z: a row a node, a column a group."""
        return np.eye(len(self))[self.codes]

    def block_sums(self, matrix: np.ndarray) -> np.ndarray:
        """Return ZᵀSZ: the total of the entries between each pair of groups."""
        return self.indicator.T @ matrix @ self.indicator

    def require_measurable(self, bias: str) -> None:
        """Refuse a partition on which the ``"group"`` or ``"node"`` bias is undefined."""
        if len(self) < 2:
            raise InputError(
                f"The {bias} bias needs at least two groups, but every node is in "
                f"{_some(self.names)}. Add nodes of another group."
            )
        if bias == "group" and (self.sizes < 2).any():
            raise InputError(
                f"The group bias needs two nodes in every group, but "
                f"{_some(self.names[self.sizes < 2])} has one. Drop that node or merge the group."
            )


def _is_matrix(labels: Any) -> bool:
    # A tuple can be a label, so only lists and arrays count as rows.
    if isinstance(labels, list | tuple) and labels:
        return all(isinstance(row, list | np.ndarray) and np.ndim(row) == 1 for row in labels)
    return getattr(labels, "ndim", 1) == 2


def _from_one_hot(matrix: Any, size: int) -> pd.Series | np.ndarray:
    """Return each node's label: the name or the number of the column that holds its 1."""
    table = pd.DataFrame(matrix.toarray() if hasattr(matrix, "toarray") else matrix)
    if len(table) != size and table.shape[1] == size:
        table = table.T
    ones, zeros = (table.eq(value).fillna(False).to_numpy(bool) for value in (1, 0))
    if (wrong := (ones.sum(axis=1) != 1) | ~(ones | zeros).all(axis=1)).any():
        raise InputError(
            "groups must hold one label a node, or be a one-hot matrix with a single 1 for each "
            f"node and 0 elsewhere. That fails for node {_some(table.index[wrong])}."
        )
    labels = pd.Series(table.columns[ones.argmax(axis=1)], table.index)
    return labels if isinstance(matrix, pd.DataFrame) else labels.to_numpy()


def _by_name(
    labels: pd.Series | Mapping[Any, Hashable], nodes: pd.Index, has_names: bool
) -> pd.Series:
    series = labels if isinstance(labels, pd.Series) else pd.Series(dict(labels))
    if series.index.equals(nodes):
        return series
    series = series[nodes.get_indexer(series.index) >= 0]
    if series.index.has_duplicates:
        twice = series.index[series.index.duplicated()].unique()
        raise InputError(f"groups lists node {_some(twice)} twice: keep one entry a node.")
    missing = nodes[series.index.get_indexer(nodes) < 0]
    if len(missing):
        advice = (
            "Add them to groups."
            if has_names
            else "An array's nodes are named 0, 1, ...: pass a DataFrame, or groups as a list."
        )
        raise InputError(f"groups is matched by name and lacks node {_some(missing)}. {advice}")
    return series.reindex(nodes)


def _by_position(labels: Any, size: int) -> pd.Series:
    ordered = pd.api.types.is_list_like(labels, allow_sets=False)
    if not ordered or getattr(labels, "ndim", 1) != 1:
        raise InputError("groups must hold one label a node: a list, array, Series or mapping.")
    values = pd.Series(list(labels))
    if len(values) != size:
        raise InputError(f"groups has {len(values)} labels for {size} nodes: give one a node.")
    return values


def _some(names: pd.Index, shown: int = 5) -> str:
    listed = ", ".join(repr(name) for name in names[:shown].tolist())
    return listed if len(names) <= shown else f"{listed} and {len(names) - shown} more"
