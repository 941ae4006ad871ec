"""R_G and R_N as functions of a graph's eigenvalues, for known eigenvectors."""

from typing import Any

import numpy as np

from fairfolio.errors import InputError
from fairfolio.graphs.bias import node_contrasts
from fairfolio.graphs.groups import GroupLabels, Groups
from fairfolio.graphs.validation import finite_matrix

_ORTHOGONALITY = 1e-4


def spectral_group_disparity(eigenvalues: Any, eigenvectors: Any, groups: GroupLabels) -> float:
    """Return R_G(λ), which equals ``group_disparity`` of V·diag(λ)·Vᵀ.

    With z̃ = Vᵀz the frequency response of a group's indicator, each pair of groups g ≠ h adds the
    square of λᵀ[(z̃_g∘z̃_g − (V∘V)ᵀz_g) / (N_g² − N_g) − z̃_g∘z̃_h / (N_g·N_h)].

    Parameters
    ----------
    eigenvalues : array of shape (N,)
    eigenvectors : array or DataFrame of shape (N, N)
        Orthonormal, a column each, as ``numpy.linalg.eigh`` returns them. A DataFrame's index
        names the nodes.
    groups : sequence, Series or mapping
        One label a node.
    """
    values, vectors, partition = _checked(eigenvalues, eigenvectors, groups, "group")
    count, sizes = len(partition), partition.sizes
    responses = vectors.T @ partition.indicator
    within = values @ (responses**2 - (vectors**2).T @ partition.indicator) / (sizes**2 - sizes)
    across = (responses.T * values) @ responses / np.outer(sizes, sizes)
    gaps = (within[:, None] - across)[~np.eye(count, dtype=bool)]
    return float(np.mean(gaps**2))


def spectral_node_disparity(eigenvalues: Any, eigenvectors: Any, groups: GroupLabels) -> float:
    """Return R_N(λ), which equals ``node_disparity`` of V·diag(λ)·Vᵀ.

    It is ‖(ΛVᵀ − Vᵀ·diag((V∘V)λ))·B‖², where B has a column for each group's contrast with the
    others. The arguments are those of :func:`spectral_group_disparity`.
    """
    values, vectors, partition = _checked(eigenvalues, eigenvectors, groups, "node")
    contrasts = node_contrasts(partition)
    diagonal = vectors**2 @ values
    gaps = values[:, None] * (vectors.T @ contrasts) - vectors.T @ (diagonal[:, None] * contrasts)
    return float(np.sum(gaps**2))


def _checked(
    eigenvalues: Any, eigenvectors: Any, groups: GroupLabels, bias: str
) -> tuple[np.ndarray, np.ndarray, Groups]:
    vectors, columns = finite_matrix(eigenvectors, "eigenvectors")
    size = len(vectors)
    if vectors.shape != (size, size) or np.shape(eigenvalues) != (size,):
        raise InputError(
            f"Pass N eigenvalues and N × N eigenvectors, not shapes {np.shape(eigenvalues)} and "
            f"{vectors.shape}."
        )
    if not np.allclose(vectors.T @ vectors, np.eye(size), atol=_ORTHOGONALITY):
        raise InputError("The eigenvectors are not orthonormal: take them from numpy.linalg.eigh.")
    partition = Groups.of(groups, size, None if columns is None else eigenvectors.index)
    partition.require_measurable(bias)
    return finite_matrix([eigenvalues], "eigenvalues")[0][0], vectors, partition
