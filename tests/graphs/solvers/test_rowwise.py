"""The row-wise method against Clarabel and tight ADMM, and its compiled loops against NumPy."""

import numpy as np
import pandas as pd
import pytest

from fairfolio import FairSpecTemp, group_bias
from fairfolio.graphs.groups import Groups
from fairfolio.graphs.solvers import rowwise, solve
from fairfolio.graphs.solvers.admm import Admm, flat
from fairfolio.graphs.solvers.choice import suits_rowwise
from fairfolio.graphs.solvers.drift import Drift
from fairfolio.graphs.solvers.eigenbasis import Eigenbasis
from fairfolio.graphs.solvers.rowwise.edges import Edges
from fairfolio.rolling import window_on
from tests.graphs import oracle

pytestmark = pytest.mark.filterwarnings("error")


def market(seed=0, days=60, sizes=(70, 60, 45, 20, 15)):
    return oracle.sector_correlation(sizes, days, seed, market=1.2)


def problem_of(covariance, groups, **settings):
    return FairSpecTemp(**settings)._problem(covariance, Groups.from_labels(groups, len(groups)))


def assert_optimal(model, covariance, groups):
    best = FairSpecTemp(**model.get_params() | {"tol": 2e-6}).fit_covariance(covariance, groups)
    assert model.objective_ == pytest.approx(best.objective_, rel=1e-4)
    assert group_bias(model.graph_, groups) == pytest.approx(
        group_bias(best.graph_, groups), rel=1e-3
    )


@pytest.fixture
def without_admm(monkeypatch):
    """Fail any fit at the default tolerance that ADMM has to finish."""
    minimise = Admm.minimise

    def only_tight(admm, problem, tol, *budget):
        assert tol < 1e-5
        return minimise(admm, problem, tol, *budget)

    monkeypatch.setattr(Admm, "minimise", only_tight)


@pytest.mark.parametrize("bias", ["group", "node", None])
def test_its_bounds_enclose_clarabels_optimum(bias):
    covariance, groups = market(days=25, sizes=(14, 12, 8))
    expected = oracle.solve(covariance, groups, bias=bias)
    problem = problem_of(covariance, groups, bias=bias)
    for steps in (1, 3, 10, 500):
        solution = rowwise.minimise(problem, 1e-4, steps, None)
        assert solution.lower <= expected.objective * (1 + 1e-7) <= solution.upper * (1 + 1e-6)
    assert solution.converged
    assert solution.upper == pytest.approx(expected.objective, rel=1e-4)
    assert group_bias(solution.adjacency, groups) == pytest.approx(
        group_bias(expected.graph, groups), rel=1e-3
    )


@pytest.mark.parametrize(
    ("seed", "settings"),
    [(0, {}), (1, {"bias": None, "mu": 0.1}), (2, {"bias": "node"}), (3, {"beta": 1.0})],
)
def test_large_graphs_match_tight_admm(without_admm, seed, settings):
    covariance, groups = market(seed, days=100)
    assert_optimal(FairSpecTemp(**settings).fit_covariance(covariance, groups), covariance, groups)


def test_a_crash_matches_tight_admm(without_admm, real_market):
    window = window_on(real_market, "2020-03-17", 157)
    covariance = np.corrcoef(np.asarray(window.returns)[:, :200].T)
    groups = np.asarray(window.sectors)[:200]
    assert_optimal(FairSpecTemp().fit_covariance(covariance, groups), covariance, groups)


def test_a_turn_in_the_bias_is_not_taken_for_its_limit():
    groups = Groups.from_labels(list("aabb"), 4)
    drift = Drift(groups)
    for step in range(40):
        across = 1 + 4e-3 * np.cos((step - 35) / 8)
        drift.record(np.array([[4.0, across], [across, 4.0]]))
    assert drift.settled(1e-4)
    assert drift.swing(14) > 6e-4


def test_a_warm_start_survives_new_nodes_and_another_order(without_admm):
    covariance, groups = market(days=100, sizes=(80, 80, 70))
    frame, groups = pd.DataFrame(covariance), pd.Series(groups)
    model = FairSpecTemp(warm_start=True).fit_covariance(frame.iloc[20:, 20:], groups)
    order = np.random.default_rng(0).permutation(230)[:215]
    moved = frame.iloc[order, order]
    assert_optimal(model.fit_covariance(moved, groups), moved, groups)


def test_admm_finishes_what_it_cannot(monkeypatch):
    monkeypatch.setattr(solve, "_MOST_ROWWISE_STEPS", 2)
    covariance, groups = market()
    assert suits_rowwise(problem_of(covariance, groups), 1e-4)
    assert_optimal(FairSpecTemp().fit_covariance(covariance, groups), covariance, groups)


def test_running_out_of_iterations_leaves_a_valid_graph():
    with pytest.warns(UserWarning, match="did not converge in 2 iterations"):
        graph = FairSpecTemp(max_iter=2).fit_covariance(*market()).graph_
    assert graph.min() == 0
    assert graph.sum(axis=1).min() >= 1
    assert (graph == graph.T).all()


@pytest.mark.parametrize(
    "settings",
    [{"tau": 0.1}, {"max_bias": 0.1}, {"operator": "laplacian"}, {"formulation": "eigenbasis"}],
)
def test_other_forms_are_left_to_admm(settings):
    assert not suits_rowwise(problem_of(*market(), **settings), 1e-4)


@pytest.mark.parametrize("operator", ["adjacency", "laplacian"])
def test_admm_stops_early_on_a_flat_objective_and_is_still_accurate(operator, monkeypatch):
    # In this small graph, b_G rests 1.2e-3 from its limit for a quarter of the run.
    monkeypatch.setattr(flat, "_FEWEST_NODES", 0)
    covariance, groups = market(days=30, sizes=(40, 30, 20))
    settings = {"formulation": "eigenbasis", "bias": "node", "operator": operator}
    assert flat.is_flat(problem_of(covariance, groups, **settings))
    assert_optimal(FairSpecTemp(**settings).fit_covariance(covariance, groups), covariance, groups)


@pytest.mark.parametrize("density", [0.0, 0.2, 1.0])
def test_products_on_edges_match_dense_ones(density):
    rng = np.random.default_rng(0)
    costs = rng.random((23, 23), np.float32)
    edges, fewer = Edges.below(costs, density), Edges.below(costs, density / 2)
    values = (rng.normal(size=len(edges)) * rng.integers(2, size=len(edges))).astype(np.float32)
    left, right = rng.normal(size=(2, 23, 32)).astype(np.float32)
    matrix = edges.matrix(values)
    assert len(edges) == np.tril(costs < density, -1).sum()
    product = np.ones_like(left)
    edges.multiply(values, left, product)
    np.testing.assert_allclose(product, matrix @ left, atol=1e-4)
    expected = (left @ right.T + right @ left.T).take(edges.positions)
    np.testing.assert_allclose(edges.sample(left, right), expected, atol=1e-4)
    kept = edges.carry(values[None], fewer)
    assert (kept[0] == matrix.take(fewer.positions)).all()
    assert (edges.matrix(fewer.carry(kept, edges)[0]) == fewer.matrix(kept[0])).all()


@pytest.mark.parametrize("noise", [0.0, 1e-13, 1e-9, 1e-3])
@pytest.mark.parametrize("days", [1, 8, 19, 20, 60])
def test_the_eigenbasis_rebuilds_the_covariance_at_any_rank(days, noise):
    samples = np.random.default_rng(days).normal(size=(days, 40))
    covariance = samples.T @ samples / days + noise * np.eye(40)
    basis = Eigenbasis.from_covariance(covariance)
    vectors = basis.vectors
    assert len(basis.values) == min(days, 39)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(len(basis.values)), atol=1e-10)
    rebuilt = (vectors * (basis.values - basis.bulk_value)) @ vectors.T
    np.testing.assert_allclose(rebuilt + basis.bulk_value * np.eye(40), covariance, atol=1e-10)
