"""The solver for small graphs: Newton's method on a guess at the edges that have weight.

With the edges known, the optimum solves one linear system. Each step solves it, drops the edges
that came out negative and adds those that would lower the objective. Once nothing changes, the
graph is optimal. This is the primal-dual active-set method (Hintermüller, Ito and Kunisch, 2002).
It can cycle, so it may give up.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.linalg import blas, lapack

from fairfolio.graphs.bias import node_contrasts
from fairfolio.graphs.solvers.compiled import compiled
from fairfolio.graphs.solvers.duality import certify, multipliers_at
from fairfolio.graphs.solvers.problem import GraphSolution, Problem

# A degree below 1 is penalised so heavily that it falls short by about 1e-8.
_DEGREE_WEIGHT = 5e7
# Keeps the system positive definite beside the rounding errors of that weight.
_RIDGE = 1e-6
# An edge enters only if its gradient is below minus this, which rounding cannot cause.
_LEAST_GAIN = 2e-7
# A step costs the cube of the number of edges, and beyond this many ADMM is the faster.
_MOST_EDGES = 650
# Too many new edges at once overshoot, and make the next step dear.
_EDGES_AN_ENTRANT = 4
# A factor is used again until one in so many of its edges has changed.
_EDGES_A_CHANGE = 6
_FEWEST_EDGES_TO_REUSE = 180
_FIRST_SHARE_OF_PAIRS = 0.35


def minimise(
    problem: Problem, tol: float, max_iter: int, start: np.ndarray | None
) -> GraphSolution:
    """Start from the edges that are positive in ``start``, and stop after ``max_iter`` steps."""
    size = problem.size
    first, second, positions = _pairs(size)
    system = _NewtonSystem(problem)
    chosen = _first_guess(problem.covariance) if start is None else start.take(positions) > 0
    penalties = np.full(size, _DEGREE_WEIGHT)
    graph, degrees, steps = 1 - np.eye(size), np.zeros(size), 0
    while steps < max_iter and 0 < len(edges := chosen.nonzero()[0]) <= _MOST_EDGES:
        steps += 1
        if (weights := system.solve(chosen, penalties)) is None:
            break
        graph = np.zeros((size, size))
        graph[first, second] = graph[second, first] = weights
        shortfalls = 1 - graph.sum(axis=1)
        degrees = penalties * shortfalls
        costs = system.gradient(graph, weights, degrees)
        costs[edges] = 0.0
        wanted = (weights > 0) | _entering(costs, max(size, len(edges) // _EDGES_AN_ENTRANT))
        binding = _DEGREE_WEIGHT * (shortfalls > 0)
        if (binding != penalties).any():
            penalties = binding
        elif (wanted == chosen).all():
            break
        chosen = wanted
    solution = certify(problem, graph, multipliers_at(problem, graph, graph, degrees))
    # Only the exact optimum counts, as a small gap alone does not settle b_G.
    exact = solution.shortfall(problem, min(tol, 1e-5)) <= 1
    return replace(solution, converged=exact, n_iter=steps)


@lru_cache(maxsize=4)
def _pairs(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return both ends of every pair of nodes, and its position in a flattened matrix."""
    first, second = np.triu_indices(size, 1)
    return first.astype(np.uint32), second.astype(np.uint32), first * size + second


def _first_guess(covariance: np.ndarray) -> np.ndarray:
    """Choose the pairs that covary most, apart from what all nodes share."""
    means = covariance.mean(axis=0)
    rest = covariance - np.outer(means, means) / max(means.mean(), 1e-12)
    scores = rest.take(_pairs(len(covariance))[2])
    return scores >= np.quantile(scores, 1 - _FIRST_SHARE_OF_PAIRS)


def _entering(costs: np.ndarray, most: int) -> np.ndarray:
    """Mark the pairs whose cost is clearly negative, or the cheapest ``most`` of them."""
    entering = costs < -_LEAST_GAIN
    if np.count_nonzero(entering) > most:
        return costs <= np.partition(costs, most)[most]
    return entering


class _NewtonSystem:
    """Half the objective as a quadratic in the pairs' weights, with its latest Cholesky factor.

    The fit and the node bias have the gradient PS + SP − 2·FSF, where F is ``_fit`` and P is
    ``_own``. The group bias depends on the total weight of each *block*, a pair of groups.
    """

    def __init__(self, problem: Problem) -> None:
        self._first, self._second, self._positions = _pairs(problem.size)
        self._fit = np.ascontiguousarray(np.sqrt(problem.fit.weight) * problem.covariance)
        self._own = self._fit @ self._fit
        self._blocks, self._among_blocks = np.zeros_like(self._first), np.zeros((1, 1))
        groups, weight = problem.groups, problem.fairness.weight
        if groups is not None and problem.bias == "group":
            ends = groups.codes[self._first], groups.codes[self._second]
            self._blocks = _block_numbers(len(groups))[ends]
            self._among_blocks = weight * _group_hessian(tuple(groups.sizes.tolist()))
        elif groups is not None and problem.bias == "node":
            contrasts = node_contrasts(groups)
            self._own += weight / 2 * contrasts @ contrasts.T
        self._penalties = self._factor = np.zeros(0)
        self._factored = np.zeros(len(self._first), bool)

    def gradient(self, graph: np.ndarray, weights: np.ndarray, degrees: np.ndarray) -> np.ndarray:
        """Return the gradient on every pair, given the degrees' multipliers."""
        half = self._own.dot(graph) - self._fit.dot(graph).dot(self._fit) - degrees
        forces = self._among_blocks.dot(np.bincount(self._blocks, weights, len(self._among_blocks)))
        return 1 + (half + half.T).take(self._positions) + forces.take(self._blocks)

    def solve(self, chosen: np.ndarray, penalties: np.ndarray) -> np.ndarray | None:
        """Return the best weights with zeros off the chosen pairs, or None if rounding fails."""
        pull = penalties.take(self._first) + penalties.take(self._second) - 1
        if penalties is self._penalties and len(self._factor) >= _FEWEST_EDGES_TO_REUSE:
            changes = np.count_nonzero(chosen != self._factored)
            if 0 < changes * _EDGES_A_CHANGE <= len(self._factor):
                return self._solve_bordered(chosen, pull)
        self._factored, self._penalties, edges = chosen, penalties, chosen.nonzero()[0]
        hessian, weights = self._hessian(edges, edges, triangle=True), np.zeros(len(chosen))
        self._factor, weights[edges], failed = lapack.dposv(
            hessian.T, pull[edges], lower=True, overwrite_a=True
        )
        return None if failed else weights

    def _solve_bordered(self, chosen: np.ndarray, pull: np.ndarray) -> np.ndarray | None:
        """Keep the factor: new edges border its system, and so do constraints on dropped ones."""
        kept, added = self._factored.nonzero()[0], (chosen & ~self._factored).nonzero()[0]
        dropped, count = (~chosen[kept]).nonzero()[0], len(added)
        border = np.zeros((count + len(dropped) + 1, len(kept)))
        border[:count] = self._hessian(added, kept)
        border[count + np.arange(len(dropped)), dropped] = 1.0
        border[-1] = pull[kept]
        border = blas.dtrsm(1.0, self._factor, border.T, lower=True, overwrite_b=True)
        # The Schur complement, with its right-hand side as the last column.
        small = -border[:, :-1].T.dot(border)
        small[:count, :count] += self._hessian(added, added)
        small[:count, -1] += pull[added]
        *_, extra, failed = lapack.dgesv(small[:, :-1], small[:, -1])
        weights, rest = np.zeros(len(chosen)), border[:, -1] - border[:, :-1].dot(extra)
        weights[kept] = blas.dtrsv(self._factor, rest, lower=True, trans=True)
        weights[added] = extra[:count]
        return None if failed else weights * chosen

    def _hessian(self, rows: np.ndarray, columns: np.ndarray, triangle: bool = False) -> np.ndarray:
        hessian = np.empty((len(rows), len(columns)))
        by_row, by_column = (
            (self._first.take(edges), self._second.take(edges), self._blocks.take(edges))
            for edges in (rows, columns)
        )
        terms = self._fit, self._own, self._penalties, self._among_blocks
        _fill_hessian(by_row, by_column, terms, triangle, hessian)
        return hessian


@lru_cache(maxsize=2)
def _block_numbers(count: int) -> np.ndarray:
    """Return the symmetric table that numbers the blocks: the pairs among so many groups."""
    first, second = np.triu_indices(count)
    numbers = np.empty((count, count), np.uint32)
    numbers[first, second] = numbers[second, first] = range(len(first))
    return numbers


@lru_cache(maxsize=2)
def _group_hessian(group_sizes: tuple[int, ...]) -> np.ndarray:
    """Return the Hessian of R_G/4 in the blocks' totals, which count each edge once."""
    count, sizes = len(group_sizes), np.array(group_sizes)
    numbers = _block_numbers(count)
    own, other = np.nonzero(1 - np.eye(count))
    gaps, rows = np.zeros((len(own), count * (count + 1) // 2)), np.arange(len(own))
    gaps[rows, numbers[own, own]] = 2 / (sizes**2 - sizes)[own]
    gaps[rows, numbers[own, other]] = -1 / (sizes[own] * sizes[other])
    return gaps.T @ gaps / (2 * len(own))


@compiled
def _fill_hessian(
    rows: tuple[np.ndarray, np.ndarray, np.ndarray],
    columns: tuple[np.ndarray, np.ndarray, np.ndarray],
    terms: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    triangle: bool,
    out: np.ndarray,
) -> None:
    """Write the Hessian between two lists of edges, each given by its ends and its block."""
    fit, own, penalties, among_blocks = terms
    firsts, seconds, blocks = columns
    for row in range(len(out)):
        i, j, block = rows[0][row], rows[1][row], rows[2][row]
        for column in range(np.uint64(row * triangle), np.uint64(len(firsts))):
            p, q = firsts[column], seconds[column]
            entry = among_blocks[block, blocks[column]]
            entry -= 2 * (fit[i, p] * fit[j, q] + fit[i, q] * fit[j, p])
            if p == i:
                entry += own[j, q] + penalties[i] + _RIDGE * (q == j)
            elif p == j:
                entry += own[i, q] + penalties[j]
            if q == j:
                entry += own[i, p] + penalties[j]
            elif q == i:
                entry += own[j, p] + penalties[i]
            out[row, column] = entry
