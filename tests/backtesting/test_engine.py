import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairfolio import (
    InputError,
    Market,
    backtest,
    data,
    load_market,
    sample_market,
    simulate_market,
)
from tests.backtesting.plain import count_shares

QUICK = {"window": 40, "methods": ["corr", "trend"]}


@pytest.mark.parametrize("case", range(4))
def test_meets_the_reference_answers(real_data, real_market, case):
    answer = json.loads((real_data / "answers.json").read_text())["backtests"][case]
    keys = ("only", "start", "end", "window", "step", "lag", "cost_bps", "threshold")
    result = backtest(market=real_market, methods="corr", **{key: answer[key] for key in keys})
    signal, final = result.signals["corr"], result.values.iloc[-1]
    assert (len(signal), str(signal.index[-1].date())) == (
        answer["decisions"],
        answer["last_decision"],
    )
    assert [signal.iloc[0], signal.iloc[-1], final["corr"], final["strategy-i"]] == pytest.approx(
        [
            answer["corr_first_signal"],
            answer["corr_last_signal"],
            answer["corr_final_value"],
            answer["strategy_i_final_value"],
        ],
        abs=1e-6,
    )


@pytest.mark.parametrize(("name", "decisions"), [("paper-short", 38), ("paper-long", 170)])
def test_the_papers_strategies_have_its_number_of_graphs(real_market, name, decisions):
    result = backtest(name, market=real_market, methods="corr")
    assert len(result.signals) == decisions
    assert result.is_hindsight


def test_values_equal_counting_shares_through_a_listing_and_a_delisting(market, result):
    dates = result.positions.index
    universes = [list(market.prices.loc[:day].tail(41).dropna(axis=1)) for day in dates]
    assert len({tuple(universe) for universe in universes}) == 3
    for name, positions in result.positions.items():
        held = [dict.fromkeys(u, on / len(u)) for u, on in zip(universes, positions, strict=True)]
        expected, _, _ = count_shares(market.prices, dates, held, lag=1, cost_bps=5, cash_rate=0)
        np.testing.assert_allclose(result.values[name], expected, rtol=1e-11)


@settings(max_examples=12)
@given(
    cut=st.integers(130, 250),
    change=st.sampled_from(["scramble", "remove", "delist"]),
    threshold=st.sampled_from(["walk-forward", "quantile:0.4", 0.4]),
    lag=st.sampled_from([0, 1, 6]),
)
def test_later_prices_change_nothing_earlier(market, cut, change, threshold, lag):
    prices = market.prices.copy()
    if change == "scramble":
        prices.iloc[cut + 1 :] *= np.random.default_rng(cut).uniform(0.5, 2, prices.shape)[
            cut + 1 :
        ]
    elif change == "delist":
        prices.iloc[cut + 1 :, ::4] = np.nan
    else:
        prices = prices.iloc[: cut + 1]
    methods = ["corr", "absorption", "volatility", "trend"]
    options = {"window": 40, "step": 3, "methods": methods, "cost_bps": 30}
    before, after = (
        backtest(market=each, threshold=threshold, lag=lag, **options)
        for each in (market, replace(market, prices=prices))
    )
    # With no later day, the last day is not a decision date.
    last = prices.index[cut - (change == "remove")]
    for table in ("signals", "thresholds", "positions", "values"):
        assert getattr(before, table).loc[:last].equals(getattr(after, table).loc[:last]), table


@pytest.mark.parametrize("cut", [187, 233])
def test_later_prices_change_no_earlier_graph_signal(market, cut):
    prices = market.prices.copy()
    prices.iloc[cut + 1 :] = prices.iloc[:cut:-1].to_numpy()
    before, after = (
        backtest(market=each, window=40, methods="fst-c-group", cache=False, jobs=1)
        for each in (market, replace(market, prices=prices))
    )
    last = prices.index[cut]
    assert not before.signals.equals(after.signals)
    for table in ("signals", "positions", "values"):
        assert getattr(before, table).loc[:last].equals(getattr(after, table).loc[:last]), table


def test_the_jump_that_triggers_investing_is_not_earned(market):
    prices = market.prices.copy()
    prices.iloc[100:] *= 3
    result = backtest(
        market=replace(market, prices=prices), window=40, methods="trend", threshold=2, lag=0
    )
    assert result.positions["trend"].idxmax() == prices.index[100]
    assert result.values["trend"].max() < 1.2
    assert result.values["strategy-i"].max() > 2


def test_windows_of_different_lengths_are_scored_on_the_same_dates(market):
    start = market.prices.index[60]
    short, long = (backtest(market=market, methods="corr", window=w, start=start) for w in (20, 60))
    assert short.values.index.equals(long.values.index)
    assert short.positions.index.equals(long.positions.index)
    assert short.values.notna().all(axis=None)


def test_the_order_of_sector_rows_and_price_columns_does_not_matter(market, result):
    shuffled = Market(market.prices.iloc[:, ::-1], market.sectors.sample(frac=1, random_state=0))
    other = backtest(market=shuffled, **QUICK)
    pd.testing.assert_frame_equal(other.values, result.values[other.values.columns], rtol=1e-12)


def test_a_ticker_in_two_spellings_is_one_stock(market, tmp_path):
    first, second = market.prices.dropna(axis=1).columns[:2]
    market.prices.rename(columns={first: "BRK.B", second: "BP.L"}).to_csv(tmp_path / "p.csv")
    sectors = market.sectors.rename({first: "BRK-B", second: "BP.L"})
    sectors.rename("sector").rename_axis("ticker").to_csv(tmp_path / "s.csv")
    result = backtest(prices=tmp_path / "p.csv", sectors=tmp_path / "s.csv", **QUICK)
    pd.testing.assert_frame_equal(result.values, backtest(market=market, **QUICK).values)


def test_a_dividend_is_no_loss(market, tmp_path):
    adjusted = market.prices.dropna(axis=1).iloc[:42].copy()
    adjusted.iloc[-2:] = 98.0
    # Two stocks move by as much up as down, since a date on which all repeat is a holiday.
    adjusted.iloc[-1, :2] = 97.0, 99.0
    raw = adjusted.copy()
    raw.iloc[-2] = 100.0
    rows = pd.DataFrame({"Close": raw.stack(), "Adj Close": adjusted.stack()})
    rows.rename_axis(["Date", "Ticker"]).to_csv(tmp_path / "long.csv")
    loaded = load_market(tmp_path / "long.csv", market.sectors)
    result = backtest(market=loaded, lag=0, cost_bps=0, **QUICK)
    assert result.portfolio("strategy-i").values.tolist() == pytest.approx([1, 1])


def test_a_flat_stock_is_left_out_and_named(market):
    prices = market.prices.copy()
    flat = prices.dropna(axis=1).columns[0]
    prices[flat] = 10.0
    result = backtest(market=replace(market, prices=prices), **QUICK)
    assert any(flat in warning for warning in result.warnings)
    assert result.values.equals(backtest(market=market, exclude=flat, **QUICK).values)


def test_fewer_days_than_stocks_gives_a_graph_and_its_status():
    market = simulate_market(days=22, stocks_per_sector=10, sectors=4)
    result = backtest(market=market, window=20, methods="fst-c-group")
    status = result.graphs["fst-c-group"].diagnostics()
    assert status[["stocks", "converged"]].to_numpy().tolist() == [[40, True]]
    assert json.loads(json.dumps(result.summary(), allow_nan=False))["decisions"] == 1


def test_a_window_that_did_not_converge_is_named(market):
    result = backtest(market=market, window=40, step=300, methods=["st", "fst-c-node"], max_iter=1)
    date = str(result.positions.index[0].date())
    assert any(w.startswith("st, fst-c-node: ") and date in w for w in result.warnings)


def test_two_workers_from_a_script_with_no_main_guard_equal_the_serial_run(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing, fairfolio\n"
        "multiprocessing.set_start_method('spawn', force=True)\n"
        "market = fairfolio.simulate_market(days=100, stocks_per_sector=3, sectors=2)\n"
        "options = dict(market=market, window=40, methods='st', cache=False)\n"
        "one, two = (fairfolio.backtest(jobs=jobs, **options) for jobs in (1, 2))\n"
        "print(one.signals.equals(two.signals) and one.values.equals(two.values))\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300)
    assert run.stdout == "True\n", run.stderr


def test_another_threshold_lag_or_cost_solves_no_graph_again(market, result):
    again = backtest(result.strategy, market=market, threshold=0.3, lag=3, cost_bps=50)
    assert again.graphs["fst-c-group"].diagnostics()["cached"].all()


def test_both_runs_are_there_under_any_rule(market, result):
    paper = backtest(market=market, threshold="hindsight", **QUICK)
    for name in QUICK["methods"]:
        assert paper.values[name].equals(result[name].hindsight.values)
        assert paper[name].tradable.values.equals(result.values[name])
        assert paper.values[name].iloc[-1] >= paper.values["strategy-i"].iloc[-1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"step": 20}, "shorter than the warm-up"),
        ({"step": 20, "threshold": "hindsight"}, "shorter than the warm-up"),
        ({"window": 3, "methods": "absorption"}, "absorption: The signal hardly varies"),
        ({"lag": 500}, "ends before any stock is held"),
        ({"start": "2000-01-01"}, "no earlier day has a full window"),
        ({"end": "2030-01-01"}, "The prices end on"),
        ({"exclude": "NOPE"}, "NOPE"),
    ],
)
def test_a_run_that_may_mislead_says_so(market, result, options, words):
    assert words in " ".join(backtest(market=market, **{**QUICK, **options}).warnings)
    assert words not in " ".join(result.warnings)


def test_a_stock_that_could_not_trade_is_named(market):
    prices = market.prices.copy()
    halted = prices.dropna(axis=1).columns[0]
    prices.loc[prices.index[101], halted] = np.nan
    warnings = backtest(market=replace(market, prices=prices), **QUICK).warnings
    assert any(warning.endswith(f"a purchase was skipped: {halted}.") for warning in warnings)


def test_quality_findings_that_touch_the_run_are_carried(real_market):
    def warnings(**dates):
        only = ["Health Care", "Energy"]
        return " ".join(backtest(market=real_market, only=only, **QUICK, **dates).warnings)

    assert "DHR" in warnings(start="2016-06-01", end="2016-08-01")
    assert "DHR" not in warnings(start="2018-06-01", end="2018-08-01")


def test_membership_narrows_the_universe(market, tmp_path):
    outsider, *members = market.prices.columns
    spells = pd.DataFrame({"ticker": members, "start": "2000-01-03", "end": None})
    spells.to_csv(tmp_path / "members.csv", index=False)
    result = backtest(market=market, membership=tmp_path / "members.csv", **QUICK)
    assert result.values.equals(backtest(market=market, exclude=outsider, **QUICK).values)


def test_yahoo_is_asked_for_the_strategys_period_and_window(market, monkeypatch):
    asked = {}
    monkeypatch.setattr(data, "yahoo_market", lambda **given: asked.update(given) or market)
    backtest(source="yahoo", start="2018-06-01", date_order="dmy", encoding="cp1252", **QUICK)
    assert (asked["date_order"], asked["encoding"]) == ("dmy", "cp1252")
    assert (str(asked["start"]), asked["end"], asked["lookback"]) == ("2018-06-01", None, 40)


def test_a_strategy_run_on_a_passed_market_never_falls_back_to_the_sample(result):
    with pytest.raises(InputError, match="names no price file"):
        backtest(result.strategy)
    assert backtest(market=sample_market(), methods="strategy-i").strategy.source == "sample"


def test_misplaced_arguments_are_refused(market):
    with pytest.raises(InputError, match="Pass a market as"):
        backtest(market)
    with pytest.raises(InputError, match="load_market"):
        backtest(market=market.prices)
    with pytest.raises(InputError, match="market or prices, not both"):
        backtest(market=market, prices="p.csv")
