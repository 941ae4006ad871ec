"""Choosing ADMM's step sizes, and adapting them as it runs.

The penalty parameter ρ is about right when the scaled multiplier and the graph move by similar
distances. The best ratio of the two depends on the share of nodes whose degree constraint is
inactive (a degree above 1). That share is nearly 0 on market data at the default weights, and
nearly 1 when a planted graph is recovered. Each pair of constants below gives the values for those
two cases, chosen by counting iterations on problems of both kinds.
"""

import numpy as np

from fairfolio.graphs.solvers.admm.iteration import AdmmIteration
from fairfolio.graphs.solvers.problem import Problem
from fairfolio.graphs.solvers.restart import StepSizes

_DISTANCE_RATIO = (2.0, 0.4)
_SLACK = (0.5, 3.0)
_TOLERATED_FACTOR = 2.5
_POWER = 0.45
_CYCLES_BETWEEN_CHECKS = 3


def initial_step_sizes(problem: Problem) -> StepSizes:
    """Return step sizes that suit market data."""
    if problem.formulation == "eigenbasis":
        # A large null space leaves the objective flat in most directions, which suits a small ρ.
        ranked = (len(problem.basis.values) + 1) / problem.size
        return StepSizes(min(0.2 * ranked**2, 10 / problem.fit.weight), _SLACK[0])
    spread = np.ptp(np.append(problem.basis.values, problem.basis.bulk_value))
    return StepSizes(max(0.15 * float(spread), 1e-3), _SLACK[0])


def warm_start_step_sizes(iteration: AdmmIteration) -> StepSizes:
    """Return step sizes for the next problem, with ρ raised because a run ends with it too low."""
    last = iteration.step.step_sizes
    return StepSizes(
        float(np.sqrt(last.ratio * initial_step_sizes(iteration.problem).ratio)), last.slack
    )


class StepSizeTuner:
    """Adapts the step sizes at ever longer intervals, so that they settle in the end."""

    def __init__(self, iteration: AdmmIteration) -> None:
        self._iteration = iteration
        self._checkpoint: tuple[np.ndarray, np.ndarray] | None = None
        self._cycles = 0
        self._next_check = 1
        # The eigenbasis form has one curvature, μ, and a ρ far below it only slows the run.
        self._least_ratio = 1e-13
        if iteration.problem.formulation == "eigenbasis":
            self._least_ratio = min(0.008, initial_step_sizes(iteration.problem).ratio / 2)

    def after_cycle(self) -> None:
        """Change the step sizes if a check is due and finds them far from their best values."""
        self._cycles += 1
        if self._cycles < self._next_check:
            return
        iteration, before = self._iteration, self._checkpoint
        graph = iteration.projection()
        self._checkpoint = graph, iteration.point - graph
        self._next_check = self._cycles + _CYCLES_BETWEEN_CHECKS + self._cycles // 8
        if before is None:
            return
        primal, dual = (
            float(np.linalg.norm(now - then))
            for now, then in zip(self._checkpoint, before, strict=True)
        )
        if primal + dual < 1e-12:
            return
        step_sizes, loose = iteration.step.step_sizes, iteration.loose_share()
        excess = float(
            np.clip(dual / max(primal, 1e-30) / _interpolate(_DISTANCE_RATIO, loose), 1e-2, 1e2)
        )
        slack = _interpolate(_SLACK, loose)
        ratio = float(np.clip(step_sizes.ratio * excess**_POWER, self._least_ratio, 1e6))
        if (
            abs(np.log(ratio / step_sizes.ratio)) > _POWER * np.log(_TOLERATED_FACTOR)
            or not 1 / 2 < slack / step_sizes.slack < 2
        ):
            iteration.set_step_sizes(StepSizes(ratio, slack))
            self._checkpoint, self._next_check = None, self._cycles + 1


def _interpolate(ends: tuple[float, float], share: float) -> float:
    return float(ends[0] ** (1 - share) * ends[1] ** share)
