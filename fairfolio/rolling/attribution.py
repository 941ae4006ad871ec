"""Where one graph's bias comes from."""

import numpy as np
import pandas as pd

from fairfolio.graphs.bias import group_gaps, node_gaps
from fairfolio.graphs.groups import Groups


def sector_fractions(adjacency: np.ndarray, groups: Groups) -> np.ndarray:
    """Return the G × G fractions of R_G: sector g's mean weight against its mean weight to h."""
    return _fractions(group_gaps(adjacency, groups) ** 2)


def stock_fractions(adjacency: np.ndarray, groups: Groups) -> np.ndarray:
    """Return each node's fraction of R_N."""
    return _fractions((node_gaps(adjacency, groups) ** 2).sum(axis=1))


def mean_weights(adjacency: np.ndarray, groups: Groups) -> np.ndarray:
    """Return the G × G mean weights over pairs of distinct nodes, zeros included."""
    totals = groups.block_sums(adjacency)
    return (totals + totals.T) / (2 * groups.pairs)


def turnover(before: pd.DataFrame, after: pd.DataFrame) -> float:
    """Return the fraction of edge weight that moved, among the stocks that both graphs hold."""
    common = before.index.intersection(after.index)
    old, new = (graph.loc[common, common].to_numpy() for graph in (before, after))
    old_total, new_total = np.abs(old).sum(), np.abs(new).sum()
    if old_total == 0 or new_total == 0:
        return np.nan
    return float(np.abs(new / new_total - old / old_total).sum() / 2)


def _fractions(terms: np.ndarray) -> np.ndarray:
    total = terms.sum()
    return terms / total if total else terms
