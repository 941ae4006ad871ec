"""The group bias in the proximal step: one multiplier for each pair of groups."""

import numpy as np

from fairfolio.graphs.bias import gaps_of_block_sums
from fairfolio.graphs.groups import Groups
from fairfolio.graphs.solvers.rowwise.edges import Edges, block_totals, lower_blocks


class Blocks:
    """Numbers the pairs of groups, and totals the edges of each."""

    def __init__(self, groups: Groups) -> None:
        self.groups = groups
        first, second = np.triu_indices(len(groups))
        self.count = len(first)
        self.numbers = np.empty((len(groups), len(groups)), np.uint32)
        self.numbers[first, second] = self.numbers[second, first] = range(self.count)
        self._ends_inside = 1 + np.eye(len(groups))
        self.of_edges = np.zeros(0, np.uint32)

    def follow(self, edges: Edges) -> None:
        codes = self.groups.codes
        pairs = (codes * len(self.groups)).take(edges.later) + codes.take(edges.earlier)
        self.of_edges = self.numbers.take(pairs)

    def totals(self, values: np.ndarray) -> np.ndarray:
        totals = np.zeros(self.count)
        block_totals(self.of_edges, values, totals)
        return totals

    def as_sums(self, totals: np.ndarray) -> np.ndarray:
        """Return ZᵀSZ, which counts an edge within a group twice."""
        return totals[self.numbers] * self._ends_inside


class GroupForces:
    """The penalty's gradient, which is the same on all edges of a block."""

    def __init__(self, blocks: Blocks, weight: float) -> None:
        self._blocks = blocks
        units = map(blocks.as_sums, np.eye(blocks.count))
        gaps = np.array([gaps_of_block_sums(unit, blocks.groups).ravel() for unit in units])
        # Halved, as an edge is two entries of S.
        self._hessian = weight / 2 * gaps @ gaps.T
        self.forces = np.zeros(blocks.count)

    def prepare(self, curvature: float) -> None:
        """Get ready for the blocks' present edges, and for steps of 1/``curvature``."""
        blocks, self._curvature = self._blocks, curvature
        # A force lowers a block's total by no more than this.
        self._yields = np.bincount(blocks.of_edges, minlength=blocks.count) / curvature
        system = np.eye(blocks.count) + self._hessian * self._yields
        self._response = np.linalg.solve(system, self._hessian)

    def apply(self, unclipped: np.ndarray, forces: np.ndarray) -> None:
        lower_blocks(
            self._blocks.of_edges, unclipped, (forces / self._curvature).astype(np.float32)
        )

    def update(self, unclipped: np.ndarray) -> float:
        """Take a step on the dual. Return about the squared distance that the edges moved."""
        unforced = self._blocks.totals(unclipped) + self._yields * self.forces
        change = self._response @ unforced - self.forces
        self.apply(unclipped, change)
        self.forces += change
        return float(self._yields @ change**2 / self._curvature)

    def matrix(self) -> np.ndarray:
        """Return the force on each pair of nodes."""
        codes = self._blocks.groups.codes
        by_group = self.forces.astype(np.float32)[self._blocks.numbers]
        return by_group.take(codes, axis=1).take(codes, axis=0)
