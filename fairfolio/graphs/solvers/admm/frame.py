"""Coordinates in which the smooth step is small.

For orthonormal columns Q, a symmetric S is its *core* QᵀSQ, its *border* QᵀS(I − QQᵀ), and a
rest that the step leaves alone. The coordinates of S are the array [core | border], with a row
for each column of Q. Those of a vector y are [Qᵀy | (I − QQᵀ)y].
"""

import numpy as np
from scipy.linalg import get_blas_funcs


class Frame:
    """The span of some eigenvectors, widened to hold the columns of ``also``."""

    def __init__(self, eigenvectors: np.ndarray, also: np.ndarray) -> None:
        outside = also - eigenvectors @ (eigenvectors.T @ also)
        directions, lengths, _ = np.linalg.svd(outside, full_matrices=False)
        extra = directions[:, lengths > 1e-7 * np.linalg.norm(also)]
        extra -= eigenvectors @ (eigenvectors.T @ extra)
        self.axes = np.vstack([eigenvectors.T, extra.T])
        self.width, self.size = self.axes.shape
        self.has_border = self.width < self.size
        self.length = self.width + self.size * self.has_border
        self._axes_as = {np.dtype(t): np.ascontiguousarray(self.axes, t) for t in "fd"}

    def of_vectors(self, vectors: np.ndarray) -> np.ndarray:
        """Return the coordinates of a vector, or of each row of a matrix."""
        axes = self._axes_as[vectors.dtype]
        core = vectors @ axes.T
        if not self.has_border:
            return core
        return np.concatenate([core, vectors - core @ axes], axis=-1)

    def to_vectors(self, coordinates: np.ndarray) -> np.ndarray:
        inside = coordinates[..., : self.width] @ self._axes_as[coordinates.dtype]
        return inside + coordinates[..., self.width :] if self.has_border else inside

    def of_matrix(self, lower: np.ndarray) -> np.ndarray:
        return self.of_vectors(times_symmetric(self._axes_as[lower.dtype], lower))

    def of_diagonal(self, diagonal: np.ndarray) -> np.ndarray:
        return self.of_vectors(self._axes_as[diagonal.dtype] * diagonal)

    def add_to(self, lower: np.ndarray, coordinates: np.ndarray) -> None:
        """Add the matrix with these coordinates, and no rest, to ``lower``."""
        add_symmetrised(lower, self._axes_as[lower.dtype], self._half(coordinates))

    def diagonal(self, coordinates: np.ndarray) -> np.ndarray:
        """Return the diagonal of the matrix with these coordinates and no rest."""
        axes = self._axes_as[coordinates.dtype]
        return 2 * np.einsum("ij,ij->j", axes, self._half(coordinates))

    def spread(self, among: np.ndarray, to_bulk: np.ndarray) -> np.ndarray:
        """Lay out weights given among the eigenvectors, and from each to all other directions."""
        count = len(to_bulk)
        weights = np.zeros((self.width, self.length))
        weights[:count] = to_bulk[:, None]
        weights[count:, :count] = to_bulk
        weights[:count, :count] = among
        return weights

    def _half(self, coordinates: np.ndarray) -> np.ndarray:
        half = (0.5 * coordinates[:, : self.width]) @ self._axes_as[coordinates.dtype]
        if self.has_border:
            half += coordinates[:, self.width :]
        return half


# BLAS reads the transposes, in which the lower triangle is the upper one that it expects.
_SYMM = {np.dtype(t): get_blas_funcs("symm", dtype=t) for t in "fd"}
_SYR2K = {np.dtype(t): get_blas_funcs("syr2k", dtype=t) for t in "fd"}


def times_symmetric(rows: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """Return rows·S."""
    return _SYMM[lower.dtype](1.0, lower.T, rows.T).T


def add_symmetrised(
    lower: np.ndarray, left: np.ndarray, right: np.ndarray, keep: float = 1.0
) -> None:
    """Replace S by keep·S + leftᵀ·right + rightᵀ·left."""
    _SYR2K[lower.dtype](1.0, left.T, right.T, keep, lower.T, overwrite_c=True)
