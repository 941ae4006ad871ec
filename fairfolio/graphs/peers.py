"""How well a graph's neighbours move with each node, on samples that it has not seen."""

import numpy as np

# What is left of a column is rounding error below this share of the largest value.
_NOTHING_LEFT = 1e-10


def without_common_factor(samples: np.ndarray) -> np.ndarray:
    """Return each column's residual from a regression on the mean of all columns."""
    centred = samples - samples.mean(axis=0)
    common = centred.mean(axis=1)
    rounding = _NOTHING_LEFT * np.abs(samples).max()
    if np.abs(common).max() > rounding:
        centred = centred - np.outer(common, common @ centred / (common @ common))
    return centred * (np.abs(centred).max(axis=0) > rounding)


def peer_correlation(weights: np.ndarray, samples: np.ndarray) -> float:
    """Return the mean correlation of a node's signal with the weighted mean of its neighbours'.

    Row i of ``weights`` holds node i's neighbours, and a negative weight counts as no edge. The
    common factor is removed first, as it makes any nodes look alike. A node that has no neighbour,
    or that does not vary, counts as 0.
    """
    own = without_common_factor(samples)
    peers = own @ np.maximum(weights, 0.0).T
    sizes = np.linalg.norm(own, axis=0) * np.linalg.norm(peers, axis=0)
    return float(np.mean(np.einsum("ti,ti->i", own, peers) / np.where(sizes > 0, sizes, np.inf)))
