"""Seeded graphs, groups and stationary data, as in the paper's experiments.

Every graph is an unweighted adjacency matrix with no isolated node.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import polynomial
from scipy.sparse.csgraph import connected_components

from fairfolio.arguments import Seed, check_count, check_range, generator
from fairfolio.errors import InputError
from fairfolio.graphs.groups import GroupLabels, Groups
from fairfolio.graphs.shift import Shift
from fairfolio.graphs.validation import check_node_count, scaled_covariance, square_matrix

__all__ = [
    "biased_covariance",
    "erdos_renyi",
    "group_labels",
    "mixed_graph",
    "sample_covariance",
    "stationary_covariance",
    "stationary_signals",
    "subgroup_graph",
]

_FILTER = (0.1, 1.0, 0.5)
# Without edges between its two kinds of node, a subgroup graph falls into two parts whose
# relative scale no covariance can tell.
_BRIDGE_SHARE = 0.1


def group_labels(nodes: int, groups: int | Sequence[float] = 2) -> np.ndarray:
    """Return the labels 0, 1, ... with each group's nodes side by side.

    Parameters
    ----------
    nodes : int
        The number of nodes.
    groups : int or sequence of float
        A number of equal groups, or each group's share of the nodes.

    Returns
    -------
    array of shape (nodes,)
        One label a node.

    Examples
    --------
    >>> group_labels(5, [0.8, 0.2]).tolist()
    [0, 0, 0, 0, 1]
    """
    nodes = check_count(nodes, "nodes")
    if isinstance(groups, Sequence | np.ndarray):
        shares = np.array([check_range(share, "A share", positive=True) for share in groups])
    else:
        shares = np.ones(min(check_count(groups, "groups"), nodes + 1))
    sizes = np.diff(np.round(np.cumsum(shares) / shares.sum() * nodes), prepend=0).astype(int)
    if not len(sizes) or not sizes.all():
        raise InputError(f"groups={groups!r} leaves a group empty: use more than {nodes} nodes.")
    return np.repeat(np.arange(len(sizes)), sizes)


def erdos_renyi(nodes: int, probability: float, *, seed: Seed = 0) -> np.ndarray:
    """Return a graph whose pairs are joined independently, made connected.

    Each component but the largest gets one more edge, to a random node of the largest.

    Parameters
    ----------
    nodes : int
        The number of nodes, N.
    probability : float
        The chance that a pair is joined.
    seed : int or numpy.random.Generator, optional
        The seed of the random draws.

    Returns
    -------
    array of shape (N, N)
        The adjacency matrix.
    """
    nodes = check_count(nodes, "nodes", 2)
    check_node_count(nodes)
    rng = generator(seed)
    upper = np.triu(rng.random((nodes, nodes)) < check_range(probability, "probability", 1), 1)
    count, component = connected_components(upper, directed=False)
    largest = np.bincount(component).argmax()
    for other in np.delete(np.arange(count), largest):
        i, j = (rng.choice(np.flatnonzero(component == part)) for part in (other, largest))
        upper[i, j] = True
    return (upper | upper.T).astype(float)


def mixed_graph(
    groups: Sequence | np.ndarray, edges: int, across: float, *, seed: Seed = 0
) -> np.ndarray:
    """Return a random graph with a given share of its edges between different groups.

    With one seed, a higher share rewires more of the same graph's within-group edges.

    Parameters
    ----------
    groups : sequence or array
        One label for each of the N nodes.
    edges : int
        The number of edges.
    across : float
        The share of the edges that join different groups, from 0 to 1.
    seed : int or numpy.random.Generator, optional
        The seed of the random draws.

    Returns
    -------
    array of shape (N, N)
        The adjacency matrix.
    """
    codes, edges = _codes(groups), check_count(edges, "edges")
    crossing = round(check_range(across, "across", 1) * edges)
    kinds = (codes[:, None] != codes).astype(int)
    return _draw(kinds, [edges - crossing, crossing], generator(seed))


def subgroup_graph(
    groups: Sequence | np.ndarray, edges: int, rewired: float, *, seed: Seed = 0
) -> np.ndarray:
    """Return a graph of two groups that is fair by group but, node by node, need not be.

    At ``rewired=0`` the first half of each group links within its group, and the second half
    across groups. That share of both kinds of edge is rewired to the other kind, so the node bias
    is least at 0.5. A tenth of the edges join first to second halves with no preference.

    Parameters
    ----------
    groups : sequence or array
        One of two labels for each of the N nodes.
    edges : int
        The number of edges.
    rewired : float
        The share of the edges that are rewired, from 0 to 1.
    seed : int or numpy.random.Generator, optional
        The seed of the random draws.

    Returns
    -------
    array of shape (N, N)
        The adjacency matrix.
    """
    codes, edges = _codes(groups), check_count(edges, "edges")
    if codes.max() != 1:
        raise InputError(f"subgroup_graph takes two groups, not {codes.max() + 1}.")
    rank = pd.Series(codes).groupby(codes).cumcount().to_numpy()
    second = (2 * rank >= np.bincount(codes)[codes]).astype(int)
    kinds = 2 * (second[:, None] + second) + (codes[:, None] != codes)
    each = round((1 - _BRIDGE_SHARE) * edges / 2)
    moved, bridges = round(check_range(rewired, "rewired", 1) * each), edges - 2 * each
    counts = [each - moved, moved, bridges // 2, bridges - bridges // 2, moved, each - moved]
    return _draw(kinds, counts, generator(seed))


def stationary_covariance(graph: Any, coefficients: Sequence[float] = _FILTER) -> Any:
    """Return C = H², the covariance of white noise passed through the filter H = Σ h_k·Tᵏ.

    Parameters
    ----------
    graph : array or DataFrame of shape (N, N)
        An adjacency matrix or a Laplacian. T is this matrix, shifted and scaled so that its
        eigenvalues run from 0 to 1.
    coefficients : sequence of float
        h_0, h_1, ..., none negative. The filter is then rising and of one sign, so distinct
        eigenvalues of the graph stay distinct in C.

    Returns
    -------
    array or DataFrame of shape (N, N)
        The covariance, which commutes with the graph.
    """
    shift = Shift.from_graph(graph)
    response = _filter(shift, coefficients)
    return shift.labelled(response @ response.T)


def stationary_signals(
    graph: Any, samples: int, coefficients: Sequence[float] = _FILTER, *, seed: Seed = 0
) -> Any:
    """Draw Gaussian signals whose covariance is :func:`stationary_covariance`.

    Parameters
    ----------
    graph : array or DataFrame of shape (N, N)
        An adjacency matrix or a Laplacian.
    samples : int
        The number of signals.
    coefficients : sequence of float
        The filter, as in :func:`stationary_covariance`.
    seed : int or numpy.random.Generator, optional
        The seed of the random draws.

    Returns
    -------
    array or DataFrame of shape (samples, N)
        A row a signal and a column a node.
    """
    shift = Shift.from_graph(graph)
    noise = generator(seed).standard_normal((check_count(samples, "samples"), len(shift)))
    signals = noise @ _filter(shift, coefficients)
    return signals if shift.nodes is None else pd.DataFrame(signals, columns=shift.nodes)


def sample_covariance(covariance: Any, samples: int, *, seed: Seed = 0) -> Any:
    """Draw XᵀX/M for M Gaussian samples from its Wishart law, at a cost that M does not raise.

    With fewer samples than nodes the result has rank M, as a real one would.

    Parameters
    ----------
    covariance : array or DataFrame of shape (N, N)
        The true covariance.
    samples : int
        The number of samples, M.
    seed : int or numpy.random.Generator, optional
        The seed of the random draws.

    Returns
    -------
    array or DataFrame of shape (N, N)
        The sample covariance.
    """
    unit, nodes = scaled_covariance(covariance)
    size, samples, rng = len(unit), check_count(samples, "samples"), generator(seed)
    scale = np.trace(square_matrix(covariance, "The covariance")[0]) / size
    # Bartlett's decomposition: the triangular factor of an M × N standard normal matrix.
    rank = min(samples, size)
    factor = np.triu(rng.standard_normal((rank, size)), 1)
    np.fill_diagonal(factor, np.sqrt(rng.chisquare(float(samples) - np.arange(rank))))
    variances, vectors = np.linalg.eigh(unit)
    # The symmetric root, so that a seed's result does not depend on the eigenvectors' signs.
    factor = factor @ (vectors * np.sqrt(variances.clip(0))) @ vectors.T
    drawn = factor.T @ factor * (scale / samples)
    return drawn if nodes is None else pd.DataFrame(drawn, index=nodes, columns=nodes)


def biased_covariance(
    graph: Any, groups: GroupLabels, strength: float, coefficients: Sequence[float] = _FILTER
) -> Any:
    """Return the stationary covariance of a biased copy of the graph.

    Its edges weigh 1 + strength times as much within groups, and 1 − strength times across them.

    Parameters
    ----------
    graph : array or DataFrame of shape (N, N)
        An adjacency matrix or a Laplacian.
    groups : sequence, Series or mapping
        One label a node.
    strength : float
        How strongly the copy favours edges within groups. At 0 it is the graph itself.
    coefficients : sequence of float
        The filter, as in :func:`stationary_covariance`.

    Returns
    -------
    array or DataFrame of shape (N, N)
        The covariance.
    """
    shift = Shift.from_graph(graph)
    codes = Groups.from_labels(groups, len(shift), shift.nodes).codes
    tilt = check_range(strength, "strength", 1) * np.where(codes[:, None] == codes, 1, -1)
    return stationary_covariance(shift.with_weights(shift.weights * (1 + tilt)), coefficients)


def _codes(groups: Any) -> np.ndarray:
    if not pd.api.types.is_list_like(groups, allow_sets=False) or isinstance(groups, dict):
        raise InputError("groups must list one label a node, as group_labels() does.")
    check_node_count(len(groups))
    return Groups.from_labels(list(groups), len(groups)).codes


def _filter(shift: Shift, coefficients: Sequence[float]) -> np.ndarray:
    taps = [check_range(tap, "A filter coefficient") for tap in np.ravel(coefficients).tolist()]
    if not any(taps[1:]):
        raise InputError("The filter is constant and hides the graph: make h_1 or a later one > 0.")
    if not shift.weights.any():
        raise InputError("The graph has no edges, so no signal can depend on it.")
    frequencies, vectors = np.linalg.eigh(shift.matrix)
    gains = polynomial.polyval((frequencies - frequencies[0]) / np.ptp(frequencies), taps)
    return (vectors * gains) @ vectors.T


def _draw(kinds: np.ndarray, counts: list[int], rng: np.random.Generator) -> np.ndarray:
    """Join ``counts[k]`` random pairs of each kind k, where ``kinds[i, j]`` is a pair's kind."""
    size = len(kinds)
    ends = rng.permutation(np.column_stack(np.triu_indices(size, 1)))
    kind = kinds[ends[:, 0], ends[:, 1]]
    joined = np.zeros(len(ends), bool)
    for index, count in enumerate(counts):
        pairs = np.flatnonzero(kind == index)
        if count > len(pairs):
            raise InputError(
                f"These groups have {len(pairs)} node pairs of a kind that needs {count} edges. "
                "Ask for fewer edges, or another share."
            )
        joined[pairs[:count]] = True

    # An isolated node takes over an edge that both its ends can spare, of the same kind.
    while not (degrees := np.bincount(ends[joined].ravel(), minlength=size)).all():
        spare = joined & (degrees[ends] > 1).all(axis=1)
        wanted = (degrees[ends] == 0).any(axis=1) & np.isin(kind, kind[spare])
        if not wanted.any():
            raise InputError(
                f"{sum(counts)} edges leave one of the {size} nodes isolated: ask for more edges."
            )
        new = wanted.argmax()
        joined[(spare & (kind == kind[new])).argmax()], joined[new] = False, True

    graph = np.zeros((size, size))
    graph[tuple(ends[joined].T)] = 1.0
    return graph + graph.T
