"""Every form, on every solver, against an independent statement of the problem."""

import numpy as np
import pytest

from fairfolio import FairSpecTemp, InputError, group_bias
from fairfolio.graphs import group_disparity, node_disparity
from tests.graphs import oracle

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
every_form = pytest.mark.parametrize("form", oracle.FORMS, ids=oracle.form_name)


def assert_valid(model):
    weights = np.asarray(model.adjacency_)
    assert np.array_equal(weights, weights.T)
    assert weights.min() == 0
    assert not weights.diagonal().any()
    assert weights.sum(axis=1).min() >= 1
    if model.operator == "laplacian":
        np.testing.assert_allclose(np.asarray(model.graph_).sum(axis=1), 0, atol=1e-12)


@every_form
@pytest.mark.parametrize("days", [60, 8])
def test_penalised_forms_match_clarabel_on_every_solver(form, days):
    covariance, groups = oracle.sector_correlation(days=days)
    expected = oracle.solve(covariance, groups, **form)
    for solver in ("admm", "fista", "cvxpy"):
        model = FairSpecTemp(**form, solver=solver).fit_covariance(covariance, groups)
        assert_valid(model)
        assert model.objective_ == pytest.approx(expected.objective, rel=1e-4)
        accuracy = 1e-2 if solver == "fista" else 1e-3
        bias = group_bias(expected.graph, groups)
        assert group_bias(model.graph_, groups) == pytest.approx(bias, rel=accuracy)


@every_form
@pytest.mark.parametrize("constrained", ["epsilon", "tau", "both"])
def test_constrained_forms_match_clarabel(form, constrained):
    covariance, groups = oracle.sector_correlation(seed=1)
    guide = oracle.solve(covariance, groups, **form, mu=40.0, beta=0.5)
    limits = {"epsilon": guide.fit, "tau": guide.bias}
    limits = limits if constrained == "both" else {constrained: limits[constrained]}
    expected = oracle.solve(covariance, groups, **form, **limits)
    for solver in ("admm", "cvxpy"):
        model = FairSpecTemp(**form, **limits, solver=solver).fit_covariance(covariance, groups)
        assert_valid(model)
        assert model.objective_ == pytest.approx(expected.objective, rel=1e-4)
        assert model.fit_error_ <= limits.get("epsilon", np.inf) * 1.0002
        if "tau" in limits and form.get("bias_on") != "spectrum":
            measure = group_disparity if form["bias"] == "group" else node_disparity
            assert np.sqrt(measure(model.graph_, groups)) <= limits["tau"] * 1.0002


@every_form
def test_auto_epsilon_is_a_tenth_above_the_least_fit_under_tau(form):
    covariance, groups = oracle.sector_correlation(seed=2)
    tau = oracle.solve(covariance, groups, **form).bias / 2
    least = oracle.solve(covariance, groups, **form, tau=tau, least_fit=True).fit
    expected = oracle.solve(covariance, groups, **form, tau=tau, epsilon=1.1 * least)
    model = FairSpecTemp(**form, tau=tau, epsilon="auto").fit_covariance(covariance, groups)
    assert model.epsilon_ == pytest.approx(1.1 * least, rel=1e-4)
    assert model.objective_ == pytest.approx(expected.objective, rel=2e-4)


@pytest.mark.parametrize("formulation", ["commutator", "eigenbasis"])
@pytest.mark.parametrize("operator", ["adjacency", "laplacian"])
def test_plain_spectemp_needs_no_groups(formulation, operator):
    covariance, groups = oracle.sector_correlation()
    form = {"formulation": formulation, "operator": operator, "bias": None, "mu": 20.0}
    model = FairSpecTemp(**form).fit_covariance(covariance)
    assert model.objective_ == pytest.approx(
        oracle.solve(covariance, groups, **form).objective, rel=1e-4
    )


@pytest.mark.parametrize("bias", ["group", "node"])
def test_a_tau_of_zero_removes_the_bias(bias):
    covariance, groups = oracle.sector_correlation()
    model = FairSpecTemp(bias=bias, tau=0).fit_covariance(covariance, groups)
    assert model.objective_ == pytest.approx(
        oracle.solve(covariance, groups, bias=bias, tau=0).objective, rel=1e-4
    )
    assert group_bias(model.graph_, groups) < 1e-4 or bias == "node"
    assert (group_disparity if bias == "group" else node_disparity)(model.graph_, groups) < 1e-12


def test_a_market_with_a_mild_remainder_matches_clarabel():
    covariance, groups = oracle.sector_correlation((12, 10, 8), days=100, market=2.0)
    expected = oracle.solve(covariance, groups)
    model = FairSpecTemp(tol=1e-7).fit_covariance(covariance, groups)
    assert model.objective_ == pytest.approx(expected.objective, rel=2e-7)
    np.testing.assert_allclose(model.graph_, expected.graph, atol=1e-3)


def test_the_objective_is_that_of_the_graph_returned():
    covariance, groups = oracle.sector_correlation()
    model = FairSpecTemp(mu=3.0, beta=0.2).fit_covariance(covariance, groups)
    graph = model.graph_
    fit = np.linalg.norm(covariance @ graph - graph @ covariance)
    disparity = np.sum(np.square(oracle.gaps(graph, groups, "group")))
    assert model.fit_error_ == pytest.approx(fit)
    assert model.objective_ == pytest.approx(
        graph.sum() + 1.5 * fit**2 + 0.1 * 12 * 5.5**2 * disparity
    )


@pytest.mark.parametrize("limit", [{"epsilon": 1.0}, {"epsilon": "auto"}, {"tau": 0.1}])
def test_fista_refuses_constraints(limit):
    with pytest.raises(InputError, match="solver='admm'"):
        FairSpecTemp(solver="fista", **limit).fit_covariance(*oracle.sector_correlation())


@every_form
def test_no_form_falls_back_to_cvxpy(form, monkeypatch):
    monkeypatch.delattr("cvxpy.Problem")
    model = FairSpecTemp(**form, epsilon="auto", tau=0.02)
    assert model.fit_covariance(*oracle.sector_correlation()).converged_
