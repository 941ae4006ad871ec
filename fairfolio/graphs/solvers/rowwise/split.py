"""The smooth terms, split into a stiff part on a few axes and a mild remainder.

With the eigenvalues λ counted from the bulk's, the fit weighs S·u by about μλ² for each eigenvector
u. The 15 largest, and the constant vector for the degrees, are the *axes*. Their multipliers come
from the proximal step. The remainder, with any node bias, is taken by its gradient.
"""

import numpy as np

from fairfolio.graphs.bias import node_contrasts
from fairfolio.graphs.solvers.choice import STIFF
from fairfolio.graphs.solvers.compiled import compiled
from fairfolio.graphs.solvers.problem import Problem
from fairfolio.graphs.solvers.rowwise.simd import WIDTH, aligned_zeros

# The compiled loops over columns are fastest with no remainder.
_COLUMN_MULTIPLE = 32


class Split:
    """A gradient is held as H, and stands for H·columnsᵀ + columns·Hᵀ.

    The ``columns`` are the constant vector, the eigenvectors from the largest down, and the node
    bias's contrasts. ``weights`` has the curvature that goes with each.
    """

    def __init__(self, problem: Problem) -> None:
        basis, size = problem.basis, problem.size
        values = basis.values[::-1] - basis.bulk_value
        self._vectors = np.ascontiguousarray(basis.vectors[:, ::-1])
        self._own = problem.fit.weight * values**2
        self._among = problem.fit.weight * np.subtract.outer(values, values) ** 2

        columns, weights = [np.full((size, 1), size**-0.5), self._vectors], [[0.0], self._own]
        if problem.bias == "node" and problem.groups is not None:
            contrasts, lengths, _ = np.linalg.svd(node_contrasts(problem.groups), False)
            columns.append(contrasts[:, :-1])
            weights.append(problem.fairness.weight / 2 * lengths[:-1] ** 2)
        padding = -sum(map(len, weights)) % _COLUMN_MULTIPLE
        self.weights = np.concatenate([*weights, np.zeros(padding)], dtype=np.float32)
        count = len(self.weights)
        self.columns, self.axes = aligned_zeros(size, count), aligned_zeros(size, WIDTH)
        self.columns[:, : count - padding] = np.hstack(columns)
        self.axes[:] = self.columns[:, :WIDTH]
        self._half, self._targets = aligned_zeros(size, count), aligned_zeros(size, WIDTH)

        # The weight between two eigenvectors is shared by their columns of H. A stiff one takes it
        # all from a mild one, which leaves the remainder convex.
        claims = np.where(np.arange(len(values)) < STIFF, self._own, 1e-12 * self._own[STIFF])
        shared = self._among * claims / np.add.outer(claims, claims)
        self._span = 1 + len(values)
        self._correction = np.zeros((self._span, self._span), np.float32)
        self._correction[1:, 1:] = shared - self._own
        mild = self.weights[WIDTH:].astype(float)
        self._mild_sum, self._mild_rank = mild.sum(), mild.sum() ** 2 / (mild @ mild)

    def gradient(
        self, product: np.ndarray, multipliers: np.ndarray, curvature: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return H over L, and the proximal step's targets, from S's product with the columns.

        In H the axes' columns are their ``multipliers``. The next call reuses both arrays.
        """
        vectors, half, targets = self.columns[:, : self._span], self._half, self._targets
        core = vectors.T @ product[:, : self._span]
        core *= self._correction
        np.matmul(vectors, core, out=half[:, : self._span])
        half[:, self._span :] = 0
        _finish_gradient(half, product, self.weights, multipliers, 1 / curvature, targets)
        return half, targets

    def curvature(self, edge_count: int) -> float:
        """Estimate the remainder's largest curvature among graphs on so many edges.

        Its Hessian on a few edges is like a sample covariance, whose largest eigenvalue is known
        from the Marchenko–Pastur law. That is far below the largest on all edges.
        """
        size = len(self.columns)
        spread = 1 + np.sqrt(edge_count / (size * self._mild_rank))
        return float(2 * self._mild_sum / size * spread**2)

    def bias_stiffness(self) -> float:
        """Return the node bias's largest curvature over that of the fit's remainder."""
        return float(self.weights[self._span :].max(initial=0.0) / self.weights[WIDTH])

    def shift_with(self, graph: np.ndarray, forces: np.ndarray, curvature: float) -> np.ndarray:
        """Return a matrix near ``graph`` at which the stiff part's H is about ``forces``."""
        vectors, stiff = self._vectors, self._vectors[:, :STIFF]
        product = graph @ stiff
        core, wanted = vectors.T @ product, vectors.T @ forces
        change = (forces - vectors @ wanted) / self._own[:STIFF] - (product - vectors @ core)
        wanted[:STIFF] += wanted[:STIFF].T
        among = self._among[:, :STIFF]
        # Where the weight is small, a small error in the force would move the matrix far.
        inside = (wanted - among * core) * among / np.maximum(among, curvature) ** 2
        inside[:STIFF] /= 2
        change += vectors @ inside
        shift = np.hstack([change, stiff]) @ np.hstack([stiff, change]).T
        shift += graph
        return shift


@compiled
def _finish_gradient(
    half: np.ndarray,
    product: np.ndarray,
    weights: np.ndarray,
    multipliers: np.ndarray,
    step: float,
    targets: np.ndarray,
) -> None:
    """Add each column's own term to ``half``, which holds those between eigenvectors."""
    constant, length = 1 / np.sqrt(len(half)), np.float32(step)
    for i in range(len(half)):
        targets[i, 0] = constant
        for a in range(1, WIDTH):
            targets[i, a] = -half[i, a] / weights[a]
        for a in range(len(weights)):
            half[i, a] = length * (half[i, a] + weights[a] * product[i, a])
        for a in range(WIDTH):
            half[i, a] = multipliers[i, a]
