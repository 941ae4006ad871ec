"""Runs the iteration: chooses the precision, and stops on a duality gap."""

from dataclasses import replace

import numpy as np

from fairfolio.graphs.solvers.admm import flat
from fairfolio.graphs.solvers.admm.iteration import AdmmIteration
from fairfolio.graphs.solvers.admm.step_sizes import (
    StepSizeTuner,
    initial_step_sizes,
    warm_start_step_sizes,
)
from fairfolio.graphs.solvers.drift import Drift
from fairfolio.graphs.solvers.duality import certify
from fairfolio.graphs.solvers.problem import GraphSolution, Problem
from fairfolio.graphs.solvers.restart import Restart

# Iterations between extrapolations, and between gradients of the fit's remainder.
_CYCLE = 6
# A gap is costly, so the first is taken once the relative residual is this many tolerances.
_FIRST_CHECK = 12.0
# The gap aims below the tolerance, so that the optimum itself is well within it.
_GAP_SHARE = 0.3


class Admm:
    """Solves problems whose fit is penalised, each from where the last one ended."""

    def __init__(self, problem: Problem, restart: Restart | None = None) -> None:
        size = problem.size
        if restart is None:
            restart = Restart.at((1 - np.eye(size)) / (size - 1))
        self._below = np.tri(size, k=-1, dtype=bool)
        point = [restart.matrix[self._below], restart.matrix.diagonal(), restart.slack]
        step_sizes = restart.step_sizes or initial_step_sizes(problem)
        self._iteration = AdmmIteration(
            problem, step_sizes, np.concatenate(point, dtype=np.float32)
        )

    def restart(self) -> Restart:
        size, step_sizes = len(self._below), warm_start_step_sizes(self._iteration)
        point = self._iteration.point_at(step_sizes).astype(np.float32)
        edges, diagonal, slack = np.split(point, [-2 * size, -size])
        matrix = np.diag(diagonal / 2)
        matrix[self._below] = edges
        return Restart(matrix + matrix.T, slack.copy(), step_sizes)

    def minimise_alone(self, problem: Problem, tol: float, max_iter: int) -> GraphSolution:
        """Minimise a problem that is no stage of a search, and so may stop early if it is flat."""
        solution, cycles = None, 0
        if flat.is_flat(problem):
            most, gap = (max_iter - 1) // _CYCLE, _GAP_SHARE * tol
            solution, cycles = flat.stop_early(self._iteration, tol, gap, _CYCLE, most)
        solution = solution or self.minimise(problem, tol, max_iter - cycles * _CYCLE, cycles)
        return replace(solution, n_iter=solution.n_iter + cycles * _CYCLE)

    def minimise(
        self, problem: Problem, tol: float, max_iter: int, head_start: int = 0
    ) -> GraphSolution:
        """Iterate until b_G has settled and the gap is within ``tol``.

        ``head_start`` is the number of cycles already run, which bring the first gap forward.
        """
        iteration = self._iteration
        iteration.aim_at(problem)
        tuner, drift = StepSizeTuner(iteration), Drift(problem.groups)
        last = max(1, -(-max_iter // _CYCLE))
        check_below, check_by = _FIRST_CHECK * tol, max(30 - head_start, 20)
        for cycle in range(1, last + 1):
            iteration.cycle(min(_CYCLE, max_iter - (cycle - 1) * _CYCLE))
            if drift.groups is not None:
                drift.record(iteration.block_sums(drift.groups))
            residual = iteration.relative_residual()
            due = (residual < check_below or cycle >= check_by) and drift.settled(tol)
            if due or cycle == last:
                solution = certify(problem, iteration.weights(), iteration.multipliers())
                shortfall = solution.shortfall(problem, _GAP_SHARE * tol)
                if converged := shortfall <= 1 and drift.settled(tol, solution.adjacency):
                    break
                # The gap shrinks about as the residual does.
                check_below = residual * min(max(0.9 / max(shortfall, 1.0), 0.03), 0.7)
                check_by = cycle + 10 + cycle // 2
            iteration.widen_if_rounding_shows()
            tuner.after_cycle()
        return replace(solution, converged=converged, n_iter=min(cycle * _CYCLE, max_iter))
