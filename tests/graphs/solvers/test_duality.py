"""The stopping rule rests on bounds that hold long before the iteration has converged."""

import numpy as np
import pytest

from fairfolio.graphs.groups import Groups
from fairfolio.graphs.solvers.admm import Admm
from fairfolio.graphs.solvers.eigenbasis import Eigenbasis
from fairfolio.graphs.solvers.problem import Problem, Term, bias_weight
from tests.graphs import oracle


@pytest.mark.parametrize("form", oracle.FORMS, ids=oracle.form_name)
@pytest.mark.parametrize("days", [9, 60])
def test_the_optimum_lies_between_the_bounds_at_every_stage(form, days):
    covariance, groups = oracle.sector_correlation(days=days, market=2.0)
    optimum = oracle.solve(covariance, groups, **form, mu=4.0).objective
    problem = Problem(
        covariance,
        Eigenbasis.from_covariance(covariance),
        Groups.from_labels(groups, 12),
        form["formulation"],
        laplacian=form["operator"] == "laplacian",
        bias=form["bias"],
        on_spectrum=form.get("bias_on") == "spectrum",
        fit=Term(4.0),
        fairness=Term(bias_weight(0.05, 12)),
    )
    stages = [Admm(problem).minimise(problem, 1e-9, budget) for budget in (1, 4, 12, 30, 1000)]
    lower, upper = np.array([(stage.lower, stage.upper) for stage in stages]).T
    assert lower.max() <= optimum * (1 + 1e-7)
    assert upper.min() >= optimum * (1 - 1e-7)
    assert upper[-1] - lower[-1] < 1e-6
