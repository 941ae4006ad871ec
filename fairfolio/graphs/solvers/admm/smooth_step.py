"""The proximal step of everything but the signs: the fit, the degrees and the bias.

With the objective divided by ρ, the step from (V, v) is

    minimise  ‖X − V‖²/2 + (w − v)²/2 + fit(X)²/(2·ratio) + fairness(X)
    such that X·1 = 1 + slack·w   (X·1 = 1 for a Laplacian)

where ratio = ρ/μ. The degrees belong here and not with the signs: the market's eigenvector is
nearly constant, so the fit almost repeats their constraint, and ADMM crawls between two blocks
that meet at so small an angle.
"""

from dataclasses import dataclass

import numpy as np

from fairfolio.graphs.solvers.admm import kernels
from fairfolio.graphs.solvers.admm.frame import Frame
from fairfolio.graphs.solvers.admm.gaps import GroupGaps, NodeGaps
from fairfolio.graphs.solvers.admm.stiffness import SplitFit
from fairfolio.graphs.solvers.problem import Problem, Term


@dataclass(frozen=True)
class Pace:
    """The iteration's two scales: ρ/μ, and how much degree a unit of slack stands for."""

    ratio: float
    slack: float


@dataclass(frozen=True)
class _Force:
    """What the bias adds to V. Its rest, outside the frame, is that of a diagonal matrix."""

    coordinates: np.ndarray
    diagonal: np.ndarray | None = None
    diagonal_coordinates: np.ndarray | None = None


class SmoothStep:
    """The step for one ``pace``. ``dual`` is the bias's multiplier, kept from call to call."""

    def __init__(self, problem: Problem, pace: Pace) -> None:
        self.pace, ratio = pace, pace.ratio
        self.fit = SplitFit(problem, ratio)
        groups = problem.groups if problem.bias else None
        spanned = np.ones((problem.size, 1)) if groups is None else groups.indicator
        self._frame = frame = Frame(self.fit.stiff.vectors, spanned)
        weights = frame.spread(*self.fit.stiff.weights(problem.formulation))
        shrink = ratio / (ratio + weights)
        self._shrink = {np.dtype(t): shrink.astype(t) for t in "fd"}
        self._slack = 0.0 if problem.laplacian else pace.slack
        self._prepare_degrees(shrink)

        self.gaps: GroupGaps | NodeGaps | None = None
        self.dual = np.zeros(0)
        self._force: _Force | None = None
        if groups is not None:
            self._free = weights == 0 if problem.on_spectrum else None
            self._masked = problem.laplacian or problem.on_spectrum
            self.gaps = (GroupGaps if problem.bias == "group" else NodeGaps)(groups, frame)
            self.dual = np.zeros(self.gaps.shape)
            bound = shrink if self._free is None else (1.0 + ratio) * self._free
            masked = self._masked * (1 + ratio * problem.on_spectrum)
            response = self.gaps.diagonalise(self._respond, bound, masked)
            self._response = np.maximum(response, 1e-7 * response.max(), order="C")

    def set_dual(self, dual: np.ndarray) -> None:
        self.dual, self._force = dual, None

    def apply(self, lower: np.ndarray, slack: np.ndarray, fairness: Term) -> np.ndarray:
        """Replace V by X and v by w, in place. Return the degrees' multiplier, in coordinates."""
        frame = self._frame
        start = frame.of_matrix(lower)
        degrees = frame.of_vectors(1 + self._slack * slack.astype(float))
        if self.gaps is None:
            settled, pull = self._settle(start, degrees)
        else:
            force = self._force or self._push(self.dual, lower.dtype)
            gaps = self._gaps_under(force, start, lower.diagonal(), degrees)
            self.dual = self._next_dual(gaps, fairness)
            self._force = force = self._push(self.dual, lower.dtype)
            settled, pull = self._settle(start + force.coordinates, degrees)
            if force.diagonal is not None:
                lower.ravel()[:: frame.size + 1] += force.diagonal
                start += force.diagonal_coordinates
        settled -= start
        frame.add_to(lower, settled)
        pull = frame.to_vectors(pull)
        slack -= 2 * self._slack * pull
        return pull

    def _prepare_degrees(self, shrink: np.ndarray) -> None:
        width = self._frame.width
        self._ones = ones = self._frame.axes.sum(axis=1)
        own = ones**2 @ shrink + 2 * self._slack**2
        system = np.diag(own[:width]) + shrink[:, :width] * np.outer(ones, ones)
        self._inverses = np.linalg.inv(system), 1 / own[-1]

    def _settle(self, coordinates: np.ndarray, degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shrink = self._shrink[coordinates.dtype]
        return kernels.settle(coordinates, shrink, self._ones, degrees, *self._inverses)

    def _push(self, dual: np.ndarray, dtype: np.dtype) -> _Force:
        coordinates = self.gaps.adjoint(-dual, dtype)
        if not self._masked:
            return _Force(coordinates)
        diagonal = self.gaps.adjoint_diagonal(dual).astype(dtype)
        diagonal_coordinates = self._frame.of_diagonal(diagonal)
        coordinates += diagonal_coordinates
        if self._free is not None:
            coordinates *= self._free
        return _Force(coordinates, diagonal, diagonal_coordinates)

    def _gaps_under(self, force: _Force, start: np.ndarray, diagonal: np.ndarray, degrees: np.ndarray) -> np.ndarray:
        """Return the gaps that the step would leave, were the multiplier not to change."""
        measured, _ = self._settle(start + force.coordinates, degrees)
        if force.diagonal is None:
            return self.gaps.of(measured)
        reach = 1.0
        if self._free is not None:
            # The bias acts on VΛVᵀ, which yields further than X does.
            measured = self._free * measured + self.pace.ratio * force.coordinates
            reach += self.pace.ratio
        inside = measured - start - reach * force.diagonal_coordinates
        diagonal = diagonal + reach * force.diagonal + self._frame.diagonal(inside)
        return self.gaps.of(measured) - self.gaps.of_diagonal(diagonal)

    def _respond(self, dual: np.ndarray) -> np.ndarray:
        force = self._push(-dual, np.dtype(float))
        nothing = np.zeros_like(force.coordinates)
        return self._gaps_under(force, nothing, np.zeros(self._frame.size), nothing[0])

    def _next_dual(self, gaps: np.ndarray, fairness: Term) -> np.ndarray:
        """Take a proximal step on the multiplier. A constraint is a penalty of unknown weight."""
        response = self._response
        unforced = self.gaps.rotate(gaps) + response * self.gaps.rotate(self.dual)
        weight = fairness.weight * self.gaps.scale**2
        if fairness.radius == 0:
            return self.gaps.unrotate(unforced / response)
        if fairness.radius is not None:
            radius = fairness.radius / self.gaps.scale
            weight = kernels.ball_multiplier(unforced.ravel(), response.ravel(), radius)
        return self.gaps.unrotate(weight * unforced / (1 + weight * response))
