"""How far an estimated graph is from the true one."""

import numpy as np

from fairfolio.errors import InputError
from fairfolio.graphs.shift import in_order_of
from fairfolio.graphs.validation import Matrix, square_matrix


def graph_error(estimate: Matrix, truth: Matrix, *, rescale: bool = True) -> float:
    """Return the paper's error d = ‖Ŝ − S*‖² / ‖S*‖², in the Frobenius norm.

    Parameters
    ----------
    estimate, truth : array, sparse array or DataFrame of shape (N, N)
        Two operators of the same kind. Two DataFrames are matched by name.
    rescale : bool
        Scale both to unit norm first, since a covariance fixes a graph only up to scale. Graphs
        with no edge in common then have d = 2, and an empty estimate has d = 1.

    Returns
    -------
    float
        The error, which is 0 for a perfect estimate.

    Examples
    --------
    >>> graph_error([[0, 3], [3, 0]], [[0, 1], [1, 0]])
    0.0
    >>> graph_error([[0, 3], [3, 0]], [[0, 1], [1, 0]], rescale=False)
    4.0
    """
    found, nodes = square_matrix(estimate, "The estimate")
    target = in_order_of(
        square_matrix(truth, "The true graph"), len(found), nodes, "The estimate and the true graph"
    )
    if not target.any():
        raise InputError("The true graph has no edges, so the relative error is undefined.")
    if rescale:
        found, target = _unit(found), _unit(target)
    return float(np.sum((found - target) ** 2) / np.sum(target**2))


def _unit(matrix: np.ndarray) -> np.ndarray:
    if not matrix.any():
        return matrix
    matrix = matrix / np.abs(matrix).max()
    return matrix / np.linalg.norm(matrix)
