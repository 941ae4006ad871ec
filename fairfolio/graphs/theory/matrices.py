"""The paper's matrices, which act on the vector s of one weight a node pair.

A Laplacian's s is the negative of its weights, which changes no norm, rank or certificate.
"""

import numpy as np

from fairfolio.errors import InputError
from fairfolio.graphs.bias import node_contrasts
from fairfolio.graphs.groups import Groups
from fairfolio.graphs.solvers.eigenbasis import eigenvalue_clusters

# The paper's largest graph. Time grows as N⁶ and memory as N⁴.
MAX_NODES = 100

_NEGLIGIBLE = 1e-11


def pair_values(matrix: np.ndarray) -> np.ndarray:
    return matrix[np.triu_indices(len(matrix), 1)]


def fit_matrix(covariance: np.ndarray, formulation: str, laplacian: bool) -> np.ndarray:
    """Return Σ or F (Σ_L or F_L for a Laplacian): the matrix with fit(S) = ‖Σs‖.

    The paper's has a row for each of N² entries. This one is square, with a row for each pair of
    eigenvectors, and has the same ΣᵀΣ. As in the solver, F leaves a repeated eigenvalue's whole
    block free, since its eigenvectors are arbitrary.
    """
    size = len(covariance)
    if size > MAX_NODES:
        raise InputError(
            f"The guarantees take at most {MAX_NODES} nodes, not {size:,}: they factor a dense "
            "matrix with a row and a column for each node pair. Pass a smaller graph."
        )
    values, vectors = np.linalg.eigh(covariance)
    clusters = eigenvalue_clusters(values)
    i, j = np.triu_indices(size, 1)
    weights = np.sqrt(2) * (clusters[i] != clusters[j])
    if formulation == "commutator":
        weights *= values[j] - values[i]
    first, second = vectors[i].T, vectors[j].T
    if laplacian:
        return weights[:, None] * (first - second)[i] * (second - first)[j]
    return weights[:, None] * (first[i] * second[j] + second[i] * first[j])


def bias_matrix(groups: Groups, bias: str) -> np.ndarray:
    """Return the matrix R with R(S) = ‖Rs‖²."""
    size, count = groups.indicator.shape
    i, j = np.triu_indices(size, 1)
    if bias == "node":
        contrasts, pairs = node_contrasts(groups), np.arange(len(i))
        matrix = np.zeros((size, count, len(i)))
        matrix[i, :, pairs], matrix[j, :, pairs] = contrasts[j], contrasts[i]
        return matrix.reshape(-1, len(i))
    first, second, sizes = groups.indicator[i].T, groups.indicator[j].T, groups.sizes[:, None]
    g, h = np.nonzero(~np.eye(count, dtype=bool))
    within = 2 * first * second / (sizes**2 - sizes)
    across = (first[g] * second[h] + first[h] * second[g]) / (sizes[g] * sizes[h])
    return (within[g] - across) / np.sqrt(count**2 - count)


def degree_matrix(size: int) -> np.ndarray:
    """Return the matrix E that takes weights to degrees."""
    i, j = np.triu_indices(size, 1)
    return np.eye(size)[:, i] + np.eye(size)[:, j]


def nonzero(singular_values: np.ndarray) -> np.ndarray:
    """Tell which singular values are more than rounding, in units where C has trace N."""
    return singular_values > _NEGLIGIBLE * singular_values.max(initial=1.0)


def smallest_singular_value(matrix: np.ndarray) -> float:
    """Return σ_min, and exactly 0 for a matrix without full column rank."""
    values = np.linalg.svdvals(matrix)
    return float(values[-1]) if nonzero(values).sum() == matrix.shape[1] else 0.0
