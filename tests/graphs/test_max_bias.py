"""The bound on b itself, against an independent statement of the problem for Clarabel."""

import cvxpy as cp
import numpy as np
import pytest

from fairfolio import (
    FairSpecTemp,
    InputError,
    backtest,
    group_bias,
    node_bias,
    rolling_graphs,
    sample_market,
    tune,
)
from fairfolio.graphs import InfeasibleError, synthetic
from fairfolio.graphs.bias import least_node_bias
from fairfolio.graphs.groups import Groups
from fairfolio.rolling.identity import identity
from tests.graphs import oracle
from tests.graphs.solvers.test_real_windows import SECTORS, correlation

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
MEASURES = {"group": group_bias, "node": node_bias}
every_form = pytest.mark.parametrize(
    "form", [f for f in oracle.FORMS if f.get("bias_on") != "spectrum"], ids=oracle.form_name
)


def assert_matches_clarabel(covariance, groups, share, solvers=("admm",), **form):
    """Ask for a share of the bias that the graph has when left alone."""
    measure = MEASURES[form["bias"]]
    free = measure(FairSpecTemp(**form, beta=0).fit_covariance(covariance, groups).graph_, groups)
    expected = oracle.solve(covariance, groups, **form, max_bias=share * free)
    for solver in solvers:
        model = FairSpecTemp(**form, max_bias=share * free, solver=solver)
        model.fit_covariance(covariance, groups)
        assert model.objective_ == pytest.approx(expected.objective, rel=1e-4)
        bias = measure(model.graph_, groups)
        assert bias == pytest.approx(measure(expected.graph, groups), rel=1e-3)
        assert bias == pytest.approx(min(share, 1) * free, rel=1e-3)


@every_form
@pytest.mark.parametrize(("mu", "share"), [(1.0, 0.05), (300.0, 0.6)])
def test_every_form_matches_clarabel(form, mu, share):
    covariance, groups = oracle.sector_correlation()
    assert_matches_clarabel(covariance, groups, share, ("admm", "cvxpy"), **form, mu=mu)


@pytest.mark.parametrize("bias", MEASURES)
@pytest.mark.parametrize("share", [0.05, 0.9, 2.0])
@pytest.mark.parametrize(("date", "days"), [("2020-03-23", 20), ("2017-06-30", 157)])
def test_real_windows_match_clarabel(real_market, date, days, share, bias):
    covariance, groups = correlation(real_market, SECTORS, date, days, stocks=24)
    assert_matches_clarabel(covariance, groups, share, bias=bias)


@pytest.mark.parametrize("bias", MEASURES)
def test_auto_epsilon_is_found_under_the_bound(bias):
    groups = synthetic.group_labels(14)
    truth = synthetic.mixed_graph(groups, edges=30, across=0.2)
    signals = synthetic.stationary_signals(truth, 20_000)
    covariance, form = signals.T @ signals, {"bias": bias}
    form["max_bias"] = MEASURES[bias](truth, groups) / 2
    least = oracle.solve(covariance, groups, **form, least_fit=True).fit
    expected = oracle.solve(covariance, groups, **form, epsilon=1.1 * least)
    model = FairSpecTemp(**form, epsilon="auto").fit_covariance(covariance, groups)
    assert model.epsilon_ == pytest.approx(1.1 * least, rel=1e-4)
    assert model.objective_ == pytest.approx(expected.objective, rel=2e-4)
    assert model.adjacency_.sum() > 1.02 * len(groups), "the bound must depend on the total weight"
    with pytest.raises(InfeasibleError, match=r"smallest feasible epsilon.*max_bias") as caught:
        FairSpecTemp(**form, epsilon=least / 2).fit_covariance(covariance, groups)
    assert caught.value.smallest_epsilon == pytest.approx(least, rel=1e-3)


def test_the_ends_of_the_range():
    covariance, groups = oracle.sector_correlation()
    fair, free, plain = (
        FairSpecTemp(**settings).fit_covariance(covariance, groups).graph_
        for settings in ({"max_bias": 0}, {"max_bias": np.inf}, {"bias": None})
    )
    assert group_bias(fair, groups) < 1e-4
    np.testing.assert_array_equal(free, plain)


@pytest.mark.parametrize("sizes", [(5, 4, 1), (3, 1), (1, 6, 1, 2), (1, 1, 1)])
def test_the_least_node_bias_is_that_of_the_fairest_graph(sizes):
    groups, size = np.repeat(np.arange(len(sizes)), sizes), sum(sizes)
    weights = cp.Variable((size, size), symmetric=True)
    gaps = cp.norm(cp.hstack(oracle.gaps(weights, groups, "node")))
    rules = [weights >= 0, cp.diag(weights) == 0, cp.sum(weights) == size**2 - size]
    least = cp.Problem(cp.Minimize(gaps / 2), rules).solve(solver="CLARABEL")
    assert least_node_bias(Groups.from_labels(groups, size)) == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("solver", ["admm", "cvxpy"])
def test_a_bound_that_a_lone_node_rules_out_names_the_least_that_works(solver):
    covariance, codes = oracle.sector_correlation((5, 4, 1))
    groups = np.array(["a", "b", "alone"])[codes]
    with pytest.raises(InfeasibleError, match=r"max_bias=0\.01.*'alone'") as caught:
        FairSpecTemp(bias="node", max_bias=0.01, solver=solver).fit_covariance(covariance, groups)
    least = float(str(caught.value).split("max_bias is ")[1].split(":")[0])
    model = FairSpecTemp(bias="node", max_bias=least, solver=solver)
    assert node_bias(model.fit_covariance(covariance, groups).graph_, groups) <= least * 1.0002


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_bias": -0.1}, "max_bias must be"),
        ({"max_bias": np.nan}, "max_bias must be"),
        ({"max_bias": "0.3"}, "max_bias must be"),
        ({"max_bias": 0.3, "tau": 0.1}, "give one of them"),
        ({"max_bias": 0.3, "formulation": "eigenbasis", "bias_on": "spectrum"}, "of the graph"),
        ({"max_bias": 0.3, "solver": "fista"}, "solver='admm'"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        FairSpecTemp(**settings).fit_covariance(*oracle.sector_correlation())


@pytest.mark.parametrize("formulation", ["commutator", "eigenbasis"])
def test_warm_started_rolling_graphs_sit_at_the_bound(formulation):
    model = FairSpecTemp(formulation, max_bias=0.02)
    graphs = rolling_graphs(sample_market(), model, step=120, jobs=1, cache=False)
    np.testing.assert_allclose(graphs.bias()["group_bias"], 0.02, rtol=2e-4)


def test_a_backtest_and_a_search_take_the_bound():
    settings = {"methods": ["fst-c-group"], "step": 100, "jobs": 1}
    result = backtest(max_bias=0.02, **settings)
    np.testing.assert_allclose(result.signals["fst-c-group"], 0.02, rtol=2e-4)
    assert any("hardly varies" in line for line in result.warnings)
    trials = tune(search={"max_bias": [0.3, 5.0]}, threshold=0.4, **settings).trial_table()
    invested = trials.set_index("max_bias")["time_invested"]
    assert invested[0.3] == 0 < invested[5.0]


def test_only_a_bound_in_force_is_part_of_the_cache_key():
    assert identity(FairSpecTemp(bias=None, max_bias=0.3)) == identity(FairSpecTemp(bias=None))
    bounded = identity(FairSpecTemp(max_bias=0.3))
    assert identity(FairSpecTemp(max_bias=0.3, beta=1)) == bounded
    assert identity(FairSpecTemp(max_bias=0.2)) != bounded
