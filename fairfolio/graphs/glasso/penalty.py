"""The bias term (weight/2)·R(Θ) as ½‖A(Θ)‖², for a linear map A that ignores the diagonal."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fairfolio.graphs.bias import node_contrasts
from fairfolio.graphs.groups import Groups


class Penalty:
    """No bias term; the base of the other two."""

    def gaps(self, matrix: np.ndarray) -> np.ndarray:
        """Return the vector A(Θ)."""
        return np.zeros(0)

    def spread(self, gaps: np.ndarray) -> np.ndarray | float:
        """Return Aᵀ(y), which is symmetric with a zero diagonal."""
        return 0.0

    def damp(self, gaps: np.ndarray, curvature: float) -> np.ndarray:
        """Return (I + curvature·AAᵀ)⁻¹y, or something close to it, as a preconditioner."""
        return gaps


class GroupPenalty(Penalty):
    """A = K·P, where P pools each block into one unit-norm coordinate and K takes differences."""

    def __init__(self, groups: Groups, weight: float) -> None:
        count, sizes = len(groups), groups.sizes
        self.groups, self.upper = groups, np.triu_indices(count)
        self.block = np.zeros((count, count), int)
        self.block[self.upper] = self.block.T[self.upper] = np.arange(len(self.upper[0]))
        pairs = (np.outer(sizes, sizes) - np.diag(sizes))[self.upper]
        self.roots = np.sqrt(np.where(self.upper[0] == self.upper[1], pairs, 2 * pairs))
        self.scales = self.roots / pairs
        means = sparse.diags_array(np.sqrt(weight / (count**2 - count)) / self.roots).tocsr()
        g, h = np.nonzero(~np.eye(count, dtype=bool))
        self.differences = means[self.block[g, g]] - means[self.block[g, h]]
        self.sums = self.differences.T.tocsr()
        self.curvature = 0.0

    def gaps(self, matrix: np.ndarray) -> np.ndarray:
        indicator = self.groups.indicator
        totals = indicator.T @ matrix @ indicator - np.diag(matrix.diagonal() @ indicator)
        return self.differences @ (totals[self.upper] * self.scales)

    def spread(self, gaps: np.ndarray) -> np.ndarray:
        codes = self.groups.codes
        matrix = (self.sums @ gaps / self.roots)[self.block].take(codes, 1).take(codes, 0)
        np.fill_diagonal(matrix, 0.0)
        return matrix

    def damp(self, gaps: np.ndarray, curvature: float) -> np.ndarray:
        if curvature != self.curvature:
            core = sparse.eye_array(len(self.roots)) / curvature + self.sums @ self.differences
            self.curvature, self.factor = curvature, splu(core.tocsc())
        return gaps - self.differences @ self.factor.solve(self.sums @ gaps)


class NodePenalty(Penalty):
    """A(Θ) = Θ⁺·B, with B turned so that its G − 1 columns are orthogonal."""

    def __init__(self, groups: Groups, weight: float) -> None:
        basis, lengths, _ = np.linalg.svd(node_contrasts(groups), full_matrices=False)
        self.basis, self.lengths = basis[:, :-1], np.sqrt(weight) * lengths[:-1]
        self.contrasts = self.basis * self.lengths

    def gaps(self, matrix: np.ndarray) -> np.ndarray:
        return (matrix @ self.contrasts - matrix.diagonal()[:, None] * self.contrasts).ravel()

    def spread(self, gaps: np.ndarray) -> np.ndarray:
        half = gaps.reshape(self.basis.shape) @ (self.contrasts.T / 2)
        np.fill_diagonal(half, 0.0)
        return half + half.T

    def damp(self, gaps: np.ndarray, curvature: float) -> np.ndarray:
        # Exact but for the diagonal of Θ. Within the span of B, entries (g, h) and (h, g) couple.
        columns, squares = gaps.reshape(self.basis.shape), curvature / 2 * self.lengths**2
        inside = self.basis.T @ columns
        outside = (columns - self.basis @ inside) / (1 + squares)
        coupled = inside * self.lengths
        coupled = curvature / 2 * (coupled + coupled.T) / (1 + squares[:, None] + squares)
        return (outside + self.basis @ (inside - coupled * self.lengths)).ravel()


def bias_penalty(bias: str | None, groups: Groups | None, weight: float) -> Penalty:
    if bias is None or groups is None or weight == 0:
        return Penalty()
    return GroupPenalty(groups, weight) if bias == "group" else NodePenalty(groups, weight)
