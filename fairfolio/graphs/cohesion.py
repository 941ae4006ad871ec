"""How far a graph keeps within its groups, by the measures that belong beside b_G."""

import numpy as np
import scipy

from fairfolio.arguments import Seed, check_count, generator
from fairfolio.errors import InputError
from fairfolio.graphs.bias import edges_and_groups, gaps_of_block_sums
from fairfolio.graphs.groups import GroupLabels, Groups
from fairfolio.graphs.shift import Shift
from fairfolio.graphs.validation import Matrix

SHUFFLES = 200

# Shuffles are taken in batches whose arrays hold about this many numbers.
_BATCH = 2_000_000


def within_share(graph: Matrix, groups: GroupLabels | Groups) -> float:
    """Return the share of the edge weight that joins two nodes of one group.

    ``graph`` is an adjacency matrix or a Laplacian. A negative weight counts as no edge, and a
    graph with no positive weight gives NaN.
    """
    return float(np.trace(_block_shares(graph, groups)))


def modularity(graph: Matrix, groups: GroupLabels | Groups) -> float:
    """Return Newman's modularity: :func:`within_share`, less what the degrees alone would give.

    Examples
    --------
    >>> pairs = [[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]]
    >>> modularity(pairs, ["a", "a", "b", "b"])
    0.5
    """
    shares = _block_shares(graph, groups)
    return float(np.trace(shares) - np.sum(shares.sum(axis=1) ** 2))


def shuffled_bias(
    graph: Matrix, groups: GroupLabels | Groups, shuffles: int = SHUFFLES, seed: Seed = 0
) -> np.ndarray:
    """Return b_G under each of some random shuffles of the labels.

    Their mean is the chance level of b_G, for a graph that was estimated without the labels.

    Parameters
    ----------
    graph : array, sparse array or DataFrame of shape (N, N)
        An adjacency matrix, a Laplacian or a signed matrix. The diagonal is ignored.
    groups : sequence, Series or mapping
        One label a node. A Series or a mapping is matched by name.
    shuffles : int
        How many shuffles to draw.
    seed : int or numpy.random.Generator, optional
        The seed of the shuffles.

    Returns
    -------
    array of shape (shuffles,)
        The group bias under each shuffle.
    """
    edges, partition = edges_and_groups(graph, groups, "group")
    size, total = len(edges), np.abs(edges).sum()
    if total == 0:
        raise InputError("The graph has no edges, so its bias is undefined.")
    copies = np.tile(partition.codes, (check_count(shuffles, "shuffles"), 1))
    codes = generator(seed).permuted(copies, axis=1)
    weights = (edges / total).astype(np.float32)
    batch = max(1, _BATCH // (size * len(partition)))
    norms = []
    for first in range(0, len(codes), batch):
        sums = _block_sums(weights, codes[first : first + batch], len(partition))
        norms.append(np.linalg.norm(gaps_of_block_sums(sums, partition), axis=(1, 2)))
    return (size**2 - size) / 2 * np.concatenate(norms)


def _block_shares(graph: Matrix, groups: GroupLabels | Groups) -> np.ndarray:
    shift = Shift.from_graph(graph)
    partition = Groups.from_labels(groups, len(shift), shift.nodes)
    sums = partition.block_sums(np.maximum(shift.weights, 0.0))
    return sums / (sums.sum() or np.nan)


def _block_sums(weights: np.ndarray, codes: np.ndarray, count: int) -> np.ndarray:
    """Return ZᵀAZ for each row of ``codes``. A sparse Zᵀ costs N² a row, however many groups."""
    shuffles, size = codes.shape
    rows = (codes + count * np.arange(shuffles)[:, None]).ravel()
    places = rows, np.tile(np.arange(size), shuffles)
    members = scipy.sparse.csr_array((np.ones(len(rows), weights.dtype), places))
    to_nodes = (members @ weights).reshape(shuffles, count, size)
    return to_nodes @ np.eye(count, dtype=weights.dtype)[codes]
