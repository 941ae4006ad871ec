"""The corners in which a correct optimiser still gives a misleading answer."""

import re

import numpy as np
import pytest
from sklearn.covariance import ledoit_wolf

from fairfolio import FairfolioWarning, FairSpecTemp, graph_error, group_bias
from fairfolio.graphs import InfeasibleError, synthetic
from tests.graphs import oracle

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
both_solvers = pytest.mark.parametrize("solver", ["admm", "cvxpy"])


@both_solvers
@pytest.mark.parametrize("fairness", [{"bias": None}, {"tau": 0.03}, {"bias": "node", "tau": 0.03}])
def test_a_loose_epsilon_gives_the_tied_graph_of_least_fit(solver, fairness):
    covariance, groups = oracle.sector_correlation()
    expected = oracle.solve(covariance, groups, **fairness, least_fit=True, unit_degrees=True)
    for epsilon in (1.02 * expected.fit, 1e3):
        model = FairSpecTemp(**fairness, epsilon=epsilon, solver=solver)
        model.fit_covariance(covariance, groups)
        assert model.objective_ == pytest.approx(12, rel=1e-4)
        assert graph_error(model.graph_, expected.graph) < 1e-5


@both_solvers
def test_a_loose_epsilon_beside_beta_leaves_no_bias(solver):
    covariance, groups = oracle.sector_correlation()
    expected = oracle.solve(covariance, groups, tau=0, least_fit=True, unit_degrees=True)
    model = FairSpecTemp(epsilon=100, solver=solver).fit_covariance(covariance, groups)
    assert graph_error(model.graph_, expected.graph) < 1e-5


def test_a_loose_epsilon_with_a_lone_node_keeps_the_bias_that_it_must():
    covariance, groups = oracle.sector_correlation((5, 4, 1))
    expected = oracle.solve(covariance, groups, bias="node", epsilon=100)
    model = FairSpecTemp(bias="node", epsilon=100).fit_covariance(covariance, groups)
    assert model.objective_ == pytest.approx(expected.objective, rel=1e-4)


@both_solvers
@pytest.mark.parametrize("share", [0.0, 1e-3, 0.5, 0.99])
def test_a_tight_epsilon_states_the_smallest_feasible_one(solver, share):
    covariance, groups = oracle.sector_correlation()
    least = oracle.solve(covariance, groups, tau=0.02, least_fit=True).fit
    model = FairSpecTemp(epsilon=share * least, tau=0.02, solver=solver)
    with pytest.raises(InfeasibleError, match="raise epsilon") as caught:
        model.fit_covariance(covariance, groups)
    assert caught.value.smallest_epsilon == pytest.approx(least, rel=2e-4)
    advised = float(re.search(r"epsilon is ([\d.e-]+\d)", str(caught.value))[1])
    assert model.set_params(epsilon=advised).fit_covariance(covariance, groups).converged_


@both_solvers
def test_a_tau_that_no_graph_meets_is_refused(solver):
    covariance, groups = oracle.sector_correlation((5, 4, 1))
    with pytest.raises(InfeasibleError, match="raise tau"):
        FairSpecTemp(bias="node", tau=1e-4, solver=solver).fit_covariance(covariance, groups)


def planted(seed, samples=10**6):
    graph = synthetic.erdos_renyi(40, 5 / 39, seed=seed)
    covariance = synthetic.stationary_covariance(graph)
    return graph, synthetic.sample_covariance(
        covariance, samples, seed=seed
    ) if samples else covariance


@pytest.mark.parametrize("formulation", ["commutator", "eigenbasis"])
def test_auto_epsilon_recovers_planted_graphs(formulation):
    model = FairSpecTemp(formulation, bias=None, epsilon="auto")
    errors = [
        graph_error(model.fit_covariance(covariance).graph_, graph)
        for graph, covariance in map(planted, range(7))
    ]
    assert np.median(errors) <= 0.01


def test_the_exact_covariance_gives_the_exact_graph():
    graph, covariance = planted(0, samples=None)
    model = FairSpecTemp(bias=None, epsilon=0).fit_covariance(covariance)
    assert graph_error(model.graph_, graph) < 1e-8


def test_an_active_tau_pins_the_bias():
    for seed in range(3):
        covariance, groups = oracle.sector_correlation(seed=seed)
        graph = FairSpecTemp(tau=0.01).fit_covariance(covariance, groups).graph_
        assert group_bias(graph, groups) == pytest.approx(132 * 0.01 / (2 * graph.sum()), rel=1e-3)


@pytest.mark.parametrize("bias_on", ["graph", "spectrum"])
@pytest.mark.parametrize("shrunk", [False, True])
def test_a_repeated_eigenvalue_leaves_the_answer_free_of_the_column_order(bias_on, shrunk):
    samples = np.random.default_rng(0).normal(size=(7, 18)) + np.linspace(-2, 2, 7)[:, None]
    covariance = ledoit_wolf(samples)[0] if shrunk else np.corrcoef(samples.T)
    groups, order = np.repeat([0, 1, 2], 6), np.random.default_rng(1).permutation(18)
    model = FairSpecTemp("eigenbasis", bias_on=bias_on, mu=5.0)
    straight = model.fit_covariance(covariance, groups).graph_
    shuffled = model.fit_covariance(covariance[np.ix_(order, order)], groups[order]).graph_
    assert graph_error(shuffled, straight[np.ix_(order, order)]) < 1e-4


@both_solvers
def test_several_repeated_eigenvalues_are_all_left_free(solver):
    # A ring's eigenvalues come in pairs, and it commutes with its own covariance.
    ring = np.roll(np.eye(8), 1, axis=0) + np.roll(np.eye(8), -1, axis=0)
    covariance = synthetic.stationary_covariance(ring)
    model = FairSpecTemp("eigenbasis", bias=None, mu=100.0, solver=solver)
    assert model.fit_covariance(covariance).objective_ == pytest.approx(8, rel=1e-4)


@both_solvers
@pytest.mark.parametrize("setting", [{"epsilon": "auto"}, {"mu": 1e7}])
def test_a_graph_that_copies_the_correlations_is_flagged(solver, setting):
    covariance, groups = oracle.sector_correlation(market=2.0, days=2000)
    assert covariance.min() > 0
    with pytest.warns(FairfolioWarning, match="no more than the correlations"):
        model = FairSpecTemp(**setting, solver=solver).fit_covariance(covariance, groups)
    assert graph_error(model.graph_, covariance - np.eye(12)) < 0.01


@pytest.mark.filterwarnings("ignore::fairfolio.FairfolioWarning")
@pytest.mark.parametrize("formulation", ["commutator", "eigenbasis"])
@pytest.mark.parametrize("setting", [{}, {"epsilon": "auto"}, {"epsilon": 0.5, "tau": 0.1}])
@pytest.mark.parametrize(
    "covariance",
    [np.eye(4), np.ones((4, 4)), np.kron(np.eye(2), np.ones((2, 2))), np.diag([1.0, 1, 0, 0])],
)
def test_degenerate_covariances_have_an_objective_near_n(formulation, setting, covariance):
    # Each commutes with some graph whose degrees are all 1.
    model = FairSpecTemp(formulation, bias=None, **setting).fit_covariance(covariance)
    assert model.objective_ == pytest.approx(4, rel=1e-4)


def test_two_nodes_have_one_edge():
    model = FairSpecTemp(bias=None).fit_covariance([[1.0, 0.3], [0.3, 2.0]])
    np.testing.assert_allclose(model.graph_, [[0, 1], [1, 0]], atol=1e-4)
