"""The group bias in the proximal step: one multiplier for each *block*, a pair of groups."""

import numpy as np

from fairfolio.graphs.groups import Groups
from fairfolio.graphs.solvers.compiled import compiled
from fairfolio.graphs.solvers.rowwise.edges import Edges


class Blocks:
    """Knows each edge's block, as a position in a flattened G × G table."""

    def __init__(self, groups: Groups) -> None:
        self.groups = groups
        self._codes = groups.codes.astype(np.uint32)
        self.of_edges = np.zeros(0, np.uint32)

    def follow(self, edges: Edges) -> None:
        rows = self._codes * np.uint32(len(self.groups))
        self.of_edges = rows.take(edges.later) + self._codes.take(edges.earlier)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Return ZᵀSZ, for the S that has the positive part of these values."""
        return _block_sums(self.of_edges, values, len(self.groups))


class GroupForces:
    """The penalty's gradient, which is the same on all edges of a block.

    R_G compares a block's mean weight with those within its two groups, and with no other. So the
    G means within groups solve a small linear system, and each of the others follows from two.
    """

    def __init__(self, blocks: Blocks, weight: float) -> None:
        count = len(blocks.groups)
        self._blocks, self._per_pair = blocks, 1 / blocks.groups.pairs
        # A block's force for each unit of gap. An edge within a group counts twice in its mean.
        self._stiffness = weight / (2 * count * (count - 1)) * self._per_pair * (1 + np.eye(count))
        self.forces = np.zeros((count, count))

    def prepare(self, curvature: float) -> None:
        """Get ready for the blocks' present edges, and for steps of 1/``curvature``."""
        blocks, self._curvature = self._blocks, curvature
        edges = blocks.sums(np.ones(len(blocks.of_edges), np.float32))
        # A force lowers a block's mean by no more than this.
        self._yields = edges * self._per_pair / curvature
        give = self._stiffness * self._yields
        within, self._kept = give.diagonal()[:, None], 1 / (1 + 2 * give)
        np.fill_diagonal(self._kept, 0.0)
        shared = give * self._kept
        own = 1 + within[:, 0] * (len(give) - 1 - shared.sum(axis=1))
        self._inverse = np.linalg.inv(np.diag(own) - within * shared)

    def apply(self, unclipped: np.ndarray) -> None:
        """Lower the edges by the present forces."""
        _lower_blocks(self._blocks.of_edges, unclipped, self.forces, 1 / self._curvature)

    def update(self, unclipped: np.ndarray) -> float:
        """Take a step on the dual. Return about the squared distance that the edges moved."""
        change = self._blocks.sums(unclipped)
        moved = _next_forces(
            change,
            self.forces,
            self._per_pair,
            self._stiffness,
            self._yields,
            self._kept,
            self._inverse,
        )
        _lower_blocks(self._blocks.of_edges, unclipped, change, 1 / self._curvature)
        return moved / self._curvature

    def matrix(self) -> np.ndarray:
        """Return the force on each pair of nodes."""
        codes = self._blocks.groups.codes
        return self.forces.astype(np.float32).take(codes, axis=1).take(codes, axis=0)


@compiled
def _next_forces(
    sums: np.ndarray,
    forces: np.ndarray,
    per_pair: np.ndarray,
    stiffness: np.ndarray,
    yields: np.ndarray,
    kept: np.ndarray,
    inverse: np.ndarray,
) -> float:
    """Set the forces to the gradient at the means that they leave, and ``sums`` to their change."""
    count = len(sums)
    unforced, loads, within = sums, np.zeros(count), np.zeros(count)
    for g in range(count):
        for h in range(count):
            unforced[g, h] = sums[g, h] * per_pair[g, h] + yields[g, h] * forces[g, h]
            loads[g] += kept[g, h] * unforced[g, h]
        loads[g] = unforced[g, g] + stiffness[g, g] * yields[g, g] * loads[g]
    for g in range(count):
        for h in range(count):
            within[g] += inverse[g, h] * loads[h]
    moved = 0.0
    for g in range(count):
        gaps = 0.0
        for h in range(count):
            if h != g:
                ends = within[g] + within[h]
                mean = kept[g, h] * (unforced[g, h] + stiffness[g, h] * yields[g, h] * ends)
                gaps += within[g] - mean
                sums[g, h] = stiffness[g, h] * (2 * mean - ends) - forces[g, h]
        sums[g, g] = stiffness[g, g] * gaps - forces[g, g]
        for h in range(count):
            forces[g, h] += sums[g, h]
            moved += yields[g, h] / per_pair[g, h] * sums[g, h] ** 2 / 2
    return moved


@compiled
def _block_sums(blocks: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    totals, sums = np.zeros(count * count), np.empty((count, count))
    for edge in range(len(blocks)):
        totals[blocks[edge]] += max(values[edge], np.float32(0))
    for g in range(count):
        for h in range(count):
            sums[g, h] = totals[g * count + h] + totals[h * count + g]
    return sums


@compiled
def _lower_blocks(blocks: np.ndarray, values: np.ndarray, forces: np.ndarray, step: float) -> None:
    count = len(forces)
    amounts = np.empty(count * count, np.float32)
    for g in range(count):
        for h in range(count):
            amounts[g * count + h] = step * forces[g, h]
    for edge in range(len(blocks)):
        values[edge] -= amounts[blocks[edge]]
