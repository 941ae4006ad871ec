import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.covariance import graphical_lasso
from sklearn.exceptions import ConvergenceWarning

from fairfolio.errors import FairfolioWarning, InputError
from fairfolio.graphs import FairGLASSO, graph_error, group_bias
from fairfolio.graphs.synthetic import erdos_renyi, group_labels, stationary_signals

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")


def market(size=12, days=100, crash=1.0, seed=0, shares=(5, 4, 3)):
    """The correlation of a market factor, a factor a group and noise."""
    rng, groups = np.random.default_rng(seed), group_labels(size, shares)
    returns = rng.normal(size=(days, size)) + 0.7 * rng.normal(size=(days, len(shares)))[:, groups]
    returns += crash * rng.normal(size=(days, 1)) * rng.uniform(0.5, 1.5, size)
    return np.corrcoef(returns.T), groups


def by_cvxpy(correlation, groups, alpha, beta, bias):
    n, z = len(groups), np.eye(groups.max() + 1)[groups].T
    count, sizes = len(z), z.sum(axis=1)
    theta = cp.Variable((n, n), symmetric=True)
    edges = cp.multiply(1 - np.eye(n), theta)
    if bias == "group":
        gaps = [
            z[g] @ edges @ (z[g] / (sizes[g] - 1) - z[h] / sizes[h]) / sizes[g]
            for g in range(count)
            for h in range(count)
            if g != h
        ]
    else:
        means = z / sizes[:, None]
        gaps = [edges @ (mean - (means.sum(axis=0) - mean) / (count - 1)) for mean in means]
    gaps = cp.hstack(gaps)
    penalty = beta / 2 * n * ((n - 1) / 2) ** 2 * cp.sum_squares(gaps) / gaps.size
    loss = cp.trace(correlation @ theta) - cp.log_det(theta) + alpha * cp.sum(cp.abs(edges))
    return cp.Problem(cp.Minimize(loss + penalty)).solve(solver="CLARABEL"), theta.value


@pytest.mark.parametrize("alpha", [0.03, 0.1, 0.4])
@pytest.mark.parametrize("unbiased", [{"bias": None}, {"beta": 0}])
def test_without_the_bias_term_it_is_scikit_learns_graphical_lasso(alpha, unbiased):
    correlation, _ = market(20)
    expected = graphical_lasso(correlation, alpha, tol=1e-9, enet_tol=1e-12, max_iter=1000)[1]
    found = FairGLASSO(alpha, **unbiased).fit_covariance(correlation).graph_
    np.testing.assert_allclose(found, expected, atol=2e-3)
    exact = FairGLASSO(alpha, tol=1e-13, **unbiased).fit_covariance(correlation).graph_
    np.testing.assert_allclose(exact, expected, atol=1e-5)
    np.testing.assert_array_equal(exact == 0, expected == 0)


@pytest.mark.parametrize("bias", ["group", "node"])
@pytest.mark.parametrize(("beta", "days", "crash"), [(0.01, 100, 1), (0.3, 8, 3), (20, 40, 3)])
def test_with_the_bias_term_it_matches_cvxpy(bias, beta, days, crash):
    correlation, groups = market(days=days, crash=crash)
    objective, precision = by_cvxpy(correlation, groups, 0.1, beta, bias)
    model = FairGLASSO(0.1, beta, bias=bias).fit_covariance(correlation, groups)
    assert model.objective_ == pytest.approx(objective, abs=1e-5)
    np.testing.assert_allclose(model.graph_, precision, atol=5e-3)


@pytest.mark.parametrize("max_iter", [1, 3, 12])
def test_an_early_stop_warns_and_its_gap_bounds_the_error(max_iter):
    correlation, groups = market(30, days=20, crash=3)
    least = FairGLASSO().fit_covariance(correlation, groups).objective_
    with pytest.warns(ConvergenceWarning, match="Raise max_iter"):
        model = FairGLASSO(max_iter=max_iter).fit_covariance(correlation, groups)
    assert (model.converged_, model.n_iter_) == (False, max_iter)
    assert 0 < model.objective_ - least <= model.dual_gap_
    assert np.linalg.eigvalsh(model.graph_)[0] > 0


@given(
    seed=st.integers(0, 1000),
    days=st.sampled_from([3, 10, 200]),
    bias=st.sampled_from(["group", "node", None]),
    scale=st.sampled_from([1e-8, 1e4]),
)
def test_neither_the_node_order_nor_the_scale_matters(seed, days, bias, scale):
    correlation, groups = market(days=days, seed=seed)
    order = np.random.default_rng(seed).permutation(len(groups))
    both, model = np.ix_(order, order), FairGLASSO(bias=bias, tol=1e-10)
    expected = model.fit_covariance(correlation, groups).graph_[both]
    found = model.fit_covariance(scale * correlation[both], groups[order]).graph_
    np.testing.assert_allclose(found, expected, atol=1e-3)
    np.testing.assert_array_equal(found, found.T)


def test_one_beta_has_a_like_effect_at_any_size():
    def cut(size):
        correlation, groups = market(size, days=300)
        fair, plain = (FairGLASSO(beta=b).fit_covariance(correlation, groups) for b in (0.01, 0))
        return 1 - group_bias(fair.graph_, groups) / group_bias(plain.graph_, groups)

    assert 0.5 < cut(144) / cut(24) < 2


def test_a_warm_start_follows_the_column_names():
    correlation, groups = market(30, crash=3)
    frame, groups = pd.DataFrame(correlation).rename(index=str, columns=str), pd.Series(groups)
    groups.index = frame.index
    model = FairGLASSO(warm_start=True).fit_covariance(frame.iloc[:27, :27], groups)
    model = pickle.loads(pickle.dumps(model))
    assert model.fit_covariance(frame.iloc[26::-1, 26::-1], groups).n_iter_ <= 15

    changed = frame.iloc[2:, 2:]
    model.set_params(alpha=0.05).fit_covariance(changed, groups)
    cold = clone(model).fit_covariance(changed, groups)
    pd.testing.assert_frame_equal(model.graph_, cold.graph_, atol=5e-3)
    assert model.fit_covariance(correlation, groups.to_numpy()).converged_


def test_the_defaults_find_a_planted_graph_with_positive_weights():
    graph = erdos_renyi(40, 0.12)
    model = FairGLASSO().fit(stationary_signals(graph, 5000), groups=group_labels(40))
    assert graph_error(model.adjacency_, graph) < 0.1


def test_twin_columns_converge():
    signals = stationary_signals(erdos_renyi(9, 0.4), 50)
    model = FairGLASSO().fit(signals[:, [*range(9), 0]], groups=group_labels(10))
    assert model.adjacency_[0].argmax() == 9


def test_an_alpha_that_leaves_no_edge_warns():
    with pytest.warns(FairfolioWarning, match="Lower alpha"):
        model = FairGLASSO(alpha=2, bias=None).fit_covariance(market()[0])
    np.testing.assert_allclose(model.graph_, np.eye(12))


@pytest.mark.parametrize(("days", "bias"), [(157, "group"), (40, "node")])
def test_march_2020_converges(real_market, days, bias):
    sectors = real_market.select(only=["Energy", "Health Care", "Real Estate"]).sectors
    returns = real_market.log_returns.loc[:"2020-03-31", sectors.index].tail(days).dropna(axis=1)
    model = FairGLASSO(bias=bias).fit_covariance(returns.loc[:, returns.std() > 0].corr(), sectors)
    assert model.converged_
    assert 0.05 < (model.adjacency_ != 0).mean(axis=None) < 0.5


@pytest.mark.parametrize(
    ("parameters", "covariance", "message"),
    [
        ({"alpha": -1}, np.eye(4), "alpha must be"),
        ({"beta": np.nan}, np.eye(4), "beta must be"),
        ({"tol": 0}, np.eye(4), "tol must be"),
        ({"max_iter": 0.5}, np.eye(4), "max_iter must be"),
        ({"bias": "sector"}, np.eye(4), "bias must be one of"),
        ({}, np.eye(4), "pass groups"),
        ({"bias": None}, np.diag([1, 0, 1]), "Node 1 does not vary"),
        ({"bias": None, "alpha": 0}, np.ones((3, 3)), "Raise alpha"),
    ],
)
def test_bad_input_is_refused(parameters, covariance, message):
    with pytest.raises(InputError, match=message):
        FairGLASSO(**parameters).fit_covariance(covariance)
