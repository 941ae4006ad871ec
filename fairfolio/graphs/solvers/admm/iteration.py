"""The Douglas–Rachford form of ADMM between the smooth step and the signs.

One vector x holds both primal and dual: its projection z onto the signs is the graph, and
ρ(z − x) the multiplier. An iteration is x ← x + relaxation·(smooth_step(2z − x) − z).
"""

from dataclasses import replace

import numpy as np

from fairfolio.graphs.groups import Groups
from fairfolio.graphs.solvers.admm import kernels
from fairfolio.graphs.solvers.admm.anderson import Anderson
from fairfolio.graphs.solvers.admm.eigenbasis_step import smooth_step_for
from fairfolio.graphs.solvers.duality import Multipliers
from fairfolio.graphs.solvers.problem import Problem
from fairfolio.graphs.solvers.restart import StepSizes

_RELAXATION = 1.85
_FLOAT32_FLOOR = 1e-5


class AdmmIteration:
    """The state x: the packed matrix, then the slack of each degree, then the bias's multiplier."""

    def __init__(self, problem: Problem, step_sizes: StepSizes, point: np.ndarray) -> None:
        size = problem.size
        self._edge_count = size * (size - 1) // 2
        self._primal_count = self._edge_count + 2 * size
        self.problem = problem
        self.step = smooth_step_for(problem, step_sizes)
        self._hold(point)
        self.aim_at(problem)

    @property
    def point(self) -> np.ndarray:
        return self._state[: self._primal_count]

    @property
    def rho(self) -> float:
        return self.step.step_sizes.ratio * self.problem.fit.weight

    def relative_residual(self) -> float:
        """Return how far the last cycle moved x, beside the size of the graph."""
        size = kernels.positive_norm(self._state[: self._edge_count])
        return self._anderson.residual / max(size, 0.5)

    def block_sums(self, groups: Groups) -> np.ndarray:
        to_nodes = np.zeros((len(groups), self.problem.size), self._state.dtype)
        kernels.sums_to_groups(self._state, groups.codes, to_nodes)
        sums = to_nodes @ groups.indicator
        return sums + sums.T

    def aim_at(self, problem: Problem) -> None:
        """Go on from here with other weights, at the same ρ/μ."""
        rebuild = problem.bias != self.problem.bias
        self.problem = problem
        if rebuild:
            self.step = smooth_step_for(problem, self.step.step_sizes)
            self._hold(self.point)
        self._fairness = replace(problem.fairness, weight=problem.fairness.weight / self.rho)
        # With X·1 fixed, ΣA is a cost on the slack alone, or on a Laplacian's diagonal.
        self._cost = np.inf if problem.unit_degrees else problem.sparsity / self.rho
        self._anderson.forget()

    def widen_if_rounding_shows(self) -> None:
        """Go from float32 to float64 before rounding stalls the iteration."""
        if self._state.dtype == np.float32:
            largest = np.linalg.norm(self.point)
            if self.step.bias:
                largest += 10 * np.linalg.norm(self.step.bias.dual)
            if self._anderson.residual < _FLOAT32_FLOOR * largest:
                self._hold(self.point.astype(float))

    def point_at(self, step_sizes: StepSizes) -> np.ndarray:
        """Return the x that stands for the same graph and multipliers at other step sizes."""
        primal, stretch = self.projection(), step_sizes.slack / self.step.step_sizes.slack
        dual = (self.point - primal) * (self.step.step_sizes.ratio / step_sizes.ratio)
        primal[-self.problem.size :] /= stretch
        dual[-self.problem.size :] *= stretch
        return primal + dual

    def set_step_sizes(self, step_sizes: StepSizes) -> None:
        before, point = self.step, self.point_at(step_sizes)
        self.step = smooth_step_for(self.problem, step_sizes)
        if self.step.bias and before.bias:
            self.step.bias.take_dual_from(before.bias)
        self._hold(point)
        self.aim_at(self.problem)

    def loose_share(self) -> float:
        """Return the share of nodes whose degree is above 1."""
        return np.count_nonzero(self._projected_ends()) / self.problem.size

    def degrees(self) -> np.ndarray:
        """Return the degrees that z's diagonal and slack call for."""
        diagonal, slack = self._projected_ends().astype(float)
        return 1 - diagonal + self.step.step_sizes.slack * slack

    def projection(self) -> np.ndarray:
        """Return z, laid out as ``point``."""
        edges = np.maximum(self._state[: self._edge_count], 0)
        return np.concatenate([edges, self._projected_ends().ravel()])

    def cycle(self, length: int) -> None:
        """Take a few iterations on one gradient of the fit's remainder, then extrapolate."""
        state, work, ends = self._state, self._work, self._ends
        relaxation = state.dtype.type(_RELAXATION)
        self._start[:] = state
        self._refresh_push(self._push)
        for _ in range(length):
            projected = self._projected_ends()
            moved = self._smooth_step(work, self._push, projected)[0]
            kernels.advance(state, work, relaxation)
            ends += relaxation * (moved - projected)
        bias = self.step.bias
        if bias:
            state[self._primal_count :] = bias.effect()
        self._anderson.improve(self._start, state)
        if bias:
            bias.set_effect(state[self._primal_count :])

    def weights(self) -> np.ndarray:
        """Return z as a full matrix, whose degrees are not yet exact."""
        weights = np.zeros(self._work.shape)
        kernels.positive_part(self._state, weights)
        kernels.mirror(weights)
        return weights

    def multipliers(self) -> Multipliers:
        """Take one smooth step in float64, off the record, for a bound on the optimum."""
        step, projected = self.step, self._projected_ends()
        if step.fit.has_remainder:
            # The bound needs the remainder's gradient at X, which z only approaches.
            self._refresh_push(self._push)
            self._smooth_step(self._work, self._push, projected)
            self._push[:] = self._work
            step.fit.replace_by_gradient(self._push)
        shift = np.zeros(self._work.shape)
        _, pull = self._smooth_step(shift, self._push, projected)
        kernels.mirror(shift)
        if step.bias is None:
            return Multipliers(shift, self.rho * pull, None, 0.0)
        multipliers = Multipliers(shift, self.rho * pull, *step.bias.multiplier(self.rho))
        step.bias.set_effect(self._state[self._primal_count :])
        return multipliers

    def _hold(self, point: np.ndarray) -> None:
        size = self.problem.size
        effect = self.step.bias.effect() if self.step.bias else np.zeros(0)
        self._state = np.concatenate([point, effect], dtype=point.dtype)
        self._ends = self._state[self._edge_count : self._primal_count].reshape(2, size)
        self._start = np.empty_like(self._state)
        self._work, self._push = np.zeros((2, size, size), point.dtype)
        self._anderson = Anderson(self._state)

    def _projected_ends(self) -> np.ndarray:
        """Return z's diagonal and slack. A Laplacian has only the one, an adjacency the other."""
        projected = np.zeros_like(self._ends)
        if self.problem.laplacian:
            np.minimum(self._ends[0] + self._cost, 0, out=projected[0])
        else:
            np.maximum(self._ends[1] - self.step.step_sizes.slack * self._cost, 0, out=projected[1])
        return projected

    def _refresh_push(self, push: np.ndarray) -> None:
        if self.step.fit.has_remainder:
            kernels.positive_part(self._state, push)
            push.ravel()[:: len(push) + 1] = self._projected_ends()[0]
            self.step.fit.replace_by_gradient(push)

    def _smooth_step(
        self, work: np.ndarray, push: np.ndarray, projected: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Leave X in ``work``. Return its diagonal and slack, and the degrees' multiplier."""
        diagonal = work.ravel()[:: len(work) + 1]
        ends = 2 * projected - self._ends
        kernels.reflect(self._state, push, work)
        np.subtract(ends[0], push.diagonal(), out=diagonal)
        pull = self.step.apply(work, ends[1], self._fairness)
        ends[0] = diagonal
        if self.problem.laplacian:
            ends[1] = 0
        return ends, pull
