"""The covariance's eigenvectors, in which both fits are weighted sums of squares."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

_SAME_EIGENVALUE = 1e-10
_NO_PIVOT = 1e-12
# Above this share of the largest eigenvalue, the vectors from a factor are orthogonal to 1e-10.
_CLEAR_OF_ZERO = 1e-6


def eigenvalue_clusters(values: np.ndarray) -> np.ndarray:
    """Number ascending eigenvalues, so that those equal to within rounding share a number."""
    # A negative eigenvalue is rounding, and shows how far the others can be trusted.
    resolution = max(_SAME_EIGENVALUE * values[-1], -4 * values[0])
    return np.concatenate([[0], (values[1:] - values[:-1] > resolution).cumsum()])


def _eigenpairs_of_low_rank(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the nonzero eigenvalues and their vectors, if the rank is clearly below N/2.

    A pivoted Cholesky factor has a column for each, which is far cheaper than all N eigenvectors.
    """
    size, trace = len(covariance), np.trace(covariance)
    triangle, pivots, rank, _ = lapack.dpstrf(covariance.T, _NO_PIVOT * trace / size, lower=True)
    if not 0 < 2 * rank < size:
        return None
    factor = np.empty((size, rank))
    factor[pivots - 1] = np.tril(triangle[:, :rank])
    values, turn = linalg.eigh(factor.T @ factor, driver="evd", check_finite=False)
    if values[0] < _CLEAR_OF_ZERO * values[-1] or abs(values.sum() - trace) > _NO_PIVOT * trace:
        return None
    return values, factor @ (turn / np.sqrt(values))


@dataclass(frozen=True, eq=False)
class Eigenbasis:
    """Eigenvalues and eigenvectors, less those of the most repeated eigenvalue, the *bulk*.

    With fewer samples than nodes the bulk is the null space. Every formula treats its vectors
    alike, so they are reached through the projector I − VVᵀ and never stored.
    """

    values: np.ndarray
    vectors: np.ndarray
    clusters: np.ndarray  # equal for the eigenvectors of one repeated eigenvalue
    bulk_value: float

    @classmethod
    def from_covariance(cls, covariance: np.ndarray) -> Self:
        if (pairs := _eigenpairs_of_low_rank(covariance)) is not None:
            return cls(*pairs, eigenvalue_clusters(pairs[0]), 0.0)
        values, vectors = np.linalg.eigh(covariance)
        clusters = eigenvalue_clusters(values)
        bulk = clusters == np.bincount(clusters).argmax()
        kept = np.ascontiguousarray(vectors[:, ~bulk])
        return cls(values[~bulk], kept, clusters[~bulk], float(values[bulk].mean()))

    def weights(self, formulation: str) -> tuple[np.ndarray, np.ndarray]:
        """Return W among the kept eigenvectors, and between each of them and the bulk."""
        if formulation == "commutator":
            gaps = np.subtract.outer(self.values, self.values)
            return gaps**2, (self.values - self.bulk_value) ** 2
        distinct = np.not_equal.outer(self.clusters, self.clusters)
        return distinct.astype(float), np.ones(len(self.values))

    def split(self, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return VᵀSV, and the rows VᵀS(I − VVᵀ) that couple each eigenvector to the bulk."""
        rows = self.vectors.T @ matrix
        inner = rows @ self.vectors
        return inner, rows - inner @ self.vectors.T

    def squared_fit(self, matrix: np.ndarray, formulation: str) -> float:
        among, to_bulk = self.weights(formulation)
        inner, outer = self.split(matrix)
        return float(np.vdot(among, inner**2) + 2 * to_bulk @ np.einsum("ij,ij->i", outer, outer))

    def weighted(self, matrix: np.ndarray, formulation: str) -> np.ndarray:
        """Return the gradient of fit²/2."""
        among, to_bulk = self.weights(formulation)
        inner, outer = self.split(matrix)
        half = self.vectors @ ((among * inner / 2) @ self.vectors.T + to_bulk[:, None] * outer)
        return half + half.T

    def template(self, matrix: np.ndarray) -> np.ndarray:
        """Return the nearest matrix that has these eigenvectors: the best VΛVᵀ."""
        return matrix - self.weighted(matrix, "eigenbasis")
