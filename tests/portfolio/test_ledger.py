import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairfolio import InputError
from fairfolio.backtesting import Ledger, Metrics, Rule, Run
from fairfolio.portfolio.calendar import accrual_periods, periods_per_year
from tests.backtesting.plain import Case


def ledger_of(closes, decisions=(0,), *, lag=0, cost_bps=0, cash_rate=0, freq="B"):
    prices = pd.DataFrame(closes, dtype=float)
    prices.index = pd.date_range("2021-01-08", periods=len(prices), freq=freq)
    dates = prices.index[list(decisions)]
    universes = [prices.loc[day].dropna().index for day in dates]
    return Ledger(prices, dates, universes, lag=lag, cost_bps=cost_bps, cash_rate=cash_rate)


@given(
    seed=st.integers(0, 10_000),
    step=st.integers(1, 4),
    lag=st.sampled_from([0, 1, 2, 5, 9, 100]),
    cost_bps=st.sampled_from([0, 5, 300, 4000]),
    cash_rate=st.sampled_from([0, 0.05, -0.01]),
)
def test_equals_counting_shares(seed, step, lag, cost_bps, cash_rate):
    case = Case(seed, step=step, lag=lag, cost_bps=cost_bps, cash_rate=cash_rate)
    for positions in (case.positions, np.ones(8), np.zeros(8)):
        values, _, traded = case.count_shares(positions)
        np.testing.assert_allclose(case.ledger.values(positions), values, rtol=1e-11)
        assert np.exp(case.ledger.log_final_value(positions)) == pytest.approx(values[-1], 1e-11)
        np.testing.assert_allclose(case.ledger.traded(positions)[: len(traded)], traded, atol=1e-11)


def test_a_doubling_and_a_halving_give_one_and_a_quarter():
    assert ledger_of({"A": [1, 2], "B": [1, 0.5]}).values([1]).tolist() == [1, 1.25]


def test_weights_drift_between_trades():
    closes = {"A": [1, 2, 4], "B": [1, 1, 1]}
    assert ledger_of(closes).values([1]).iloc[-1] == pytest.approx(2.5)
    assert ledger_of(closes, [0, 1]).values([1, 1]).iloc[-1] == pytest.approx(2.25)


def test_a_lag_misses_the_days_before_the_trade():
    values = ledger_of({"A": [1, 2, 3, 6]}, lag=2).values([1])
    assert values.tolist() == [1, 1, 1, 2]


def test_a_round_trip_pays_on_both_ways():
    values = ledger_of({"A": [1] * 4}, [0, 1], lag=1, cost_bps=100).values([1, 0])
    assert values.tolist() == pytest.approx([1, 1 / 1.01, 0.99 / 1.01, 0.99 / 1.01])


def test_rebalancing_pays_on_what_it_moves():
    # 1.5 and 0.5 go back to equal: 1 is traded, whatever the cost takes from the two halves.
    ledger = ledger_of({"A": [1, 3, 3], "B": [1, 1, 1]}, [0, 1], cost_bps=100)
    assert ledger.values([1, 1]).iloc[-1] == pytest.approx((2 - 0.01) / 1.01)


def test_a_delisted_holding_is_sold_at_its_last_price():
    ledger = ledger_of({"A": [1, 0.5, None, None], "B": [1, 1, 1, 2]}, [0, 2])
    assert ledger.values([1, 1]).tolist() == pytest.approx([1, 0.75, 0.75, 1.5])
    assert ledger.unpriced == ["A"]


def test_cash_earns_its_rate_in_a_year():
    ledger = ledger_of({"A": [1] * 253}, cash_rate=0.04)
    assert ledger.values([0]).iloc[-1] == pytest.approx(1.04)


@pytest.mark.parametrize(
    ("lag", "ended"), [(0, [0, 1, 2, 3]), (1, [0, 0, 1, 2]), (2, [0, 0, 1, 2]), (3, [0, 0, 0, 1])]
)
def test_a_period_has_ended_once_the_next_trade_has_come(lag, ended):
    assert ledger_of({"A": [1] * 8}, [0, 2, 4, 6], lag=lag).ended.tolist() == ended


@pytest.mark.parametrize("positions", [[1, 1], [0.5], [np.nan], [-1]])
def test_positions_are_one_a_decision_and_zero_or_one(positions):
    with pytest.raises(InputError, match="0 or a 1"):
        ledger_of({"A": [1, 2]}).values(positions)


def test_drawdown_counts_from_the_first_value():
    assert Metrics.of(ledger_of({"A": [1, 0.9, 0.75]}), [1]).max_drawdown == pytest.approx(-0.25)


def test_weekly_returns_compound_over_52_weeks():
    ledger = ledger_of({"A": 1.006 ** np.arange(27)}, freq="W-FRI")
    assert Metrics.of(ledger, [1]).annual_return == pytest.approx(0.365, abs=5e-4)


@pytest.mark.parametrize("cash_rate", [0, 0.05])
def test_cash_alone_has_no_sharpe_ratio(cash_rate):
    metrics = Metrics.of(Case(0, decisions=200, cash_rate=cash_rate).ledger, np.zeros(200))
    assert np.isnan(metrics.sharpe)
    assert (metrics.time_invested, metrics.turnover, metrics.max_drawdown) == (0, 0, 0)


def test_metrics_of_a_small_example():
    metrics = Metrics.of(ledger_of({"A": [100, 103, 101.97, 50]}, [0, 2]), [1, 0])
    returns = np.array([0.03, -0.01, 0])
    assert metrics.volatility == pytest.approx(returns.std(ddof=1) * 252**0.5)
    assert metrics.sharpe == pytest.approx(returns.mean() / returns.std(ddof=1) * 252**0.5)
    assert metrics.time_invested == pytest.approx(2 / 3)
    assert metrics.turnover == pytest.approx(2 * 252 / 3)


@pytest.mark.parametrize(
    ("freq", "periods"), [("B", 252), ("D", 365), ("W", 52), ("BME", 12), ("QE", 4)]
)
def test_a_year_is_measured_in_the_rows_own_spacing(freq, periods):
    assert periods_per_year(pd.date_range("2020-01-01", periods=30, freq=freq)) == periods


def test_a_year_comes_from_the_dates_that_are_valued():
    weeks, days = (
        pd.date_range("2015", periods=100, freq="W-FRI"),
        pd.bdate_range("2017", periods=253),
    )
    prices = pd.DataFrame({"A": np.append(np.ones(100), 1.153 ** (np.arange(253) / 252))})
    ledger = Ledger(prices.set_axis(weeks.append(days)), days[:1], [["A"]], **FREE)
    assert Metrics.of(ledger, [1]).annual_return == pytest.approx(0.153)


@pytest.mark.parametrize("rows", [20, 60, 500])
@pytest.mark.parametrize("stray", [["2020-01-11", "2020-01-12"], ["2030-01-01"], ["2010-01-01"]])
def test_a_few_odd_rows_do_not_move_the_year(rows, stray):
    assert (
        periods_per_year(pd.bdate_range("2020", periods=rows).union(pd.to_datetime(stray))) == 252
    )


def test_mixed_spacing_gets_its_own_average_year():
    weeks = pd.date_range("2015-01-01", "2018-01-01", freq="W-FRI")
    dates = weeks.union(pd.bdate_range("2018-01-01", "2019-01-01"))
    assert periods_per_year(dates) == pytest.approx(len(dates) / 4, rel=0.02)
    sunday_to_thursday = pd.bdate_range("2020", periods=500) - pd.Timedelta(days=1)
    assert periods_per_year(sunday_to_thursday) == 252


@pytest.mark.parametrize("calendar", ["Saturdays for five years", "long holidays"])
def test_the_calendar_gives_the_years_where_their_rows_are_unusual(calendar):
    days = pd.date_range("1948-01-01", "1988-01-01")
    holidays = days.day_of_year.isin(range(40, 65 if calendar == "long holidays" else 53))
    saturdays = (days.day_of_week == 5) & (days.year < 1953) & (calendar != "long holidays")
    dates = days[((days.day_of_week < 5) | saturdays) & ~holidays]
    prices = pd.DataFrame({"A": 1.11 ** ((dates - dates[0]).days / 365.25)}, dates)
    ledger = Ledger(prices, dates[:1], [["A"]], **FREE)
    assert Metrics.of(ledger, [1]).annual_return == pytest.approx(0.11)


@pytest.mark.parametrize(("freq", "rows"), [("B", 252), ("D", 365), ("W", 52), ("BME", 12)])
def test_interest_accrues_by_the_usual_year(freq, rows):
    assert set(accrual_periods(pd.date_range("2020-01-01", periods=90, freq=freq))[5:]) == {rows}


def test_six_day_weeks_earn_a_years_interest_in_a_year():
    days = pd.date_range("1930-01-01", "1940-01-01")
    periods = accrual_periods(days[days.day_of_week < 6])
    assert (1 / periods).sum() == pytest.approx(10, rel=0.003)
    assert periods[30:] == pytest.approx(6 * 365.25 / 7)


def test_a_halted_stock_is_carried_until_it_has_a_price():
    closes = {"A": [1, 1, None, None, None, 0.1, 0.2, 0.2], "B": [1] * 8}
    ledger = ledger_of(closes, [0, 2, 4])
    assert ledger.values([1, 0, 0]).tolist() == pytest.approx([1] * 5 + [0.55] * 3)
    assert ledger.values([1, 1, 1]).iloc[-1] == pytest.approx(0.55)
    assert ledger.halted == ["A"]


def test_a_halted_stock_cannot_be_bought_at_its_stale_price():
    assert ledger_of({"A": [1, None, 9], "B": [1, 1, 2]}, lag=1).values([1]).iloc[-1] == 1.5


FREE = {"lag": 0, "cost_bps": 0, "cash_rate": 0}
DAYS = pd.bdate_range("2021-01-04", periods=6)
PRICES = pd.DataFrame({"A": 1.0, "LATE": [np.nan] * 4 + [1, 1]}, DAYS)


@pytest.mark.parametrize(
    ("universes", "words"),
    [
        ([["A"], ["Z"]], "2021-01-06: there are no prices for 'Z'"),
        ([["A"]], "2021-01-06 has no universe"),
        ([["A"], []], "2021-01-06 has an empty universe"),
        ([["A"], "A"], "2021-01-06 has the universe 'A'"),
        ([["A"], ["A", "A"]], "2021-01-06 lists A twice"),
        ([["A"], ["LATE"]], "2021-01-06: LATE has no price yet. Its first is on 2021-01-08"),
    ],
)
def test_a_bad_universe_is_refused_with_its_decision(universes, words):
    with pytest.raises(InputError, match=words) as caught:
        Ledger(PRICES, DAYS[[0, 2]], universes, **FREE)
    assert caught.value.date == DAYS[2].date()


@pytest.mark.parametrize(
    "terms", [{"lag": -1}, {"lag": 0.5}, {"cost_bps": -1}, {"cost_bps": np.nan}, {"cash_rate": -2}]
)
def test_impossible_terms_are_refused(terms):
    with pytest.raises(InputError, match=next(iter(terms))):
        Ledger(PRICES, DAYS[:1], [["A"]], **FREE | terms)


@pytest.mark.parametrize("prices", [PRICES[::-1], PRICES * 0, PRICES[["A", "A"]]])
def test_impossible_prices_are_refused(prices):
    with pytest.raises(InputError):
        Ledger(prices, DAYS[:1], [["A"]], **FREE)


def test_a_dated_signal_and_dated_positions_are_matched_by_date():
    case = Case(0, step=5)
    dated = pd.Series(case.signal, case.decisions)
    late = pd.concat([dated.shift(3, freq="D"), pd.Series(0.0, case.prices.index[:1])])
    known = np.append(0.0, case.signal[:-1])
    rule = Rule(0.4)
    assert Run.of(late, rule, case.ledger).values.equals(Run.of(known, rule, case.ledger).values)
    assert (rule.positions(dated[::-1], case.ledger) == (case.signal > 0.4)).all()
    positions = pd.Series(case.positions, case.decisions)
    assert case.ledger.values(positions[::-1]).equals(case.ledger.values(case.positions))
    with pytest.raises(InputError, match="no value on or before"):
        Run.of(dated.shift(3, freq="D"), rule, case.ledger)


def test_a_rule_is_parsed_or_refused():
    assert Rule("quantile:0.3") == Rule("quantile", 0.3)
    assert Rule("Hindsight") == Rule("hindsight")
    for bad in [
        ("best",),
        ("quantile", 2),
        ("fixed", np.nan),
        ("hindsight", 1),
        ("quantile:0.3", 1),
    ]:
        with pytest.raises(InputError):
            Rule(*bad)
