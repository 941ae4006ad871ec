"""Checks on the matrices that users hand in."""

import warnings
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from fairfolio.defaults import MAX_STOCKS_PER_GRAPH
from fairfolio.errors import FairfolioWarning, InputError
from fairfolio.phrases import listed

Matrix: TypeAlias = "ArrayLike | pd.DataFrame | scipy.sparse.sparray"

# Wide enough for a matrix computed in float32 or saved with six decimals.
_ROUNDING = 2e-6


class _NotNumbersError(InputError, TypeError):
    """scikit-learn expects a TypeError for an entry that is no number."""


def finite_matrix(matrix: Any, name: str) -> tuple[np.ndarray, pd.Index | None]:
    """Return a two-dimensional float array, and its column labels where it has any."""
    labelled = isinstance(matrix, pd.DataFrame)
    if hasattr(matrix, "toarray") and scipy.sparse.issparse(matrix):
        matrix = matrix.toarray()
    try:
        if labelled and (plain := matrix.to_numpy()).dtype == float:
            values = plain
        elif np.iscomplexobj(matrix):
            raise TypeError("Complex data not supported")
        elif labelled:
            values = matrix.to_numpy(float, na_value=np.nan)
        else:
            values = np.asarray(matrix, float)
    except (TypeError, ValueError) as error:
        raise _NotNumbersError(f"{name} must hold real numbers only ({error}).") from error
    if values.ndim != 2:
        raise InputError(f"{name} must have two dimensions, but its shape is {values.shape}.")
    if labelled and matrix.columns.has_duplicates:
        twice = matrix.columns[matrix.columns.duplicated()].tolist()[0]
        raise InputError(f"{name} has two columns named {twice!r}: rename or drop one.")
    if not np.isfinite(values).all():
        i, j = np.argwhere(~np.isfinite(values))[0]
        row, column = (matrix.index[i], matrix.columns[j]) if labelled else (i, j)
        raise InputError(
            f"{name} is not finite at row {row}, column {column}: drop or fill each NaN and inf."
        )
    return values, matrix.columns if labelled else None


def square_matrix(matrix: Any, name: str) -> tuple[np.ndarray, pd.Index | None]:
    """As :func:`finite_matrix`, for a matrix with a row and a column a node."""
    values, nodes = finite_matrix(matrix, name)
    if values.shape[0] != values.shape[1]:
        raise InputError(
            f"{name} must be square, with a row and a column a node, not of shape {values.shape}."
        )
    if nodes is not None and not matrix.index.equals(nodes) and nodes.isin(matrix.index).all():
        values = values[matrix.index.get_indexer(nodes)]
    return values, nodes


def check_node_count(size: int) -> None:
    if not 2 <= size <= MAX_STOCKS_PER_GRAPH:
        raise InputError(
            f"A graph takes 2 to {MAX_STOCKS_PER_GRAPH:,} nodes, not {size:,}. Each column is a "
            "node: change their number, or transpose the data."
        )


def warn_of_constant_nodes(constant: np.ndarray, nodes: pd.Index | None) -> None:
    """Name the nodes that ``constant`` marks, if there are any."""
    if not constant.any():
        return
    names = np.flatnonzero(constant).tolist() if nodes is None else nodes[constant].tolist()
    shown = listed([repr(name) for name in names])
    message = (
        f"Node {shown} does not vary, so its edges mean nothing: drop it."
        if len(names) == 1
        else f"Nodes {shown} do not vary, so their edges mean nothing: drop them."
    )
    warnings.warn(message, FairfolioWarning, stacklevel=3)


def scaled_covariance(covariance: Any) -> tuple[np.ndarray, pd.Index | None]:
    """Check a covariance, and return it exactly symmetric and with trace N, with its labels."""
    values, nodes = square_matrix(covariance, "The covariance")
    size = len(values)
    check_node_count(size)
    largest = np.abs(values).max()
    if largest == 0:
        raise InputError("The covariance is all zeros: pass data that varies.")
    values = values / largest
    skew = np.abs(values - values.T)
    if skew.max() > _ROUNDING:
        i, j = np.unravel_index(skew.argmax(), skew.shape)
        row, column = (i, j) if nodes is None else (nodes[i], nodes[j])
        raise InputError(
            f"The covariance is not symmetric at row {row}, column {column}. "
            "Pass (C + C.T) / 2, or give samples to fit()."
        )
    values = (values + values.T) / 2
    try:
        slack = _ROUNDING * np.sqrt(size) * np.eye(size)
        scipy.linalg.cholesky(values + slack, overwrite_a=True, check_finite=False)
    except scipy.linalg.LinAlgError:
        lowest = scipy.linalg.eigvalsh(values)[0] * largest
        raise InputError(
            f"The covariance is not positive semi-definite: it has the eigenvalue {lowest:.3g}. "
            "Estimate it from complete rows, or clip its eigenvalues at zero."
        ) from None
    return values * (size / np.trace(values)), nodes
