"""Accelerated proximal gradient steps, in float32 and on the candidate edges alone."""

import math

import numpy as np
from scipy.linalg.blas import ssyr2k

from fairfolio.graphs.solvers.compiled import compiled
from fairfolio.graphs.solvers.duality import Multipliers, multipliers_at
from fairfolio.graphs.solvers.problem import Problem
from fairfolio.graphs.solvers.rowwise.edges import Edges
from fairfolio.graphs.solvers.rowwise.group_bias import Blocks, GroupForces
from fairfolio.graphs.solvers.rowwise.proximal_step import ProximalStep
from fairfolio.graphs.solvers.rowwise.simd import aligned_zeros
from fairfolio.graphs.solvers.rowwise.split import Split

# The most momentum, and L as a multiple of the estimated curvature until the steps oscillate.
# The remainder is tame in a small graph, where the axes hold more, unless a node bias is stiff.
_PACE_IF_TAME, _USUAL_PACE = (0.71, 1.0), (0.82, 1.15)
_MOST_TAME_NODES, _MOST_TAME_BIAS = 199, 2.0
# A pair is a candidate if a step would leave it within this share of the mean weight from entering.
_MARGIN = 0.1


class RowwiseIteration:
    """Holds the graph S, the extrapolated graph S̄ and the last step S − S̄, each by edge."""

    def __init__(self, problem: Problem, graph: np.ndarray) -> None:
        self._problem, self._split = problem, Split(problem)
        self.edges = Edges.below(np.negative(graph, dtype=np.float32, order="C"), 0.0)
        weights = graph.take(self.edges.positions)
        self._values = np.array([weights, weights, 0 * weights], np.float32)
        self._blocks = self._bias = None
        if problem.groups is not None:
            self._blocks = Blocks(problem.groups)
            if problem.bias == "group":
                self._bias = GroupForces(self._blocks, problem.fairness.weight)
        self._step = ProximalStep(self._split, self._bias)
        tame = problem.size <= _MOST_TAME_NODES and self._split.bias_stiffness() < _MOST_TAME_BIAS
        self.most_momentum, self._least_safety = _PACE_IF_TAME if tame else _USUAL_PACE
        self._safety = self._safety_in_force = self._least_safety
        self._streak, self._squared_step, self._squared_size = 0, 0.0, 0.0
        self._product = aligned_zeros(*self._split.columns.shape)
        self._edge_count = len(self.edges)

    def advance(self, screen: bool) -> None:
        """Take a step. With ``screen``, which the first needs, choose the candidates anew."""
        split, step = self._split, self._step
        # L changes only with the candidates, and an oscillation cannot wait.
        if screen := screen or self._safety > 1.15 * self._safety_in_force:
            self._safety_in_force = self._safety
            self._edge_count = int(np.count_nonzero(self._values[0])) or 1
            step.set_curvature(self._safety * split.curvature(self._edge_count))
        self.edges.multiply(self._values[1], split.columns, self._product)
        gradient, targets = split.gradient(self._product, step.multipliers, step.curvature)
        costs = self._screen(gradient) if screen else self.edges.sample(gradient, split.columns)
        ahead = self._values[1]
        unclipped = ahead - costs
        if self._bias and not screen:
            self._bias.apply(unclipped)
        step.take(self.edges, ahead, unclipped, targets)
        self._extrapolate(unclipped)

    def relative_step(self) -> float:
        return math.sqrt(self._squared_step / max(self._squared_size, 1e-30))

    def likely_gap(self) -> float:
        """Estimate the duality gap for each node: its largest gradient, at 2.6 times the mean."""
        return 2.6 * self._step.curvature * math.sqrt(self._squared_step / self._edge_count)

    def block_sums(self) -> np.ndarray:
        assert self._blocks is not None
        return self._blocks.sums(self._values[0])

    def weights(self) -> np.ndarray:
        """Return S as a full matrix, whose degrees are not yet exact."""
        return self.edges.matrix(self._values[0])

    def multipliers(self, weights: np.ndarray) -> Multipliers:
        problem, curvature = self._problem, self._step.curvature
        forces = curvature * self._step.multipliers.astype(float)
        shift = self._split.shift_with(weights, forces[:, 1:], curvature)
        degrees = 0.5 - forces[:, 0] / np.sqrt(problem.size)
        return multipliers_at(problem, weights, shift, degrees)

    def _screen(self, gradient: np.ndarray) -> np.ndarray:
        """Price every pair of nodes, and return the gradient over L on the new candidates."""
        size, before = self._problem.size, self.edges
        costs = self._bias.matrix() if self._bias else np.zeros((size, size), np.float32)
        # BLAS reads the transposes, and so fills the lower triangle.
        keep = 1 / self._step.curvature
        ssyr2k(1.0, self._split.columns.T, gradient.T, keep, costs.T, trans=1, overwrite_c=True)
        held = before.positions.compress(self._values[0] + np.abs(self._values[1]) > 0)
        by_position = costs.ravel()
        held_costs, by_position[held] = by_position[held], -np.inf
        self.edges = Edges.below(costs, _MARGIN * size / (2 * self._edge_count))
        by_position[held] = held_costs
        self._values = before.carry(self._values, self.edges)
        if self._blocks:
            self._blocks.follow(self.edges)
        if self._bias:
            self._bias.prepare(self._step.curvature)
        return by_position[self.edges.positions]

    def _extrapolate(self, unclipped: np.ndarray) -> None:
        """Add momentum, which starts again if it points uphill or the steps swing to and fro."""
        last_squared_step = self._squared_step
        self._squared_step, self._squared_size, progress, agreement = _measure_step(
            unclipped, self._values
        )
        self._streak = 1 if progress < 0 else self._streak + 1
        if agreement < 0:
            self._safety, self._streak = 1.1 * self._safety, min(self._streak, 3)
        elif agreement > 0.5 * math.sqrt(self._squared_step * last_squared_step):
            self._safety = max(0.95 * self._safety, self._least_safety)
        momentum = min(self._streak / (self._streak + 2.5), self.most_momentum)
        _move(unclipped, self._values, momentum)


@compiled
def _measure_step(unclipped: np.ndarray, values: np.ndarray) -> tuple[float, float, float, float]:
    """Return ‖step‖², ‖S‖², and the step's products with the change in S and with the last step."""
    zero = squared_step = squared_size = progress = agreement = np.float32(0)
    for edge in range(len(unclipped)):
        new = max(unclipped[edge], zero)
        step = new - values[1, edge]
        squared_step += step * step
        squared_size += new * new
        progress += step * (new - values[0, edge])
        agreement += step * values[2, edge]
    return float(squared_step), float(squared_size), float(progress), float(agreement)


@compiled
def _move(unclipped: np.ndarray, values: np.ndarray, momentum: float) -> None:
    for edge in range(len(unclipped)):
        new = max(unclipped[edge], np.float32(0))
        values[2, edge] = new - values[1, edge]
        values[1, edge] = new + np.float32(momentum) * (new - values[0, edge])
        values[0, edge] = new
