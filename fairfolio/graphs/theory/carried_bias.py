"""The bias that the data itself carries."""

import math
from dataclasses import dataclass

import numpy as np

from fairfolio.arguments import check_option, check_range
from fairfolio.graphs.groups import GroupLabels
from fairfolio.graphs.theory import matrices
from fairfolio.graphs.theory.instance import measurable_groups
from fairfolio.graphs.validation import Matrix, scaled_covariance


@dataclass(frozen=True)
class DataBias:
    """The measure of the paper's Remark 3.

    Attributes
    ----------
    value : float
        ‖RΣ†‖₂: the most √R that one unit of misfit can bring.
    full_rank : bool
        Assumption (A3), on which the remark rests.
    bounded : bool
        No biased matrix commutes with the covariance, so ``value`` does limit the bias. Full
        rank implies it.
    """

    value: float
    full_rank: bool
    bounded: bool

    def largest_tau(self, epsilon: float) -> float:
        """Return the most √R of any graph that fits within ε: a larger τ constrains nothing."""
        epsilon = check_range(epsilon, "epsilon")
        return self.value * epsilon if self.bounded else math.inf


def data_bias(
    covariance: Matrix, groups: GroupLabels, *, bias: str = "group", operator: str = "adjacency"
) -> DataBias:
    """Measure how much bias the graphs that nearly commute with a covariance can have.

    Parameters
    ----------
    covariance : array or DataFrame of shape (N, N)
        Of at most 100 nodes. Its scale does not matter.
    groups : sequence, Series or mapping
        One label a node.
    bias : {"group", "node"}
        Whether the bias is measured between groups or at each node.
    operator : {"adjacency", "laplacian"}
        The kind of matrix that the graphs are.

    Returns
    -------
    DataBias
        Its ``value`` is the most bias for each unit of fit error, and ``bounded`` says whether that
        limit holds for every graph.
    """
    check_option(operator, "operator", ("adjacency", "laplacian"))
    values, nodes = scaled_covariance(covariance)
    partition = measurable_groups(groups, bias, len(values), nodes)
    fit = matrices.fit_matrix(values, "commutator", operator == "laplacian")
    singular_values, directions = np.linalg.svd(fit)[1:]
    seen = matrices.nonzero(singular_values)
    gaps = matrices.bias_matrix(partition, bias) @ directions.T
    gains = np.linalg.svdvals(gaps[:, seen] / singular_values[seen])
    return DataBias(
        value=float(gains.max(initial=0.0)),
        full_rank=bool(seen.all()),
        bounded=bool(np.linalg.norm(gaps[:, ~seen]) <= 1e-8 * np.linalg.norm(gaps)),
    )
