"""The proximal step of everything but the signs: the fit, the degrees and the bias.

With the objective divided by ρ, the step from (V, v) is

    minimise  ‖X − V‖²/2 + ‖w − v‖²/2 + fit(X)²/(2·ratio) + fairness(X)
    such that X·1 = 1 + slack·w   (X·1 = 1 for a Laplacian)

where ratio = ρ/μ. The degrees belong here and not with the signs: the market's eigenvector is
nearly constant, so the fit almost repeats their constraint, and ADMM crawls between two blocks
that meet at so small an angle.
"""

import numpy as np

from fairfolio.graphs.solvers.admm import kernels
from fairfolio.graphs.solvers.admm.bias_step import BiasStep
from fairfolio.graphs.solvers.admm.frame import Frame
from fairfolio.graphs.solvers.admm.stiffness import SplitFit
from fairfolio.graphs.solvers.problem import Problem, Term
from fairfolio.graphs.solvers.restart import StepSizes


class SmoothStep:
    """The step for fixed step sizes. In the frame's coordinates the fit only shrinks each entry."""

    def __init__(self, problem: Problem, step_sizes: StepSizes) -> None:
        self.step_sizes = step_sizes
        self.fit = SplitFit(problem, step_sizes.ratio)
        groups = problem.groups if problem.bias else None
        spanned = np.ones((problem.size, 1)) if groups is None else groups.indicator
        self._frame = frame = Frame(self.fit.stiff.vectors, spanned)
        weights = frame.spread(*self.fit.stiff.weights(problem.formulation))
        shrink = step_sizes.ratio / (step_sizes.ratio + weights)
        self._shrink = {np.dtype(t): shrink.astype(t) for t in "fd"}

        self._slack = 0.0 if problem.laplacian else step_sizes.slack
        self._ones = ones = frame.axes.sum(axis=1)
        own = ones**2 @ shrink + 2 * self._slack**2
        system = np.diag(own[: frame.width]) + shrink[:, : frame.width] * np.outer(ones, ones)
        self._inverses = np.linalg.inv(system), 1 / own[-1]

        self.bias: BiasStep | None = None
        if groups is not None:
            self.bias = BiasStep(problem, groups, frame, step_sizes.ratio, weights, self._settle)

    def apply(self, lower: np.ndarray, slack: np.ndarray, fairness: Term) -> np.ndarray:
        """Replace V by X and v by w, in place. Return the degrees' multiplier over ρ."""
        frame = self._frame
        degrees = kernels.degree_target(frame.axes, slack, self._slack, frame.length)
        if self.bias:
            start, force, excess = self.bias.load(lower, degrees, fairness)
            lower.ravel()[:: frame.size + 1] -= excess
            pushed = start + force
        else:
            start = pushed = frame.of_matrix(lower)
        settled, pull = self._settle(pushed, degrees)
        settled -= start
        frame.add_to(lower, settled)
        return kernels.pull_slack(frame.axes, pull, slack, self._slack)

    def _settle(
        self, coordinates: np.ndarray, degrees: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        shrink = self._shrink[coordinates.dtype]
        return kernels.settle(coordinates, shrink, self._ones, degrees, *self._inverses)
