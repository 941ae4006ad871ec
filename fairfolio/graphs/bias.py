"""How far a graph's edges depend on the groups of its nodes, from its weights or its spectrum."""

from typing import Any

import numpy as np

from fairfolio.errors import InputError
from fairfolio.graphs.groups import GroupLabels, Groups
from fairfolio.graphs.validation import Matrix, finite_matrix, square_matrix

_ORTHOGONALITY = 1e-4


def group_disparity(graph: Matrix, groups: GroupLabels | Groups) -> float:
    """Return R_G: the mean squared gap between within-group and across-group mean weights.

    Parameters
    ----------
    graph : array, sparse array or DataFrame of shape (N, N)
        An adjacency matrix, a Laplacian or a signed matrix. The diagonal is ignored.
    groups : sequence, Series or mapping
        One label a node. A Series or a mapping is matched by name.

    Returns
    -------
    float
        The disparity, which grows with the square of the graph's scale.
    """
    return disparity(*edges_and_groups(graph, groups, "group"), "group")


def node_disparity(graph: Matrix, groups: GroupLabels | Groups) -> float:
    """Return R_N: the mean squared gap between a node's mean weight to one group and the rest."""
    return disparity(*edges_and_groups(graph, groups, "node"), "node")


def group_bias(graph: Matrix, groups: GroupLabels | Groups) -> float:
    """Return b_G = (N² − N)·√R_G / (2‖S⁺‖₁), which no rescaling of the graph changes.

    Parameters
    ----------
    graph : array, sparse array or DataFrame of shape (N, N)
        An adjacency matrix, a Laplacian or a signed matrix. The diagonal is ignored.
    groups : sequence, Series or mapping
        One label a node. A Series or a mapping is matched by name.

    Returns
    -------
    float
        The bias, which is 0 if the mean weights within and across groups are equal.

    Examples
    --------
    >>> pairs = [[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]]
    >>> round(group_bias(pairs, ["a", "a", "b", "b"]), 6)
    1.5
    """
    return _normalised(*edges_and_groups(graph, groups, "group"), "group")


def node_bias(graph: Matrix, groups: GroupLabels | Groups) -> float:
    """Return b_N = (N² − N)·√R_N / (2‖S⁺‖₁), which no rescaling of the graph changes.

    Parameters
    ----------
    graph : array, sparse array or DataFrame of shape (N, N)
        An adjacency matrix, a Laplacian or a signed matrix. The diagonal is ignored.
    groups : sequence, Series or mapping
        One label a node. A Series or a mapping is matched by name.

    Returns
    -------
    float
        The bias, which is 0 if every node has the same mean weight to each group.

    Examples
    --------
    >>> pairs = [[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]]
    >>> round(node_bias(pairs, ["a", "a", "b", "b"]), 6)
    0.75
    """
    return _normalised(*edges_and_groups(graph, groups, "node"), "node")


def edges_and_groups(
    graph: Matrix, groups: GroupLabels | Groups, bias: str
) -> tuple[np.ndarray, Groups]:
    """Check both arguments of a bias measure, and return S⁺ with the partition."""
    values, nodes = square_matrix(graph, "The graph")
    partition = Groups.from_labels(groups, len(values), nodes)
    partition.require_measurable(bias)
    edges = values.copy()
    np.fill_diagonal(edges, 0.0)
    return edges, partition


def group_gaps(edges: np.ndarray, groups: Groups) -> np.ndarray:
    """Return the G × G terms whose squares sum to R_G; the diagonal is zero."""
    return gaps_of_block_sums(groups.block_sums(edges), groups)


def gaps_of_block_sums(sums: np.ndarray, groups: Groups) -> np.ndarray:
    """Return :func:`group_gaps` from the total weights between groups, ZᵀS⁺Z, or a stack."""
    means = sums / groups.pairs
    own = means.diagonal(axis1=-2, axis2=-1)[..., None]
    return (own - means) / np.sqrt(len(groups) * (len(groups) - 1))


def node_contrasts(groups: Groups) -> np.ndarray:
    """Return the N × G matrix B of rank G − 1 with R_N = ‖S⁺B‖²."""
    size, count = groups.indicator.shape
    means = groups.indicator / groups.sizes
    others = (means.sum(axis=1, keepdims=True) - means) / (count - 1)
    return (means - others) / np.sqrt(count * size)


def node_gaps(edges: np.ndarray, groups: Groups) -> np.ndarray:
    """Return the N × G terms whose squares sum to R_N."""
    return edges @ node_contrasts(groups)


def least_node_bias(groups: Groups) -> float:
    """Return the smallest b_N of any graph. It is 0 unless a node is alone in its group.

    By symmetry the fairest graph has one weight M for each pair of groups, and R_N is the spread
    of each row of M about its mean. At a fixed total weight, those means solve a linear system.
    """
    sizes = groups.sizes
    if sizes.min() > 1:
        return 0.0
    own = (groups.pairs > 0) * sizes[:, None] / np.add.outer(sizes, sizes)
    base = own * sizes
    system = np.diag(len(groups) - own.sum(axis=1)) - own.T
    pulls = own * np.linalg.solve(system, base.sum(axis=1))[:, None]
    totals = (pulls + pulls.T + base) * np.outer(sizes, sizes)
    edges = (totals / np.maximum(groups.pairs, 1))[np.ix_(groups.codes, groups.codes)]
    np.fill_diagonal(edges, 0.0)
    return _normalised(edges, groups, "node")


def disparity(edges: np.ndarray, groups: Groups, bias: str) -> float:
    """Return R_G or R_N of a matrix with a zero diagonal, unchecked."""
    gaps = group_gaps(edges, groups) if bias == "group" else node_gaps(edges, groups)
    return float(np.sum(gaps**2))


def disparity_gradient(edges: np.ndarray, groups: Groups, bias: str) -> np.ndarray:
    """Return the gradient of :func:`disparity` among symmetric matrices with a zero diagonal."""
    if bias == "group":
        gaps = group_gaps(edges, groups) / np.sqrt(len(groups) * (len(groups) - 1))
        blocks = (np.diag(gaps.sum(axis=1)) - gaps) / groups.pairs
        half = blocks[np.ix_(groups.codes, groups.codes)]
    else:
        half = node_gaps(edges, groups) @ node_contrasts(groups).T
    np.fill_diagonal(half, 0.0)
    return half + half.T


def _normalised(edges: np.ndarray, groups: Groups, bias: str) -> float:
    size, total = len(edges), np.abs(edges).sum()
    if total == 0:
        raise InputError("The graph has no edges, so its bias is undefined.")
    return float((size**2 - size) * np.sqrt(disparity(edges / total, groups, bias)) / 2)


def spectral_group_disparity(eigenvalues: Any, eigenvectors: Any, groups: GroupLabels) -> float:
    """Return R_G(λ), which equals ``group_disparity`` of V·diag(λ)·Vᵀ.

    With z̃ = Vᵀz the frequency response of a group's indicator, each pair of groups g ≠ h adds the
    square of λᵀ[(z̃_g∘z̃_g − (V∘V)ᵀz_g) / (N_g² − N_g) − z̃_g∘z̃_h / (N_g·N_h)].

    Parameters
    ----------
    eigenvalues : array of shape (N,)
        The eigenvalues λ, in the order of the eigenvectors.
    eigenvectors : array or DataFrame of shape (N, N)
        Orthonormal, a column each, as ``numpy.linalg.eigh`` returns them. A DataFrame's index
        names the nodes.
    groups : sequence, Series or mapping
        One label a node.

    Returns
    -------
    float
        The group disparity R_G.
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
    partition = Groups.from_labels(groups, size, None if columns is None else eigenvectors.index)
    partition.require_measurable(bias)
    return finite_matrix([eigenvalues], "eigenvalues")[0][0], vectors, partition
