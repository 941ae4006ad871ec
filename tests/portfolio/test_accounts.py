"""Any two schedules of weights, against a share-by-share count, bt and closed forms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairfolio import Market, backtest, simulate_market
from fairfolio.portfolio import Costs, Ledger, Portfolio, PriceHistory, Targets
from tests.backtesting.plain import Case, count_shares


@settings(max_examples=120)
@given(
    seed=st.integers(0, 10_000),
    step=st.integers(1, 4),
    lag=st.sampled_from([0, 1, 5]),
    halts=st.booleans(),
    delisted=st.sampled_from([0, -0.3, -1]),
)
def test_long_and_short_weights_equal_counting_shares(seed, step, lag, halts, delisted):
    case, rng = Case(seed, step=step, halts=halts), np.random.default_rng(seed)
    off, on = (
        pd.DataFrame(weights * (rng.random((8, 5)) < 0.6), case.decisions, case.prices.columns)
        for weights in rng.uniform(-0.3, 0.4, (2, 8, 5))
    )
    terms = {"lag": lag, "cost_bps": 40, "cash_rate": 0.05, "borrow_bps": 300}
    costs = Costs(**terms, delisting_return=delisted)
    ledger = Ledger(PriceHistory(case.prices), Targets(on), Targets(off), costs)
    held = [(on if side else off).iloc[at].to_dict() for at, side in enumerate(case.positions)]
    values, _, traded = count_shares(case.prices, case.decisions, held, **terms, delisted=delisted)
    portfolio = Portfolio.following(ledger, case.positions)
    np.testing.assert_allclose(portfolio.values, values, rtol=1e-10)
    np.testing.assert_allclose(ledger.traded(case.positions)[: len(traded)], traded, atol=1e-10)
    trades = portfolio.trades()
    np.testing.assert_allclose(trades["cost"], trades["value"].abs() * 0.004, atol=1e-12)
    last = trades.groupby(["date", "ticker"])["weight_after"].last()
    np.testing.assert_allclose(portfolio.holdings().stack()[last.index], last)


@pytest.fixture(scope="module")
def market():
    return simulate_market(seed=5, days=200, stocks_per_sector=3, sectors=2)


@pytest.fixture(scope="module")
def funds(market):
    shocks = np.random.default_rng(0).normal(0, [0.012, 0.004], (200, 2))
    return pd.DataFrame(np.exp(shocks.cumsum(axis=0)), market.prices.index, ["SPY", "IEF"])


def long_short(window):
    ranks = window.returns.sum().sort_values().index
    return {ranks[-1]: 0.8, ranks[-2]: 0.5, ranks[0]: -0.6}


@pytest.mark.parametrize("lag", [0, 1])
@pytest.mark.parametrize("kind", ["mix", "long-short", "switch"])
def test_daily_values_equal_bts(market, funds, kind, lag):
    bt = pytest.importorskip("bt")
    from fairfolio.rolling import window_on

    on, off = {"mix": ("SPY=0.6,IEF=0.4", "cash"), "long-short": (long_short, "cash")}.get(
        kind, ("SPY", "IEF")
    )
    options = {"window": 30, "lag": lag, "cost_bps": 0, "threshold": 1.0, "methods": "trend"}
    result = backtest(market=market, assets=funds, risk_on=on, risk_off=off, **options)
    prices, positions = market.prices.join(funds), result.positions["trend"]
    assert 0 < positions.mean() < 1
    wanted = {
        "mix": lambda day: {"SPY": 0.6 * positions[day], "IEF": 0.4 * positions[day]},
        "long-short": lambda day: long_short(window_on(market, day, 30)) if positions[day] else {},
        "switch": lambda day: {"SPY" if positions[day] else "IEF": 1.0},
    }[kind]
    trade_days = prices.index[prices.index.get_indexer(positions.index) + lag]
    weights = pd.DataFrame(map(wanted, positions.index), trade_days, prices.columns).fillna(0.0)
    policy = bt.Strategy("peer", [bt.algos.WeighTarget(weights), bt.algos.Rebalance()])
    peer = bt.Backtest(policy, prices, integer_positions=False)
    peer.run()
    expected = peer.strategy.values[result.values.index] / 1e6
    np.testing.assert_allclose(result.values["trend"], expected, rtol=1e-6)


def flat(days=257, **closes):
    """Four stocks that wobble, for the window, and funds whose prices are given."""
    market = simulate_market(days=days, stocks_per_sector=2, sectors=2)
    funds = pd.DataFrame(closes, market.prices.index, dtype=float)
    return {"market": market, "assets": funds, "window": 4, "lag": 0, "methods": "strategy-i"}


def test_a_short_pays_its_fee_and_its_proceeds_earn_interest():
    options = flat(X=1.0) | {"step": 1000, "cost_bps": 0, "risk_on": "X=-0.5"}
    assert backtest(**options, borrow_bps=200).values.iat[-1, 0] == pytest.approx(1 - 0.5 * 0.02)
    assert backtest(**options, cash_rate=0.04).values.iat[-1, 0] == pytest.approx(1.5 * 1.04 - 0.5)


def test_each_cash_rate_is_earned_from_its_date():
    options = flat(X=1.0)
    days = options["market"].prices.index
    rates = pd.Series([0.10, 0.02], days[[104, 0]])
    result = backtest(**options, risk_on="cash", cash_rate=rates)
    assert result.values.iat[-1, 0] == pytest.approx(1.02 ** (100 / 252) * 1.1 ** (152 / 252))
    assert np.isnan(result.benchmark.metrics.sharpe)


def test_a_switch_pays_on_both_funds_and_a_benchmark_pays_once():
    options = flat(12, X=1.0, Y=1.0) | {"step": 3, "cost_bps": 100, "threshold": 0}
    signal = pd.Series([1, -1], options["market"].prices.index[[0, 7]], name="s")
    result = backtest(**options | {"methods": signal}, risk_on="X", risk_off="Y", benchmark="y")
    expected = {"s": 0.99 / 1.01**2, "strategy-i": 1 / 1.01, "Y": 1 / 1.01}
    assert result.values.iloc[-1].to_dict() == pytest.approx(expected)
    assert result.trades("s")["ticker"].tolist() == ["X", "X", "Y"]
    assert result.holdings("s").to_dict("list") == {"X": [1, 0, 0], "Y": [0, 1, 1]}


def test_the_delisting_return_is_booked_once_and_not_on_a_halt():
    options = flat(12, X=[1.0] * 7 + [None] * 5, Y=[1.0] * 7 + [None] * 4 + [1.0])
    options |= {"step": 2, "cost_bps": 0, "delisting_return": -0.3}
    ended = backtest(**options, risk_on="X")
    assert ended.values.iloc[:, 0].tolist() == pytest.approx([1] * 3 + [0.7] * 5)
    assert any("The prices of X end" in warning for warning in ended.warnings)
    inside = options["market"].prices.index[9]
    assert backtest(**options, risk_on="Y", end=inside).values.iat[-1, 0] == 1


def test_a_portfolio_whose_value_reaches_zero_stops_and_says_so(tmp_path):
    from fairfolio import write_report

    options = flat(40, X=[1.0] * 20 + [3.0] + [0.5] * 19) | {"methods": "trend"}
    result = backtest(**options, risk_on="X=-1")
    day = options["market"].prices.index[20]
    assert (result.values.loc[day:] == 0).all(axis=None)
    assert result.benchmark.ruined_on == day.date()
    assert np.isnan(result.benchmark.metrics.sharpe)
    assert result.benchmark.metrics.annual_return == result.benchmark.metrics.max_drawdown == -1
    assert result.holdings().index[-1] < day
    assert f"reached zero on {day.date()}" in result.warnings[0]
    assert result.returns().notna().all()
    assert "loses everything" in write_report(result, tmp_path / "r.html").read_text()


def test_spells_give_what_was_missed_between_two_trades():
    days = pd.bdate_range("2021-01-04", periods=14)
    prices = pd.DataFrame(np.random.default_rng(0).uniform(1, 2, (14, 4)), days, list("ABCD"))
    market = Market(prices, pd.Series(list("xxyy"), list("ABCD")))
    signal = pd.Series([1, -1, -1, 1, -1], days[3:13:2], name="s")
    options = {"window": 3, "step": 2, "threshold": 0, "cost_bps": 0, "risk_on": "A"}
    spells = backtest(market=market, methods=signal, **options).spells("s")
    assert list(spells["start"]) == list(days[[6, 12]])
    assert list(spells["end"]) == list(days[[10, 13]])
    missed = prices["A"].iloc[[10, 13]].to_numpy() / prices["A"].iloc[[6, 12]].to_numpy() - 1
    np.testing.assert_allclose(spells["missed_return"], missed)
    assert spells[["own_return", "is_open"]].to_numpy().tolist() == [[0, False], [0, True]]
