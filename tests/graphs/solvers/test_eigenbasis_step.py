"""The eigenbasis form's faster smooth step against the general one, and against Clarabel."""

import numpy as np
import pytest

from fairfolio import FairSpecTemp, group_bias
from fairfolio.graphs.groups import Groups
from fairfolio.graphs.solvers.admm import eigenbasis_step
from fairfolio.graphs.solvers.admm.eigenbasis_step import EigenbasisStep, smooth_step_for
from fairfolio.graphs.solvers.admm.smooth_step import SmoothStep
from fairfolio.graphs.solvers.restart import StepSizes
from tests.graphs import oracle

pytestmark = pytest.mark.filterwarnings("error")

FORM = {"formulation": "eigenbasis", "bias": "node"}
STEP_SIZES = StepSizes(0.3, 0.5)


@pytest.fixture(autouse=True)
def _at_any_size(monkeypatch):
    monkeypatch.setattr(eigenbasis_step, "_FEWEST_NODES", 0)


def problem_of(covariance, groups, **settings):
    return FairSpecTemp(**FORM | settings)._problem(
        covariance, Groups.from_labels(groups, len(groups))
    )


@pytest.mark.parametrize("settings", [{}, {"operator": "laplacian"}, {"tau": 0.01}])
@pytest.mark.parametrize("days", [3, 10, 23, 60])
@pytest.mark.parametrize("sizes", [(12, 8, 4), (22, 1, 1)])
def test_it_gives_what_the_general_step_gives(sizes, days, settings):
    problem = problem_of(*oracle.sector_correlation(sizes, days, 0), **settings)
    steps = smooth_step_for(problem, STEP_SIZES), SmoothStep(problem, STEP_SIZES)
    assert isinstance(steps[0], EigenbasisStep)
    rng = np.random.default_rng(days)
    for dtype, error in [("d", 1e-9)] * 3 + [("f", 1e-3), ("d", 1e-3)]:
        matrix, slack, results = np.tril(rng.normal(size=(24, 24))), rng.random(24), []
        for step in steps:
            lower, moved = matrix.astype(dtype), slack.astype(dtype)
            pull = step.apply(lower, moved, problem.fairness)
            results.append(np.concatenate([lower.ravel(), moved, pull, step.bias.dual.ravel()]))
        np.testing.assert_allclose(*results, rtol=error, atol=error)


@pytest.mark.parametrize("operator", ["adjacency", "laplacian"])
def test_a_fit_with_it_reaches_clarabels_optimum(operator):
    covariance, groups = oracle.sector_correlation((12, 8, 6), 40, 1)
    expected = oracle.solve(covariance, groups, operator=operator, **FORM)
    model = FairSpecTemp(operator=operator, **FORM).fit_covariance(covariance, groups)
    assert model.objective_ == pytest.approx(expected.objective, rel=1e-4)
    assert group_bias(model.graph_, groups) == pytest.approx(
        group_bias(expected.graph, groups), rel=1e-3
    )


def test_a_repeated_eigenvalue_outside_the_bulk_is_left_to_the_general_step():
    problem = problem_of(np.diag([1.0, 1, 1, 2, 2, 3]), list("aaabbb"))
    assert type(smooth_step_for(problem, STEP_SIZES)) is SmoothStep
