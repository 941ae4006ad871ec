"""The bias's part in the smooth step, through its multiplier y.

The gaps K·X that the step leaves are affine in y, so y has a proximal step of its own. That step
is exact for the bias of a few groups, whose gaps can be probed. For many groups, and for the node
bias, it uses a bound on the gaps' response, and y catches up over the iterations.

A radius relative to ΣA is the cone ‖K·X‖ ≤ slope·ΣA. Its multiplier is y with ‖y‖, which pushes
every edge up by slope·‖y‖. The step of y is then that of a ball at the present ΣA, with the
response of ΣA added to the bound.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fairfolio.graphs.groups import Groups
from fairfolio.graphs.solvers.admm import kernels
from fairfolio.graphs.solvers.admm.frame import Frame
from fairfolio.graphs.solvers.admm.gaps import GroupGaps, ManyGroupGaps, NodeGaps
from fairfolio.graphs.solvers.problem import Problem, Term

# Probing costs about G⁶. On the spectrum the bound is loose, so probing pays for longer.
_MOST_GROUPS_TO_PROBE, _MOST_GROUPS_TO_PROBE_ON_SPECTRUM = 20, 40

Settle = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


class Force(NamedTuple):
    """What y adds to V: a matrix in the frame, and any diagonal matrix."""

    coordinates: np.ndarray
    diagonal: np.ndarray | None = None


class BiasStep:
    """``weights`` are the fit's, and ``settle`` is the smooth step without a bias."""

    def __init__(
        self,
        problem: Problem,
        groups: Groups,
        frame: Frame,
        ratio: float,
        weights: np.ndarray,
        settle: Settle,
    ) -> None:
        self._frame, self._ratio, self._settle = frame, ratio, settle
        # On the spectrum the bias is taken of VΛVᵀ: the coordinates that the fit leaves free.
        self._free = weights == 0 if problem.on_spectrum else None
        # R leaves out the diagonal, which matters unless it is an adjacency matrix's.
        self._has_diagonal = problem.laplacian or problem.on_spectrum
        # Λ yields to a force by 1/ρ along with X, and by 1/μ more on its own.
        self._reach = 1.0 + ratio * problem.on_spectrum
        self.gaps: GroupGaps | ManyGroupGaps | NodeGaps
        most = _MOST_GROUPS_TO_PROBE_ON_SPECTRUM if problem.on_spectrum else _MOST_GROUPS_TO_PROBE
        if problem.bias == "group" and len(groups) <= most:
            self.gaps = GroupGaps(groups, frame)
            response = self.gaps.probe(self._respond)
        elif problem.bias == "group":
            self.gaps = ManyGroupGaps(groups, frame)
            response = self.gaps.bound(self._reach)
        else:
            self.gaps = NodeGaps(groups, frame)
            yields = ratio / (ratio + weights) if self._free is None else self._reach * self._free
            response = self.gaps.bound(yields, self._reach * self._has_diagonal)
        self._ones = frame.axes.sum(axis=1)
        self._slope = 0.0
        if problem.fairness.relative and problem.fairness.radius:
            self._slope = problem.fairness.radius / self.gaps.scale
            lifted = self._at_rest(self._push(np.zeros(response.shape), np.dtype(float), 1.0))
            response = response + self._slope**2 * self._total_weight(*lifted)
        self._response = np.maximum(response, 1e-7 * response.max() + 1e-30, order="C")
        self.set_dual(np.zeros(response.shape))

    def set_dual(self, dual: np.ndarray) -> None:
        self.dual = dual
        self._force: Force | None = None

    def take_dual_from(self, other: "BiasStep") -> None:
        """Go on with the multiplier of a step at another ρ, and so in another frame."""
        self.set_dual(self.gaps.adopt(other.gaps.export(other.dual)) * (other._ratio / self._ratio))

    def multiplier(self, rho: float) -> tuple[np.ndarray, float]:
        """Return Kᵀy and ‖y‖ in the problem's own units, where R = ‖K·S‖²."""
        gradient = self.gaps.adjoint_matrix(rho * self.dual)
        np.fill_diagonal(gradient, 0.0)
        return gradient, rho * float(np.linalg.norm(self.dual)) / self.gaps.scale

    def effect(self) -> np.ndarray:
        """Return y as a vector whose entries count by how far they move X."""
        return (np.sqrt(self._response) * self.gaps.rotate(self.dual)).ravel()

    def set_effect(self, effect: np.ndarray) -> None:
        self.set_dual(
            self.gaps.unrotate(effect.reshape(self._response.shape) / np.sqrt(self._response))
        )

    def load(
        self, lower: np.ndarray, degrees: np.ndarray, fairness: Term
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray | float]:
        """Update y for this V, and add its force on the diagonal to V and to the degrees.

        Return V's coordinates, the rest of the force, and what to take from X's diagonal.
        """
        before, diagonal = self._force, lower.ravel()[:: len(lower) + 1]
        if before is None or before.coordinates.dtype != lower.dtype:
            before = self._present_force(lower.dtype)
        applied = before.diagonal
        if applied is not None:
            self._add_diagonal(applied, diagonal, degrees)
        start = self._frame.of_matrix(lower)
        force = self._next_force(before, start, diagonal, degrees, fairness)
        if applied is None or force.diagonal is None:
            return start, force.coordinates, 0.0
        change = force.diagonal - applied
        self._add_diagonal(change, diagonal, degrees)
        start += self._frame.of_diagonal(self._reach * change)
        return start, force.coordinates, (self._reach - 1) * force.diagonal

    def update(self, gaps: np.ndarray, fairness: Term, total_weight: float = 1.0) -> None:
        """Take y's proximal step from the gaps that it leaves. A relative radius needs ΣA."""
        gaps, scale = self.gaps.rotate(gaps), self.gaps.scale
        radius = -1.0 if fairness.radius is None else fairness.radius / scale * total_weight
        dual, weight = self.gaps.rotate(self.dual).ravel(), fairness.weight * scale**2
        dual = kernels.next_dual(dual, gaps.ravel(), self._response.ravel(), weight, radius)
        self.set_dual(self.gaps.unrotate(dual.reshape(gaps.shape)))

    def _next_force(
        self,
        force: Force,
        start: np.ndarray,
        diagonal: np.ndarray,
        degrees: np.ndarray,
        fairness: Term,
    ) -> Force:
        """Update y, whose force is given, for the V with these coordinates and this diagonal."""
        left = self._under(force, start, diagonal, degrees)
        total_weight = max(self._total_weight(*left), 0.0) if fairness.relative else 1.0
        self.update(self._gaps(*left), fairness, total_weight)
        self._force = self._present_force(start.dtype)
        return self._force

    def _present_force(self, dtype: np.dtype) -> Force:
        lift = self._slope and self._slope * float(np.linalg.norm(self.dual))
        return self._push(self.dual, dtype, lift)

    def _push(self, dual: np.ndarray, dtype: np.dtype, lift: float = 0.0) -> Force:
        """Return the force of ``dual``, with ``lift`` added on every edge."""
        coordinates = self.gaps.adjoint(-dual, dtype)
        if lift:
            coordinates[:, : self._frame.width] += np.outer(lift * self._ones, self._ones)
        if not self._has_diagonal:
            return Force(coordinates)
        diagonal = (self.gaps.adjoint_diagonal(dual) - lift).astype(dtype)
        if self._free is not None:
            coordinates *= self._free
        return Force(coordinates, diagonal)

    def _under(
        self, force: Force, start: np.ndarray, diagonal: np.ndarray, degrees: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """Return the coordinates that the step leaves under this force, and any diagonal.

        The other arguments already hold the force's diagonal.
        """
        measured, _ = self._settle(start + force.coordinates, degrees)
        if force.diagonal is None:
            return measured, None
        if self._free is not None:
            measured *= self._free
            measured += self._ratio * force.coordinates
        return measured, diagonal + self._frame.diagonal(measured - start)

    def _at_rest(self, force: Force) -> tuple[np.ndarray, np.ndarray | None]:
        """Return what this force alone makes of X."""
        start = np.zeros_like(force.coordinates)
        diagonal, degrees = np.zeros(self._frame.size), np.zeros(self._frame.length)
        if force.diagonal is not None:
            self._add_diagonal(force.diagonal, diagonal, degrees)
            start += self._frame.of_diagonal(diagonal)
        return self._under(force, start, diagonal, degrees)

    def _add_diagonal(self, force: np.ndarray, diagonal: np.ndarray, degrees: np.ndarray) -> None:
        """Add a force on the diagonal to V's, in place.

        On the spectrum only its free part may move X. Adding it in full at Λ's reach, and taking
        the excess from X after the step, does just that. The degrees must allow for the excess.
        """
        diagonal += self._reach * force
        if self._free is not None:
            degrees += self._frame.of_vectors(self._ratio * force.astype(float))

    def _gaps(self, coordinates: np.ndarray, diagonal: np.ndarray | None) -> np.ndarray:
        gaps = self.gaps.apply(coordinates)
        return gaps if diagonal is None else gaps - self.gaps.apply_diagonal(diagonal)

    def _total_weight(self, coordinates: np.ndarray, diagonal: np.ndarray | None) -> float:
        total = self._ones @ coordinates[:, : self._frame.width] @ self._ones
        return float(total if diagonal is None else total - diagonal.sum())

    def _respond(self, dual: np.ndarray) -> np.ndarray:
        """Return by how much ``dual`` lowers the gaps."""
        return self._gaps(*self._at_rest(self._push(-dual, np.dtype(float))))
