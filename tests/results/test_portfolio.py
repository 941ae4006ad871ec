"""The blend as a portfolio: its holdings, trades and tear sheet."""

from dataclasses import replace

import empyrical
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairfolio import FairfolioWarning, InputError, Market, backtest
from fairfolio.portfolio import Metrics, Portfolio


def assert_books_balance(portfolio, prices, cost_bps, cash=0.0):
    """Count shares and cash from the trades alone, and compare with the values and holdings."""
    closes = prices.ffill().loc[portfolio.values.index]
    trades, holdings = portfolio.trades(), portfolio.holdings()
    spent = trades.pivot_table("value", "date", "ticker", aggfunc="sum")
    spent = spent.reindex(index=closes.index, columns=closes.columns).fillna(0.0)
    held = ((spent / closes).fillna(0.0).cumsum() * closes).fillna(0.0)
    costs = trades.groupby("date")["cost"].sum().reindex(closes.index, fill_value=0.0)
    interest = (1 + cash) ** (np.arange(len(closes)) / 252)
    balance = (1 - ((spent.sum(axis=1) + costs) / interest).cumsum()) * interest
    value = held.sum(axis=1) + balance
    # A phase starts at 1, so with no lag its first cost shows a day late.
    starts = [pd.Timestamp(phase.first_decision) for phase in portfolio.phases]
    np.testing.assert_allclose(value.drop(starts), portfolio.values.drop(starts), rtol=1e-9)
    weights = held.div(value, axis=0).loc[holdings.index, holdings.columns]
    np.testing.assert_allclose(holdings, weights, atol=1e-9)
    np.testing.assert_allclose(trades["cost"], trades["value"].abs() * cost_bps / 1e4, atol=1e-12)


def test_the_trades_of_a_backtest_and_of_a_search_give_their_values(result, search, market):
    for name in result.stats().index:
        assert len(result.portfolio(name).phases) == 5
        assert_books_balance(result.portfolio(name), market.prices, 20, cash=0.02)
    for name in search.stats().index:
        assert_books_balance(search.portfolio(name), market.prices, 20)


@settings(max_examples=8)
@given(
    lag=st.sampled_from([0, 1, 7]),
    timing=st.sampled_from([{"step": 5}, {"step": 12}, {"rebalance": "monthly"}]),
    seed=st.integers(0, 99),
)
def test_the_books_balance_with_shorts_halts_and_any_calendar(market, lag, timing, seed):
    rng, prices = np.random.default_rng(seed), market.prices.iloc[:200].dropna(axis=1).copy()
    halt = rng.integers(60, 150)
    prices.iloc[halt : halt + 9, 0] = np.nan
    weights = dict(zip(prices.columns[:3], (0.9, -0.4, 0.7), strict=True))
    signal = pd.Series(rng.normal(size=200), prices.index, name="noise")
    found = backtest(
        market=Market(prices, market.sectors),
        methods=signal,
        **{"window": 20, "threshold": 0, "risk_on": weights, "lag": lag, "phases": 5, **timing},
    )
    assert_books_balance(found.portfolio(), prices, 5)


def test_the_holdings_earn_the_next_days_return(market):
    found = backtest(market=market, window=40, methods="trend", cost_bps=0).portfolio("trend")
    returns = market.prices.ffill().pct_change(fill_method=None).fillna(0.0).shift(-1)
    holdings = found.holdings().iloc[:-1]
    earned = (holdings * returns.loc[holdings.index, holdings.columns]).sum(axis=1)
    np.testing.assert_allclose(earned, found.returns().shift(-1)[holdings.index], atol=1e-12)


def test_the_statistics_equal_empyricals(result, monkeypatch):
    monkeypatch.setattr(np, "NINF", -np.inf, raising=False)  # Older empyrical needs this name.
    portfolio, cash = result.portfolio("corr"), 1.02 ** (1 / 252) - 1
    returns, market = portfolio.returns(), result.portfolio("strategy-i").returns()
    alpha, beta = empyrical.alpha_beta(returns, market, risk_free=cash)
    expected = {
        "annual_return": empyrical.annual_return(returns),
        "volatility": empyrical.annual_volatility(returns),
        "sharpe": empyrical.sharpe_ratio(returns, cash),
        "sortino": empyrical.sortino_ratio(returns, cash),
        "calmar": empyrical.calmar_ratio(returns),
        "max_drawdown": empyrical.max_drawdown(returns),
        "alpha": alpha,
        "beta": beta,
    }
    assert result.stats().loc["corr", list(expected)].to_dict() == pytest.approx(expected)
    months = empyrical.aggregate_returns(returns, "monthly")
    np.testing.assert_allclose(portfolio.monthly_returns().stack().dropna(), months, atol=1e-12)
    rolling = result.portfolio("strategy-i").rolling().dropna()
    np.testing.assert_allclose(rolling["sharpe"], empyrical.roll_sharpe_ratio(market - cash, 126))
    betas = empyrical.roll_beta(returns, market, 126)
    np.testing.assert_allclose(portfolio.rolling()["beta"].dropna(), betas, atol=1e-9)


def test_beta_is_against_the_benchmark_where_there_is_one(market):
    ticker = market.prices.dropna(axis=1).columns[0]
    found = backtest(market=market, window=40, methods="trend", benchmark=ticker)
    beta = empyrical.beta(found.portfolio().returns(), found.portfolio(ticker).returns())
    assert found.stats()["beta"][["trend", ticker]].tolist() == pytest.approx([beta, 1])


def test_drawdowns_run_from_a_high_until_it_is_regained():
    days = pd.bdate_range("2021-01-04", periods=8)
    values = pd.Series([1, 0.9, 1, 1.2, 0.9, 0.6, 0.9, 1.1], days)
    falls = Portfolio(pd.Series(1, days), values, Metrics(*[0.0] * 7)).drawdowns()
    assert falls["depth"].tolist() == pytest.approx([-0.5, -0.1])
    assert falls["start"].tolist() == [days[3], days[0]]
    assert falls["bottom"].tolist() == [days[5], days[1]]
    assert falls["end"].tolist() == [pd.NaT, days[2]]
    assert falls["days"].tolist() == [4, 2]


def test_exposure_follows_the_sectors_of_each_date(market):
    ticker, day = market.prices.dropna(axis=1).columns[0], market.prices.index[300]
    first, other = market.sectors.iloc[-1], market.sectors[ticker]
    rows = [(name, sector, None, None) for name, sector in market.sectors.drop(ticker).items()]
    rows += [(ticker, first, None, day), (ticker, other, day, None)]
    history = pd.DataFrame(rows, columns=["ticker", "sector", "start", "end"])
    moved = replace(market, sector_history=history)
    found = backtest(market=moved, window=40, methods="trend", risk_on=ticker)
    exposure = found.portfolio("strategy-i").sector_exposure().iloc[10:]
    np.testing.assert_allclose(exposure[first], exposure.index < day, atol=1e-12)
    np.testing.assert_allclose(exposure[other], exposure.index >= day, atol=1e-12)


@pytest.mark.parametrize("name", ["values", "table", "returns", "holdings", "trades", "spells"])
def test_a_first_phase_name_warns_only_where_more_phases_ran(result, search, market, name, recwarn):
    def use(found):
        member = getattr(found, name)
        return member() if callable(member) else member

    use(backtest(market=market, window=40, methods="trend", phases=1))
    assert not recwarn
    for found in (result, search):
        with pytest.warns(FairfolioWarning, match=r"first of 5 phases.*(stats|portfolio)\("):
            use(found)


def test_an_unknown_name_lists_the_known_ones(result):
    with pytest.raises(InputError, match="Choose from corr, trend, strategy-i"):
        result.portfolio("st")


def test_a_ruin_in_a_later_phase_alone_is_named_with_its_debt():
    days = pd.bdate_range("2021-01-04", periods=60)
    prices = pd.DataFrame(np.random.default_rng(0).uniform(1, 1.1, (60, 4)), days, list("ABCD"))
    jump = pd.DataFrame({"X": [1.0] * 30 + [4.0] * 30}, days)
    # Only the phase that decides on the 28th day is short during the jump.
    signal = pd.Series((np.arange(60) == 27) * 1.0, days, name="s")
    found = backtest(
        market=Market(prices, pd.Series(list("xxyy"), list("ABCD"))),
        **{"methods": signal, "threshold": 0.5, "window": 5, "cost_bps": 0},
        **{"assets": jump, "risk_on": "X=-1"},
    )
    assert found.portfolio("s").metrics.final_value == pytest.approx(0.8)
    assert "s: The value reached zero in 1 of the 5 phases" in found.warnings[0]
    # That phase had 0.2 and lost three times as much.
    assert "about 0.400 more" in found.warnings[0]


def test_no_run_ends_higher_without_its_best_spell(result):
    for name in ("corr", "trend"):
        run = result.portfolio(name)
        assert run.without_best_spell <= run.metrics.final_value + 1e-12


def test_coverage_counts_the_chosen_sectors_alone(market):
    chosen = list(market.sectors.unique()[:2])
    found = backtest(market=market, window=40, methods="trend", only=chosen)
    assert found.coverage.members == found.data.stocks == 8
