"""The active-set method against Clarabel, and what happens where it gives up."""

import numpy as np
import pytest

from fairfolio import FairSpecTemp, group_bias
from fairfolio.graphs.solvers import active_set, solve
from fairfolio.graphs.solvers.choice import suits_active_set
from tests.graphs import oracle
from tests.graphs.solvers.test_rowwise import problem_of

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("seed", range(12))
def test_it_finds_clarabels_graph_from_any_start(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(2, 6, size=rng.integers(2, 5))
    covariance, groups = oracle.sector_correlation(sizes, seed=seed, market=rng.uniform(0, 2))
    settings = {
        "bias": ("group", "node", None)[seed % 3],
        "mu": 10 ** rng.uniform(-1, 2),
        "beta": 10 ** rng.uniform(-2, 1),
    }
    expected = oracle.solve(covariance, groups, **settings)
    problem = problem_of(covariance, groups, **settings)
    for start in (None, np.ones_like(covariance)):
        solution = active_set.minimise(problem, 1e-4, 40, start)
        assert solution.converged
        assert solution.upper == pytest.approx(expected.objective, rel=1e-6)
        np.testing.assert_allclose(solution.adjacency, expected.graph, atol=1e-3)


@pytest.mark.parametrize(
    ("module", "limit"), [(solve, "_MOST_ACTIVE_SET_STEPS"), (active_set, "_MOST_EDGES")]
)
def test_admm_finishes_what_it_cannot(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1)
    covariance, groups = oracle.sector_correlation()
    model, expected = (
        FairSpecTemp().fit_covariance(covariance, groups),
        oracle.solve(covariance, groups),
    )
    assert model.n_iter_ > 20
    assert model.objective_ == pytest.approx(expected.objective, rel=1e-4)
    assert group_bias(model.graph_, groups) == pytest.approx(
        group_bias(expected.graph, groups), rel=1e-3
    )


def test_a_repeated_eigenvalue_is_left_to_admm():
    assert suits_active_set(problem_of(*oracle.sector_correlation()), 1e-4)
    assert not suits_active_set(problem_of(*oracle.sector_correlation(days=8)), 1e-4)
