import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA

from fairfolio import FairSpecTemp, InputError, Strategy, backtest, group_bias
from fairfolio.backtesting import METHODS, Study


@pytest.fixture(scope="module")
def every(market):
    return backtest(market=market, window=40, step=100, methods=list(METHODS), jobs=1)


@pytest.fixture(scope="module")
def closes(market):
    """The prices behind the first decision."""
    return market.prices.iloc[:41].dropna(axis=1)


def test_every_method_runs_and_has_its_own_label_and_colour(every):
    assert list(every.values) == list(METHODS)
    assert np.isfinite(every.signals.to_numpy()).all()
    assert len({method.colour for method in METHODS.values()}) == len(METHODS)
    assert len({method.label for method in METHODS.values()}) == len(METHODS)


@pytest.mark.parametrize(
    ("name", "formulation", "bias"),
    [
        ("st", "commutator", None),
        ("fst-c-group", "commutator", "group"),
        ("fst-c-node", "commutator", "node"),
        ("st-v", "eigenbasis", None),
        ("fst-v-group", "eigenbasis", "group"),
        ("fst-v-node", "eigenbasis", "node"),
    ],
)
def test_the_signal_is_group_bias_whichever_bias_is_penalised(
    every, market, closes, name, formulation, bias
):
    model = FairSpecTemp(formulation=formulation, bias=bias, solver="cvxpy")
    model.fit_covariance(np.log(closes).diff().corr(), market.sectors)
    expected = group_bias(model.graph_, market.sectors)
    assert every.signals[name].iloc[0] == pytest.approx(expected, rel=2e-3)


def test_the_rivals_equal_their_definitions(every, market, closes):
    first, portfolio = (
        every.signals.iloc[0],
        closes.pct_change(fill_method=None).mean(axis=1).dropna(),
    )
    log_returns, value = np.log(closes).diff().dropna(), (1 + portfolio).cumprod()
    laplacian = nx.laplacian_spectrum(every.graphs["st"].to_networkx(first.name))
    expected = {
        "corr": group_bias(log_returns.corr(), market.sectors),
        "volatility": -portfolio.tail(21).std(),
        "trend": value.iloc[-1] / value.mean(),
        "absorption": -PCA(2).fit(log_returns).explained_variance_ratio_.sum(),
        "connectivity": -laplacian[1],
    }
    pd.testing.assert_series_equal(first[list(expected)], pd.Series(expected), check_names=False)


def test_parameters_reach_the_estimators_that_use_them():
    strategy = Strategy(
        methods=list(METHODS), mu=2, tau=0.1, bias_on="graph", swaps=0.5, strength=0.3, seed=7
    ).replace(glasso_alpha=0.4, glasso_beta=3, operator="laplacian")
    built = {name: method.build_estimator() for name, method in Study(strategy).methods.items()}
    assert (built["fst-v-node"].tau, built["fst-v-node"].bias_on) == (0.1, "graph")
    assert (built["fst-c-node"].mu, built["fst-c-node"].bias_on) == (2, None)
    assert (built["st"].tau, built["st"].operator) == (None, "laplacian")
    assert (built["st-rewire"].swaps, built["st-rewire"].random_state) == (0.5, 7)
    assert (built["st-balance"].strength, built["st-balance"].estimator.mu) == (0.3, 2)
    assert (built["fair-glasso"].alpha, built["fair-glasso"].beta) == (0.4, 3)


def test_the_covariance_estimator_changes_the_graphs(market, every):
    shrunk = backtest(market=market, window=40, step=100, methods="st", covariance="oas", jobs=1)
    # Shrinking towards the identity scales the commutator down, and so the objective.
    before, after = (each.graphs["st"].diagnostics()["objective"] for each in (every, shrunk))
    assert (after < before * (1 - 1e-3)).all()


def test_an_estimators_error_names_the_method(market):
    with pytest.raises(InputError, match=r"^fst-v-group: .*epsilon"):
        backtest(market=market, window=40, step=100, methods="fst-v-group", epsilon=1e-9, jobs=1)
