"""Accelerated proximal gradient steps, in float32 and on the candidate edges alone."""

import numpy as np
from scipy.linalg.blas import ssyr2k

from fairfolio.graphs.bias import disparity_gradient
from fairfolio.graphs.solvers.duality import Multipliers
from fairfolio.graphs.solvers.problem import Problem
from fairfolio.graphs.solvers.rowwise.edges import Edges
from fairfolio.graphs.solvers.rowwise.group_bias import Blocks, GroupForces
from fairfolio.graphs.solvers.rowwise.proximal_step import ProximalStep
from fairfolio.graphs.solvers.rowwise.simd import WIDTH
from fairfolio.graphs.solvers.rowwise.split import Split

_MOST_MOMENTUM = 0.82
# L is this multiple of the estimated curvature, and more while the steps oscillate.
_SAFETY = 1.15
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
        self._safety = self._safety_in_force = _SAFETY
        self._streak = 0
        self._edge_count = len(self.edges)

    def advance(self, screen: bool) -> None:
        """Take a step. With ``screen``, which the first needs, choose the candidates anew."""
        split, step = self._split, self._step
        # L changes only with the candidates, and an oscillation cannot wait.
        if screen := screen or self._safety > 1.15 * self._safety_in_force:
            self._safety_in_force = self._safety
            self._edge_count = int(np.count_nonzero(self._values[0])) or 1
            step.set_curvature(self._safety * split.curvature(self._edge_count))
        product = self.edges.times(self._values[1], split.columns)
        gradient = split.gradient(product)
        targets = step.targets(product, gradient)
        gradient *= 1 / step.curvature
        gradient[:, :WIDTH] = step.multipliers
        costs = self._screen(gradient) if screen else self.edges.sample(gradient, split.columns)
        ahead = self._values[1]
        unclipped = ahead - costs
        if self._bias and not screen:
            self._bias.apply(unclipped, self._bias.forces)
        self._extrapolate(step.take(self.edges, ahead, unclipped, targets))

    def relative_step(self) -> float:
        graph, _, step = self._values
        return float(np.sqrt((step @ step) / max(graph @ graph, 1e-30)))

    def likely_gap(self) -> float:
        """Estimate the duality gap for each node: its largest gradient, at 2.6 times the mean."""
        step = self._values[2]
        return 2.6 * self._step.curvature * float(np.sqrt(step @ step / self._edge_count))

    def block_sums(self) -> np.ndarray:
        assert self._blocks is not None
        return self._blocks.as_sums(self._blocks.totals(self._values[0]))

    def weights(self) -> np.ndarray:
        """Return S as a full matrix, whose degrees are not yet exact."""
        return self.edges.matrix(self._values[0])

    def multipliers(self, weights: np.ndarray) -> Multipliers:
        problem, curvature = self._problem, self._step.curvature
        forces = curvature * self._step.multipliers.astype(float)
        shift = self._split.shift_with(weights, forces[:, 1:], curvature)
        degrees = 0.5 - forces[:, 0] / np.sqrt(problem.size)
        if problem.bias is None or problem.groups is None:
            return Multipliers(shift, degrees, None, 0.0)
        weight = problem.fairness.weight
        gradient = disparity_gradient(weights, problem.groups, problem.bias)
        # R is quadratic, so it is half the product of S and its gradient.
        norm = np.sqrt(max(np.vdot(gradient, weights) / 2, 0.0))
        gradient *= weight / 2
        return Multipliers(shift, degrees, gradient, float(weight * norm))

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

    def _extrapolate(self, new: np.ndarray) -> None:
        """Add momentum, which starts again if it points uphill or the steps swing to and fro."""
        graph, ahead, last_step = self._values
        step, change = new - ahead, new - graph
        self._streak = 1 if step @ change < 0 else self._streak + 1
        agreement = step @ last_step
        if agreement < 0:
            self._safety, self._streak = 1.1 * self._safety, min(self._streak, 3)
        elif agreement > 0.5 * np.sqrt((step @ step) * (last_step @ last_step)):
            self._safety = max(0.95 * self._safety, _SAFETY)
        momentum = min(self._streak / (self._streak + 2.5), _MOST_MOMENTUM)
        change *= momentum
        graph[:], last_step[:] = new, step
        np.add(new, change, out=ahead)
