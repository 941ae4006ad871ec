"""The adaptive choice of ρ, and of the slack's scale.

ρ is about right when the scaled multiplier and the graph travel similar distances. What is best
depends on the share of *loose* nodes, whose degree is above 1: nearly none on market data at the
default weights, nearly all when a planted graph is recovered. The pairs of constants below hold
at those two ends, and were chosen by iteration counts on problems of both kinds.
"""

import numpy as np

from fairfolio.graphs.solvers.admm.iteration import Iteration
from fairfolio.graphs.solvers.admm.smooth_step import Pace
from fairfolio.graphs.solvers.problem import Problem

_BALANCE = (2.0, 0.4)
_SLACK = (0.5, 3.0)
_LEEWAY = 2.5
_POWER = 0.45
_WATCH_CYCLES = 3


def first_pace(problem: Problem) -> Pace:
    """Return a pace that suits market data."""
    if problem.formulation == "eigenbasis":
        # A large null space leaves the objective flat in most directions, which suits a small ρ.
        ranked = (len(problem.basis.values) + 1) / problem.size
        return Pace(min(0.2 * ranked**2, 10 / problem.fit.weight), _SLACK[0])
    spread = np.ptp(np.append(problem.basis.values, problem.basis.bulk_value))
    return Pace(max(0.15 * float(spread), 1e-3), _SLACK[0])


def pace_to_resume(iteration: Iteration) -> Pace:
    """Return a pace for the next problem: ρ ends lower than it is best to begin."""
    last = iteration.step.pace
    return Pace(float(np.sqrt(last.ratio * first_pace(iteration.problem).ratio)), last.slack)


class Pacer:
    """Watches the iteration over ever longer spells, so that the pace settles in the end."""

    def __init__(self, iteration: Iteration) -> None:
        self._iteration = iteration
        self._mark: tuple[np.ndarray, np.ndarray] | None = None
        self._cycles = 0
        self._due = 1
        # The eigenbasis form has one curvature, μ, and a ρ far below it only slows the run.
        self._least_ratio = 1e-13
        if iteration.problem.formulation == "eigenbasis":
            self._least_ratio = min(0.008, first_pace(iteration.problem).ratio / 2)

    def after_cycle(self) -> None:
        self._cycles += 1
        if self._cycles < self._due:
            return
        iteration, before = self._iteration, self._mark
        graph = iteration.projection()
        self._mark = graph, iteration.point - graph
        self._due = self._cycles + _WATCH_CYCLES + self._cycles // 8
        if before is None:
            return
        primal, dual = (
            float(np.linalg.norm(now - then)) for now, then in zip(self._mark, before, strict=True)
        )
        if primal + dual < 1e-12:
            return
        pace, loose = iteration.step.pace, iteration.loose_share()
        excess = float(np.clip(dual / max(primal, 1e-30) / _between(_BALANCE, loose), 1e-2, 1e2))
        slack = _between(_SLACK, loose)
        ratio = float(np.clip(pace.ratio * excess**_POWER, self._least_ratio, 1e6))
        if (
            abs(np.log(ratio / pace.ratio)) > _POWER * np.log(_LEEWAY)
            or not 1 / 2 < slack / pace.slack < 2
        ):
            iteration.change_pace(Pace(ratio, slack))
            self._mark, self._due = None, self._cycles + 1


def _between(ends: tuple[float, float], share: float) -> float:
    return float(ends[0] ** (1 - share) * ends[1] ** share)
