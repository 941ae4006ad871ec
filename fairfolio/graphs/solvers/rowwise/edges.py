"""The candidate edges: those that have weight, or nearly do. All the others stay at zero."""

from typing import Self

import numpy as np

from fairfolio.graphs.solvers.compiled import compiled

_ZERO = np.float32(0)


class Edges:
    """Pairs of nodes, ``later`` > ``earlier``, in order of both. Values are arrays in that order.

    Node i's neighbours are ``neighbours[starts[i]:starts[i + 1]]``, and ``numbers`` gives the
    position of each of those edges.
    """

    def __init__(self, size: int, later: np.ndarray, earlier: np.ndarray) -> None:
        self.size, self.later, self.earlier = size, later, earlier
        # Where each edge is in a flattened N × N matrix.
        self.positions = later.astype(np.intp) * size + earlier
        self.starts = np.zeros(size + 1, np.int64)
        self.neighbours, self.numbers = np.empty((2, 2 * len(later)), np.uint32)
        _list_by_node(later, earlier, self.starts, self.neighbours, self.numbers)

    @classmethod
    def below(cls, costs: np.ndarray, limit: float) -> Self:
        """Return the pairs whose entry in the lower triangle of ``costs`` is below ``limit``."""
        size = len(costs)
        later, earlier = np.empty((2, size * size // 2 + 1), np.uint32)
        count = _find_below(costs, np.float32(limit), later, earlier)
        return cls(size, later[:count].copy(), earlier[:count].copy())

    def __len__(self) -> int:
        return len(self.later)

    def matrix(self, values: np.ndarray) -> np.ndarray:
        matrix = np.zeros((self.size, self.size))
        matrix.put(self.positions, values)
        return matrix + matrix.T

    def multiply(self, values: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
        """Write S·columns, for the symmetric S with these values."""
        out.fill(0)
        _multiply(self.starts, self.neighbours, self.numbers, values, columns, out)

    def sample(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Return the edges' entries of left·rightᵀ + right·leftᵀ."""
        values = np.empty(len(self), np.float32)
        _sample(self.later, self.earlier, left, right, values)
        return values

    def carry(self, values: np.ndarray, other: "Edges") -> np.ndarray:
        """Return the rows of ``values`` laid out for ``other``, with zeros on its new edges."""
        carried = np.zeros((len(values), len(other)), np.float32)
        _carry(self.positions, values, other.positions, carried)
        return carried


@compiled
def _find_below(
    costs: np.ndarray, limit: np.float32, later: np.ndarray, earlier: np.ndarray
) -> int:
    count = np.uint64(0)
    for i in range(len(costs)):
        for j in range(i):
            # Written either way and kept by counting, as a branch would often be mispredicted.
            later[count], earlier[count] = i, j
            count += np.uint64(costs[i, j] < limit)
    return int(count)


@compiled
def _list_by_node(
    later: np.ndarray,
    earlier: np.ndarray,
    starts: np.ndarray,
    neighbours: np.ndarray,
    numbers: np.ndarray,
) -> None:
    for edge in range(len(later)):
        starts[later[edge]] += 1
        starts[earlier[edge]] += 1
    for i in range(1, len(starts)):
        starts[i] += starts[i - 1]
    # Each node's list fills from its end, which leaves ``starts`` at its start.
    for edge in range(len(later) - 1, -1, -1):
        i, j = later[edge], earlier[edge]
        starts[i] -= 1
        neighbours[starts[i]], numbers[starts[i]] = j, edge
        starts[j] -= 1
        neighbours[starts[j]], numbers[starts[j]] = i, edge


@compiled
def _multiply(
    starts: np.ndarray,
    neighbours: np.ndarray,
    numbers: np.ndarray,
    values: np.ndarray,
    columns: np.ndarray,
    out: np.ndarray,
) -> None:
    nodes, weights = np.zeros(len(out) + 4, np.uint32), np.zeros(len(out) + 4, np.float32)
    for i in range(len(out)):
        count = 0
        for at in range(starts[i], starts[i + 1]):
            nodes[count], weights[count] = neighbours[at], values[numbers[at]]
            count += weights[count] != 0
        for k in range(count, count + 4):
            weights[k] = _ZERO
        # Four neighbours at a time, so that the sum is read and written a quarter as often.
        for k in range(0, count, 4):
            p, q, r, s = nodes[k], nodes[k + 1], nodes[k + 2], nodes[k + 3]
            w, x, y, z = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
            for a in range(out.shape[1]):
                out[i, a] += (
                    w * columns[p, a] + x * columns[q, a] + y * columns[r, a] + z * columns[s, a]
                )


@compiled
def _sample(
    later: np.ndarray, earlier: np.ndarray, left: np.ndarray, right: np.ndarray, out: np.ndarray
) -> None:
    for edge in range(len(out)):
        i, j, total = later[edge], earlier[edge], _ZERO
        for a in range(left.shape[1]):
            total += left[i, a] * right[j, a] + right[i, a] * left[j, a]
        out[edge] = total


@compiled
def _carry(positions: np.ndarray, values: np.ndarray, wanted: np.ndarray, out: np.ndarray) -> None:
    at = 0
    for edge in range(len(wanted)):
        while at < len(positions) and positions[at] < wanted[edge]:
            at += 1
        if at < len(positions) and positions[at] == wanted[edge]:
            for row in range(len(values)):
                out[row, edge] = values[row, at]
