"""A faster smooth step for a large eigenbasis form with a node bias.

This fit shrinks all that lies outside the templates VΛVᵀ by one factor. So that part of a matrix
needs no coordinates, and the bias and the degrees are settled on the template alone. A template
is held as a small array: its eigenvalues in the first row, and below them the rows of its
coordinates for those axes of the frame that lie in the bulk.
"""

import numpy as np

from fairfolio.graphs.solvers.admm import kernels
from fairfolio.graphs.solvers.admm.bias_step import BiasStep
from fairfolio.graphs.solvers.admm.frame import add_symmetrised, times_symmetric
from fairfolio.graphs.solvers.admm.gaps import NodeGaps
from fairfolio.graphs.solvers.admm.smooth_step import SmoothStep
from fairfolio.graphs.solvers.problem import Problem, Term
from fairfolio.graphs.solvers.restart import StepSizes

# In a smaller graph, the calls of this step cost more than the products that it saves.
_FEWEST_NODES = 200


def smooth_step_for(problem: Problem, step_sizes: StepSizes) -> SmoothStep:
    """Return the faster step where it applies, and otherwise the general one."""
    applies = (
        problem.on_spectrum
        and problem.bias == "node"
        and problem.size >= _FEWEST_NODES
        and len(set(problem.basis.clusters)) == len(problem.basis.clusters) > 0
    )
    return (EigenbasisStep if applies else SmoothStep)(problem, step_sizes)


class EigenbasisStep(SmoothStep):
    """Gives what the general step gives, with fewer products and smaller arrays."""

    bias: BiasStep

    def __init__(self, problem: Problem, step_sizes: StepSizes) -> None:
        super().__init__(problem, step_sizes)
        assert isinstance(self.bias.gaps, NodeGaps)
        self._gaps, self._rank = self.bias.gaps, len(problem.basis.values)
        self._factor = step_sizes.ratio / (step_sizes.ratio + 1)
        self._use(np.dtype(np.float32))

    def apply(self, lower: np.ndarray, slack: np.ndarray, fairness: Term) -> np.ndarray:
        if lower.dtype != self._axes.dtype:
            self._use(lower.dtype)
        frame, rank, ratio, factor = self._frame, self._rank, self.step_sizes.ratio, self._factor
        force, before = self._force()
        diagonal = lower.ravel()[:: frame.size + 1]
        diagonal += (1 + ratio) * before
        half = times_symmetric(self._axes, lower)
        start, sums = self._split(half)

        degrees = kernels.degree_target(frame.axes, slack, self._slack, frame.length)

        # The template that the present force leaves gives the gaps, and so the next force.
        lacking = degrees + frame.of_vectors(ratio * before - factor * sums)
        change = self._pull(lacking, (1 - factor) * start + force)[1] + (1 + ratio) * force
        outside = 2 * np.einsum("ij,ij->j", self._axes[:rank], half[:rank])
        own = self._gaps.apply_diagonal(diagonal - outside + self._diagonal(change))
        self.bias.update(self._times(self._contrasts, start + change) - own, fairness)

        force, after = self._force()
        added = (1 + ratio) * (after - before)
        rows = self._axes * added
        start += self._split(rows)[0]
        half += rows
        lacking = degrees + frame.of_vectors(ratio * after - factor * (sums + added))
        pull, pulled = self._pull(lacking, (1 - factor) * start + force)
        change = force + (1 - factor) * pulled
        multiplier = kernels.pull_slack(frame.axes, pull, slack, self._slack)
        half[rank:] = self._half_in_bulk(change)
        kernels.blend_rows(
            half, factor - 1, self._axes, change[0, :rank] / 2, factor * self._ones, multiplier
        )
        diagonal += added - ratio * after
        add_symmetrised(lower, self._axes, half)
        return multiplier

    def _use(self, dtype: np.dtype) -> None:
        self._axes = np.ascontiguousarray(self._frame.axes, dtype)
        self._squares = self._axes[: self._rank] ** 2
        # An eigenvector's row gives up its half of the core, and a row in the bulk all of it.
        self._taken = np.tri(self._frame.width, dtype=dtype)
        self._taken[self._rank :] = 1
        self._ones_row = self._ones[None].astype(dtype)
        self._contrasts = self._gaps.inside.astype(dtype)
        self._last_force: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    def _split(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the template of S and S·1, from the rows QᵀS.

        The eigenvectors' rows become the H for which the rest of S is VH + (VH)ᵀ, and the other
        rows become their border.
        """
        rank, sums = self._rank, self._ones_row[0] @ rows
        core = np.empty_like(self._taken)
        # Only a triangle of the core is taken, so the first rows need only the first axes.
        for first, last in (0, rank // 2), (rank // 2, len(rows)):
            core[first:last, :last] = block = rows[first:last] @ self._axes[:last].T
            rows[first:last] -= (block * self._taken[first:last, :last]) @ self._axes[:last]
        in_bulk = np.hstack([core[rank:, rank:], rows[rank:]])[:, : self._frame.length - rank]
        return self._template(core.diagonal()[:rank], in_bulk), sums

    def _force(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the bias's force on the template, and its force on the diagonal."""
        if self._last_force is None or self._last_force[0] is not self.bias.dual:
            dual = self.bias.dual.astype(self._axes.dtype)
            on_diagonal = self._gaps.adjoint_diagonal(dual).astype(dual.dtype)
            self._last_force = self.bias.dual, self._outer(self._contrasts, -dual / 2), on_diagonal
        return self._last_force[1:]

    def _pull(self, lacking: np.ndarray, held: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the multiplier l of degrees that lack this much without the template ``held``.

        The second array is the template of l·1ᵀ + 1·lᵀ.
        """
        lacking, width = lacking - self._times(self._ones_row, held)[0], self._frame.width
        pull = self._inverses[1] * lacking
        pull[:width] = self._inverses[0] @ lacking[:width]
        return pull, self._outer(self._ones_row, pull[None].astype(held.dtype))

    def _template(self, values: np.ndarray, in_bulk: np.ndarray) -> np.ndarray:
        template = np.zeros((1 + len(in_bulk), self._frame.length), values.dtype)
        template[0, : self._rank], template[1:, self._rank :] = values, in_bulk
        return template

    def _outer(self, inside: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """Return the template of insideᵀ·vectors plus its transpose, all in coordinates."""
        rank = self._rank
        in_bulk = np.dot(inside[:, rank:].T, vectors[:, rank:])
        core = in_bulk[:, : len(in_bulk)]
        core += core.T
        return self._template(2 * (inside[:, :rank] * vectors[:, :rank]).sum(axis=0), in_bulk)

    def _times(self, inside: np.ndarray, template: np.ndarray) -> np.ndarray:
        """Return inside·T for rows that lie within the frame, all in coordinates."""
        product = inside[:, self._rank :] @ template[1:]
        product[:, : self._rank] = inside[:, : self._rank] * template[0, : self._rank]
        return product

    def _half_in_bulk(self, template: np.ndarray) -> np.ndarray:
        """Return the rows H for which the template's block in the bulk is QH + (QH)ᵀ."""
        rows = template[1:].copy()
        rows[:, : self._frame.width] /= 2
        return self._frame.to_vectors(rows)

    def _diagonal(self, template: np.ndarray) -> np.ndarray:
        in_bulk = np.einsum("ij,ij->j", self._axes[self._rank :], self._half_in_bulk(template))
        return template[0, : self._rank] @ self._squares + 2 * in_bulk
