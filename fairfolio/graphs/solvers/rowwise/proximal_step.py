"""The proximal step of the signs, the degrees, the stiff part of the fit and the group bias.

From the extrapolated graph S̄, it minimises over S ≥ 0 with degrees of at least 1

    ΣS + ⟨the remainder's gradient, S⟩ + (L/2)·‖S − S̄‖² + Σ μλ²·‖S·u − target‖² + the group bias

with a term for each stiff eigenvector u. The targets give these terms the fit's gradient at S̄, and
their curvature is no less than the fit's. The fit does not mind what eigenvalue S has on u, so each
target may slide along its u. A few sweeps on the dual find the step.
"""

import numpy as np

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

    def targets(self, product: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """Return the targets, from S̄'s product with the columns and from its H."""
        targets = product[:, :WIDTH] - gradient[:, :WIDTH] / self._stiffness
        targets[:, 0] = self._axes[:, 0]
        return targets

    def take(
        self, edges: Edges, ahead: np.ndarray, unclipped: np.ndarray, targets: np.ndarray
    ) -> np.ndarray:
        """Return the new weights. ``unclipped`` is the step under the present multipliers."""
        axes, compliance = self._axes, self.curvature / self._stiffness
        if self._damping is None:
            self._damping = self._cancelling_slide()
        damping = self._damping
        eigenvalues = np.einsum("ia,ia->a", targets, axes)
        if self._eigenvalues is None:
            self._eigenvalues = eigenvalues
        targets += (self._eigenvalues - eigenvalues) * axes
        overlaps = np.einsum("ia,ia->a", self.multipliers, axes)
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
            targets += slide * axes
            graph = np.maximum(unclipped, 0)
            step = graph - ahead
            if not moved > 2 * _INEXACTNESS**2 * (step @ step):
                break
        return graph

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
