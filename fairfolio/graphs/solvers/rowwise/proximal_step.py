"""The proximal step of the signs, the degrees, the stiff part of the fit and the group bias.

From the extrapolated graph S̄, it minimises over S ≥ 0 with degrees of at least 1

    ΣS + ⟨the remainder's gradient, S⟩ + (L/2)·‖S − S̄‖² + Σ μλ²·‖S·u − target‖² + the group bias

with a term for each stiff eigenvector u. The targets give these terms the fit's gradient at S̄, and
their curvature is no less than the fit's. The fit does not mind what eigenvalue S has on u, so each
target may slide along its u. A few sweeps on the dual find the step.
"""

import numpy as np

from fairfolio.graphs.solvers.compiled import compiled
from fairfolio.graphs.solvers.rowwise.edges import Edges
from fairfolio.graphs.solvers.rowwise.group_bias import GroupForces
from fairfolio.graphs.solvers.rowwise.simd import WIDTH, aligned_zeros
from fairfolio.graphs.solvers.rowwise.split import Split
from fairfolio.graphs.solvers.rowwise.sweep import sweep

# Sweeps go on until one moves the graph by less than this share of the whole step.
_INEXACTNESS = 0.3
_MOST_SWEEPS = 12


class ProximalStep:
    """Keeps the multipliers from one step to the next. They are divided by ``curvature``, L."""

    def __init__(self, split: Split, bias: GroupForces | None) -> None:
        size = len(split.axes)
        self._axes, self._bias = split.axes, bias
        # The degrees are a constraint, which is to say infinitely stiff.
        self._stiffness = np.append(np.float32(np.inf), split.weights[1:WIDTH])
        self.curvature = 1.0
        self.multipliers = np.zeros((size, WIDTH), np.float32)
        self._inverses = aligned_zeros(size * WIDTH, WIDTH)
        self._stale = np.ones(size, bool)
        self._damping: np.ndarray | None = None
        self._eigenvalues: np.ndarray | None = None

    def set_curvature(self, curvature: float) -> None:
        self.multipliers *= self.curvature / curvature
        self.curvature, self._damping = curvature, None
        # The degrees' multiplier includes the cost ΣS, so it is bounded by that and not by 0.
        self._ceiling = np.float32(np.sqrt(len(self._axes)) / (2 * curvature))

    def take(
        self, edges: Edges, ahead: np.ndarray, unclipped: np.ndarray, targets: np.ndarray
    ) -> None:
        """Settle ``unclipped``, the step under the present multipliers. Its positive part is S."""
        axes, compliance = self._axes, self.curvature / self._stiffness
        if self._damping is None:
            self._damping = self._cancelling_slide()
        damping, eigenvalues = self._damping, _column_products(targets, axes)
        if self._eigenvalues is None:
            self._eigenvalues = eigenvalues
        _slide(targets, axes, self._eigenvalues - eigenvalues)
        overlaps = _column_products(self.multipliers, axes)
        for _ in range(_MOST_SWEEPS):
            moved = self._bias.update(unclipped) if self._bias else 0.0
            moved += sweep(
                (edges.starts, edges.neighbours, edges.numbers),
                unclipped,
                axes,
                self.multipliers,
                targets,
                (compliance, damping, overlaps),
                self._ceiling,
                self._inverses,
                self._stale,
            )
            # The method of multipliers: an eigenvalue is free once its overlap is zero.
            slide = damping * overlaps
            self._eigenvalues += slide
            if not moved > 2 * _INEXACTNESS**2 * _squared_step(unclipped, ahead):
                break
            _slide(targets, axes, slide)

    def _cancelling_slide(self) -> np.ndarray:
        """Return how far an eigenvalue slides for a unit of overlap: what would cancel it."""
        if self._eigenvalues is None:
            return 1 / np.maximum(0.1 * self._stiffness / self.curvature, 30)
        inverses = self._inverses.reshape(-1, WIDTH, WIDTH)
        # A multiplier at its ceiling cannot help, which leaves a Schur complement.
        fixed = (self.multipliers[:, :1] > 0.9999 * self._ceiling) / inverses[:, 0, :1]
        responses = inverses.diagonal(0, 1, 2) - fixed * inverses[:, 0] ** 2
        damping = 1 / np.einsum("ia,ia->a", responses, self._axes**2).clip(1e-6)
        damping[0] = 0
        return damping


@compiled
def _column_products(rows: np.ndarray, axes: np.ndarray) -> np.ndarray:
    products = np.zeros(WIDTH, np.float32)
    for i in range(len(axes)):
        for a in range(WIDTH):
            products[a] += rows[i, a] * axes[i, a]
    return products


@compiled
def _slide(targets: np.ndarray, axes: np.ndarray, distances: np.ndarray) -> None:
    for i in range(len(axes)):
        for a in range(WIDTH):
            targets[i, a] += distances[a] * axes[i, a]


@compiled
def _squared_step(unclipped: np.ndarray, ahead: np.ndarray) -> float:
    zero = total = np.float32(0)
    for edge in range(len(ahead)):
        step = max(unclipped[edge], zero) - ahead[edge]
        total += step * step
    return float(total)
