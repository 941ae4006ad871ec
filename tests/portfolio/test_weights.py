import cvxpy as cp
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import LedoitWolf

from fairfolio import InputError, backtest, latest_signal, simulate_market
from fairfolio.rolling import window_on

MARKET = simulate_market(seed=2, days=90, stocks_per_sector=5, sectors=3)
DAYS, TICKERS = MARKET.prices.index, MARKET.prices.columns
WINDOW = window_on(MARKET, DAYS[60], 60)
OPTIONS = {"market": MARKET, "window": 60, "step": 10, "lag": 0, "jobs": 1}


def first_holdings(risk_on):
    held = backtest(**OPTIONS, methods="strategy-i", risk_on=risk_on).holdings()
    return held.iloc[0].reindex(TICKERS, fill_value=0.0)


def test_inverse_volatility():
    inverse = 1 / WINDOW.returns.std()
    np.testing.assert_allclose(first_holdings("Inverse_Volatility"), inverse / inverse.sum())


def test_min_variance_equals_a_quadratic_programme():
    weights = cp.Variable(15, nonneg=True)
    risk = cp.quad_form(weights, 1e4 * LedoitWolf().fit(WINDOW.returns).covariance_)
    cp.Problem(cp.Minimize(risk), [cp.sum(weights) == 1]).solve(cp.CLARABEL)
    np.testing.assert_allclose(first_holdings("min-variance"), weights.value, atol=1e-5)


def test_peripheral_holds_networkxs_least_central_fifth():
    graph = backtest(**OPTIONS, methods="st").graphs["st"].to_networkx(DAYS[60])
    centrality = pd.Series(nx.current_flow_closeness_centrality(graph, weight="weight"))
    held = first_holdings("peripheral")
    assert held[held > 0].to_dict() == pytest.approx(
        dict.fromkeys(centrality.nsmallest(3).index, 1 / 3)
    )


def test_a_table_gives_its_latest_row_and_caps_are_scaled_over_the_universe(tmp_path):
    caps = pd.DataFrame(np.arange(45.0).reshape(3, 15) + 1, DAYS[[61, 3, 60]], TICKERS)
    np.testing.assert_allclose(first_holdings(caps / 1000), caps.iloc[2] / 1000)
    caps.assign(GONE=np.nan, OUTSIDE=1e9).rename(columns=str.lower).to_csv(tmp_path / "caps.csv")
    held = first_holdings(f"proportional:{tmp_path / 'caps.csv'}")
    np.testing.assert_allclose(held, caps.iloc[2] / caps.iloc[2].sum())
    caps.iloc[:, 1:].to_csv(tmp_path / "caps.csv")
    with pytest.raises(InputError, match=f"{DAYS[60].date()}: {TICKERS[0]} is in the universe"):
        first_holdings(f"proportional:{tmp_path / 'caps.csv'}")


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ({"NOPE": 1}, "no prices for 'NOPE'"),
        ({TICKERS[0]: np.nan}, f"weight of {TICKERS[0]} is nan"),
        ({TICKERS[0]: 6, TICKERS[1]: -5}, "gross exposure is 11"),
        ({"NEW": 0.5}, "NEW has no price yet"),
        ({TICKERS[0]: 0.5, TICKERS[0].lower(): 0.5}, "are one ticker"),
        ({TICKERS[0]: "half"}, "should be a number"),
        ([0.5, 0.5], "should be a Series or a mapping"),
    ],
)
def test_bad_weights_are_refused_with_their_date(weights, words):
    new = pd.DataFrame({"NEW": 1.0}, DAYS[75:])
    with pytest.raises(InputError, match=f"risk_off.*{DAYS[70].date()}.*{words}"):
        backtest(
            **OPTIONS,
            methods="trend",
            assets=new,
            risk_off=lambda window: weights if window.date >= DAYS[70] else {},
        )


@pytest.mark.parametrize("written", ["A=0.5,B", "A=nan", "A=1,A=1", "A=60%", "", 3])
def test_badly_written_weights_are_refused(written):
    with pytest.raises(InputError):
        first_holdings(written)


def test_the_latest_signal_gives_the_target_weights():
    mix = {TICKERS[0]: 0.6, TICKERS[1]: -0.1}
    for threshold, weights in ((-9, mix), (9, {TICKERS[2]: 1.0})):
        latest = latest_signal(
            **OPTIONS, methods="trend", threshold=threshold, risk_on=mix, risk_off=TICKERS[2]
        )
        assert latest.summary()["methods"]["trend"]["weights"] == weights
        assert f"{next(iter(weights))} {max(weights.values()):.2%}" in " ".join(
            repr(latest).split()
        )
