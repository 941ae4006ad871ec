"""The fit, split into a stiff part of low rank and a mild remainder.

A few large eigenvalues make the commutator stiff, and only they need a proximal step. The rest
curves so little beside ρ that its gradient may be several iterations old, so most iterations
cost products with a dozen vectors and not with N.
"""

from dataclasses import replace

import numpy as np

from fairfolio.graphs.solvers.admm.frame import add_symmetrised, times_symmetric
from fairfolio.graphs.solvers.problem import Problem

# The largest weight, as a share of ρ/μ, that the remainder may hold.
_MILD = 0.25


class SplitFit:
    """``stiff`` is the eigenbasis with every mild eigenvalue moved into the bulk."""

    def __init__(self, problem: Problem, ratio: float) -> None:
        basis = problem.basis
        self.stiff = basis
        self.has_remainder = False
        if problem.formulation != "commutator":
            return
        lowest = basis.values.min(initial=basis.bulk_value)
        mild = basis.values <= lowest + np.sqrt(_MILD * ratio)
        if 3 * mild.sum() <= len(mild) or basis.bulk_value > lowest + np.sqrt(_MILD * ratio):
            return
        bulk_count = problem.size - len(mild)
        level = (basis.values[mild].sum() + bulk_count * basis.bulk_value) / (
            mild.sum() + bulk_count
        )
        levelled = replace(basis, values=np.where(mild, level, basis.values), bulk_value=level)
        self.stiff = replace(
            levelled,
            values=basis.values[~mild],
            vectors=basis.vectors[:, ~mild],
            clusters=basis.clusters[~mild],
        )
        self.has_remainder = True
        among, to_bulk = (
            (whole - part) / ratio
            for whole, part in zip(
                basis.weights("commutator"), levelled.weights("commutator"), strict=True
            )
        )
        factors = basis.vectors.T, among / 2 - to_bulk[:, None], to_bulk[:, None]
        self._factors = {np.dtype(t): [np.ascontiguousarray(f, t) for f in factors] for t in "fd"}

    def replace_by_gradient(self, lower: np.ndarray) -> None:
        """Replace S by the remainder's gradient at S, over ρ."""
        axes, among, to_bulk = self._factors[lower.dtype]
        rows = times_symmetric(axes, lower)
        half = (among * (rows @ axes.T)) @ axes
        rows *= to_bulk
        half += rows
        add_symmetrised(lower, axes, half, keep=0.0)
