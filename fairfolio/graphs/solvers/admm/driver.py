"""Runs the iteration: chooses ρ and the precision, and stops on a duality gap."""

from dataclasses import dataclass, replace

import numpy as np

from fairfolio.graphs.solvers.admm.iteration import CYCLE, Iteration
from fairfolio.graphs.solvers.admm.pacing import Pacer, first_pace
from fairfolio.graphs.solvers.admm.smooth_step import Pace
from fairfolio.graphs.solvers.drift import Drift
from fairfolio.graphs.solvers.duality import certify
from fairfolio.graphs.solvers.problem import Problem, Solution

# Below this residual, relative to the state, float32 rounding would stall the iteration.
SINGLE_PRECISION_FLOOR = 1e-5
GAP_SHARE = 0.7
TRIGGER = 30.0
DEBUG = False


@dataclass(frozen=True)
class Restart:
    """Where an iteration ended: its matrix x, the slack of the degrees, and its pace."""

    matrix: np.ndarray
    slack: np.ndarray
    pace: Pace

    def moved(self, origins: np.ndarray) -> "Restart":
        """Carry over to other nodes: ``origins`` has each one's old index, or -1 if it is new."""
        new = origins < 0
        matrix, slack = self.matrix[np.ix_(origins, origins)], self.slack[origins]
        matrix[new, :] = matrix[:, new] = slack[new] = 0.0
        return replace(self, matrix=matrix, slack=slack)


class Admm:
    """Solves problems whose fit is penalised, each from where the last one ended."""

    def __init__(self, problem: Problem, restart: Restart | None = None) -> None:
        size = problem.size
        if restart is None:
            restart = Restart((1 - np.eye(size)) / (size - 1), np.zeros(size), first_pace(problem))
        below = np.tri(size, k=-1, dtype=bool)
        point = [restart.matrix[below], restart.matrix.diagonal(), restart.slack]
        self._iteration = Iteration(problem, restart.pace, np.concatenate(point, dtype=np.float32))

    def restart(self) -> Restart:
        iteration = self._iteration
        size = iteration.problem.size
        edges, diagonal, slack = np.split(iteration.point.astype(np.float32), [-2 * size, -size])
        matrix = np.zeros((size, size), np.float32)
        matrix[np.tri(size, k=-1, dtype=bool)] = edges
        return Restart(matrix + matrix.T + np.diag(diagonal), slack, iteration.step.pace)

    def minimise(self, problem: Problem, tol: float, max_iter: int) -> Solution:
        iteration = self._iteration
        iteration.aim_at(problem)
        pacer, drift = Pacer(iteration), Drift(problem.groups)
        cycles = max(1, max_iter // CYCLE)
        check_below, check_by = TRIGGER * tol, 30
        for cycle in range(1, cycles + 1):
            iteration.cycle()
            residual = iteration.residual / iteration.graph_norm()
            if drift.groups is not None:
                drift.record(iteration.block_sums(drift.groups))
            settled = drift.settled(tol)
            if (settled and (residual < check_below or cycle >= check_by)) or cycle == cycles:
                solution = certify(problem, iteration.weights(), iteration.multipliers())
                shortfall = solution.shortfall(problem, GAP_SHARE * tol)
                if DEBUG: print(cycle * CYCLE, "res %.1e short %.2f ratio %.3g" % (residual, shortfall, iteration.step.pace.ratio), iteration.point.dtype, solution.upper, solution.fit)
                if shortfall <= 1:
                    break
                check_below = residual * np.clip(0.9 / shortfall, 0.03, 0.7)
                check_by = cycle + 10 + cycle // 2
            if iteration.is_single and iteration.residual < SINGLE_PRECISION_FLOOR * np.linalg.norm(iteration.point):
                iteration.use_double_precision()
            pacer.after_cycle()
        return replace(solution, converged=settled and shortfall <= 1, n_iter=cycle * CYCLE)
