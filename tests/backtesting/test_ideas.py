"""A user's own idea: tables in memory, no sectors, a rule for each method, and the warm-up."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fairfolio
from fairfolio import InputError, Strategy, backtest, latest_signal, load_market, load_result, tune
from fairfolio.cli import main

QUICK = {"window": 20, "step": 5, "phases": 2, "jobs": 1}


@pytest.fixture(scope="module")
def prices(market):
    return market.prices.dropna(axis=1)


@pytest.fixture(scope="module")
def in_or_out(prices):
    return pd.Series(np.arange(len(prices)) // 15 % 2 == 0, prices.index, name="mine")


def columns_of(table):
    return table.reset_index()


def as_polars(table):
    frame = pl.from_pandas(columns_of(table))
    return frame.with_columns(pl.col(pl.Datetime).cast(pl.Date))


FORMS = {
    "pandas": lambda table: table,
    "polars": as_polars,
    "lazy": lambda table: as_polars(table).lazy(),
    "categories": lambda table: as_polars(table).with_columns(
        pl.col(pl.String).cast(pl.Categorical)
    ),
    "arrow": lambda table: pa.Table.from_pandas(columns_of(table)),
    "columns": lambda table: columns_of(table).to_dict("list"),
}


@pytest.fixture(scope="module")
def inputs(market, prices, in_or_out):
    tickers, days = prices.columns, prices.index
    return {
        "prices": prices,
        "sectors": market.sectors.to_frame(),
        "membership": pd.DataFrame({"start": days[0], "end": pd.NaT}, tickers[1:]),
        "signal": in_or_out.to_frame(),
        "cash_rate": pd.DataFrame({"rate": 0.03}, days),
        "assets": pd.DataFrame({"BOND": np.linspace(50, 55, len(days))}, days),
        "risk_on": pd.DataFrame({tickers[0]: 0.6, "BOND": 0.3}, days),
    }


def run(tables):
    settings = {**QUICK, "phases": 1, "step": 20, "rate_unit": "fraction"}
    return backtest(methods="corr", **tables, **settings).stats()


@pytest.fixture(scope="module")
def from_files(inputs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    for key, table in inputs.items():
        table.to_csv(folder / f"{key}.csv")
    return run({key: folder / f"{key}.csv" for key in inputs})


@pytest.mark.parametrize("form", FORMS)
def test_every_input_may_be_a_table_in_memory(form, inputs, from_files):
    stats = run({key: FORMS[form](table) for key, table in inputs.items()})
    pd.testing.assert_frame_equal(stats, from_files)


def test_every_input_may_be_a_mapping(inputs, from_files):
    mappings = {key: dict(inputs[key].items()) for key in ("prices", "signal", "assets", "risk_on")}
    mappings["sectors"] = inputs["sectors"]["sector"].to_dict()
    mappings["membership"] = inputs["membership"]["start"].to_dict()
    mappings["cash_rate"] = inputs["cash_rate"]["rate"].to_dict()
    pd.testing.assert_frame_equal(run(mappings), from_files)


def test_every_entry_point_takes_tables(market, prices, in_or_out):
    table, sectors = as_polars(prices), as_polars(market.sectors)
    loaded = load_market(table, sectors)
    assert loaded.fingerprint() == load_market(prices, market.sectors).fingerprint()
    assert fairfolio.check_market(table).stocks == prices.shape[1]
    graphs = fairfolio.rolling_graphs(table, sectors=sectors, window=40, step=300, jobs=1)
    assert graphs.graph(graphs.dates[0]).shape == (prices.shape[1],) * 2
    settings = {"prices": table, "sectors": sectors, "methods": "corr", **QUICK, "step": 40}
    for entry in (tune, latest_signal, fairfolio.sector_study, fairfolio.robustness_study):
        assert entry(**settings).data.hash == loaded.fingerprint()
    for methods in (as_polars(in_or_out), {"mine": as_polars(in_or_out)}):
        assert list(latest_signal(prices=table, methods=methods, **QUICK).methods) == ["mine"]


def test_a_benchmark_may_be_a_table(prices):
    fund = prices.iloc[:, 0].rename("FUND")
    result = backtest(
        prices=prices, methods="trend", benchmark=as_polars(fund), cost_bps=0, **QUICK
    )
    held = result.portfolio("FUND").phases[0].values
    assert held.iloc[-1] == pytest.approx(fund.iloc[-1] / fund[held.index[1]])


def test_a_saved_result_keeps_only_a_tables_name(prices, tmp_path):
    result = backtest(prices=prices, methods="trend", **QUICK)
    result.export(tmp_path)
    assert load_result(tmp_path).summary() == result.summary()
    with pytest.raises(InputError, match=r"prices was passed from Python .* Pass it again"):
        backtest(tmp_path / "strategy.toml")
    assert backtest(tmp_path / "strategy.toml", prices=prices).stats().equals(result.stats())


def test_tables_that_hold_no_dates_are_refused(prices):
    with pytest.raises(InputError, match="one column with no dates"):
        backtest(prices=pl.Series([1.0, 2.0]))
    with pytest.raises(InputError, match=r"prices: A has 2018-01-0. twice"):
        backtest(prices={"A": prices.iloc[[0, 0], 0]})
    with pytest.raises(InputError, match="Pass market or prices"):
        backtest(market=load_market(prices), prices=prices)


def test_one_fund_is_a_whole_backtest(prices):
    fund = prices.iloc[:, 0].rename("FUND")
    result = backtest(prices=fund, methods="trend", threshold=1, **QUICK)
    expected = (fund / fund.rolling(20).mean())[result.signals.index]
    assert result.signals["trend"].to_numpy() == pytest.approx(expected.to_numpy())
    assert "sector" not in " ".join([*result.warnings, result.coverage.sentence])
    search = tune(prices=fund, methods="trend", rivals=True, **QUICK)
    assert {"tuned", "volatility"} <= set(search.stats().index)
    assert "connectivity" not in search.stats().index


def test_sectors_that_nobody_gave_leave_no_stock_out(prices):
    named = prices.iloc[:, :5].set_axis(["AAPL", "MSFT", "XOM", "CVX", "FUND"], axis=1)
    assert len(latest_signal(prices=named, methods="trend", **QUICK).stocks) == 5
    assert len(latest_signal(prices=named, methods="corr", **QUICK).stocks) == 4
    assert latest_signal(prices=named, methods="trend", only="Energy", **QUICK).stocks == (
        "CVX",
        "XOM",
    )


def test_missing_sectors_name_the_method_and_the_flag(prices, tmp_path, capsys):
    prices.to_csv(file := tmp_path / "prices.csv")
    assert main(["backtest", "--prices", str(file), "--method", "trend", "--method", "corr"]) == 2
    assert "needed by corr. Give them with --sectors" in " ".join(capsys.readouterr().err.split())
    with pytest.raises(InputError, match="needed by peripheral"):
        backtest(prices=prices, methods="trend", risk_on="peripheral")
    with pytest.raises(InputError, match="A robustness study needs sectors"):
        fairfolio.robustness_study(prices=prices, methods="trend")


def test_a_200_day_average_equals_bt(real_data):
    bt = pytest.importorskip("bt")
    funds = pd.read_csv(real_data / "sp500" / "funds.csv", index_col="date", parse_dates=True)
    result = backtest(
        prices=funds["SPY"], assets=funds["IEF"], risk_off="IEF", cost_bps=0,
        methods="trend", window=200, threshold=1, step=1,
    )  # fmt: skip

    closes = funds[["SPY", "IEF"]]
    above = (closes["SPY"] > closes["SPY"].rolling(200).mean()).astype(float)
    weights = pd.DataFrame({"SPY": above, "IEF": 1 - above}).shift(1).iloc[201:]
    changes = weights[weights.ne(weights.shift()).any(axis=1)]
    strategy = bt.Strategy("average", [bt.algos.WeighTarget(changes), bt.algos.Rebalance()])
    theirs = bt.Backtest(strategy, closes.iloc[200:], integer_positions=False, progress_bar=False)
    theirs.run()
    ours = result.portfolio("trend").values
    assert len(changes) > 50
    assert ours.to_numpy() == pytest.approx(
        theirs.strategy.prices[ours.index].to_numpy() / 100, 1e-6
    )


def test_booleans_are_the_position(market, in_or_out, tmp_path):
    in_or_out.rename("filed").to_csv(file := tmp_path / "signal.csv")
    methods = {
        "series": in_or_out,
        "shifted": in_or_out.shift(-1).shift(1),
        "function": lambda window: in_or_out[window.date],
        "trend": "trend",
    }
    result = backtest(market=market, methods=methods, signal=file, **QUICK)
    for name in ("series", "shifted", "function", "filed"):
        for phase in result.portfolio(name).phases:
            assert phase.positions.tolist() == in_or_out[phase.positions.index].tolist()
    assert "walk-forward for trend" in result.curve_note
    assert result.verdict.basis == "tradable"
    day = in_or_out.index[50]
    latest = latest_signal(market=market, methods=methods, end=day, **QUICK)
    assert [each.invest for each in latest.methods.values()] == [False, False, False, True]


def test_a_rule_for_its_label_overrules_booleans_with_a_warning(market, in_or_out):
    result = backtest(market=market, methods=in_or_out, threshold="mine=quantile:0.5", **QUICK)
    assert result.portfolio("mine").phases[0].positions.iloc[:26].all()
    assert any('threshold="mine=0.5"' in warning for warning in result.warnings)


@pytest.mark.parametrize("entry", [backtest, latest_signal, tune, fairfolio.robustness_study])
def test_two_values_under_a_learned_rule_name_the_cure(entry, market, in_or_out):
    settings = {"market": market, "methods": in_or_out * 2 - 1, "search": {}, **QUICK}
    assert any('threshold="mine=0"' in warning for warning in entry(**settings).warnings)
    assert "only the values" not in " ".join(entry(threshold="mine=0", **settings).warnings)


def test_each_method_runs_as_it_would_alone(market, tmp_path):
    rules = {"trend": 1, "corr": "hindsight", "*": "quantile:0.3"}
    mixed = backtest(
        market=market, methods=["trend", "corr", "volatility"], threshold=rules, **QUICK
    )
    mixed.export(tmp_path)
    for name, rule in zip(("trend", "corr", "volatility"), rules.values(), strict=True):
        alone = backtest(market=market, methods=name, threshold=rule, **QUICK)
        for result in (mixed, load_result(tmp_path)):
            assert result.portfolio(name).values.equals(alone.portfolio(name).values)
            assert result.tables()["values"][name].equals(alone.tables()["values"][name])
    assert mixed.verdict.basis == "hindsight"
    assert "A fixed threshold" in mixed.notices[-1]
    assert "partly IN HINDSIGHT" in (tmp_path / "NOTES.txt").read_text()
    assert fairfolio.load_strategy(tmp_path / "strategy.toml").rules == mixed.strategy.rules


def test_rules_for_labels_join_the_general_rule_and_leave_with_their_method(capsys):
    strategy = Strategy(methods=["trend", "corr"], threshold="quantile:0.1")
    ruled = strategy.replace(threshold={"trend": 1})
    assert list(map(str, ruled.rules.values())) == ["1.0", "quantile:0.1"]
    assert ruled.replace(methods="corr") == strategy.replace(methods="corr")
    with pytest.raises(InputError, match="threshold names 'trnd'"):
        backtest(methods="trend", threshold={"trnd": 1})
    with pytest.raises(InputError, match="two rules"):
        backtest(methods="trend", threshold=["walk-forward", "quantile:0.1"])
    flags = ["--threshold", "0", "--threshold", "trend=1", "--threshold", "0.1", "--warm-up", "3"]
    assert main(["signal", "--method", "trend,corr", "--step", "200", "--json", *flags]) == 0
    methods = json.loads(capsys.readouterr().out)["methods"]
    assert (methods["trend"]["threshold"], methods["corr"]["threshold"]) == (1, 0.1)


def test_a_search_tries_each_methods_own_rules(market, in_or_out):
    methods = {
        "mine": in_or_out,
        "up": lambda w: w.returns.sum().sum() > 0,
        "trend": "trend",
        "corr": "corr",
    }
    rules = [{"trend": [0.99, 1]}, "quantile:0.2"]
    settings = {"market": market, "methods": methods, "threshold": rules, "search": {}, **QUICK}
    assert [trial.label for trial in tune(**settings).trials] == [
        *("mine position", "up position", "trend threshold=0.99", "trend threshold=1"),
        "corr quantile:0.2",
    ]
    study = fairfolio.robustness_study(subsets=3, **settings)
    assert study.specifications()["method"].tolist() == ["mine", "up", "trend", "trend", "corr"]


def test_the_chosen_strategy_is_ready_to_trade(market, prices, in_or_out):
    settings = {"prices": prices, "window": 20, "end": prices.index[200], "jobs": 1, "warm_up": 4}
    search = tune(methods=in_or_out, threshold="mine=quantile:0.3", **settings)
    chosen = search.chosen_strategy
    assert (chosen.end, chosen.phases, chosen.tuned_until) == (None, 1, prices.index[200].date())
    assert latest_signal(chosen).as_of == prices.index[-1].date()
    again = backtest(chosen, end=settings["end"]).portfolio("mine")
    assert again.metrics.final_value == pytest.approx(search.chosen.metrics.final_value)


@pytest.mark.parametrize("rule", ["walk-forward", "quantile:0.9"])
def test_the_warm_up_is_a_setting(market, rule):
    for warm_up in (0, 6):
        settings = {"market": market, "methods": "trend", "threshold": rule, "warm_up": warm_up}
        run = backtest(lag=0, **settings, **QUICK).portfolio("trend").phases[0]
        # With no past, the first decision invests even with no warm-up.
        assert (run.thresholds.iloc[: max(warm_up, 1)] == -np.inf).all()
        assert np.isfinite(run.thresholds.iloc[max(warm_up, 1) : 26]).any()
        assert run.shift_test.observed == pytest.approx(run.metrics.final_value)
        day = run.thresholds.index[20]
        latest = latest_signal(end=day, lag=0, **settings, **QUICK)
        assert latest.methods["trend"].threshold == run.thresholds[day]


def test_a_long_warm_up_is_named_and_the_signal_is_not_blamed(market):
    settings = {"market": market, "methods": "trend", **QUICK, "lag": 0}
    part = backtest(**settings)
    first, last = (phase.positions.index[25].date() for phase in part.portfolio("trend").phases)
    assert any(f"always invests up to that of {first}" in line for line in part.warnings)
    assert f"Up to {last}" in str(part.verdict)
    whole = backtest(**settings | {"step": 21})
    assert "no signal could act" in str(whole.verdict)
    assert "never left" not in str(whole.verdict)
    assert "warm-up covers" not in repr(backtest(warm_up=5, **settings))
    searched = settings | {"threshold": "walk-forward", "search": {}}
    assert "the warm-up kept" in tune(**searched).verdict
    assert "no signal could act" in tune(**searched | {"step": 21}).verdict
    assert "warm-up" not in repr(tune(warm_up=2, **searched))


@pytest.mark.parametrize(
    ("slip", "cure"),
    [({"cost_bps": 0.001}, "cost_bps=10"), ({"cash_rate": 0.9}, "cash_rate=0.009"), ({}, None)],
)
def test_slips_of_scale_get_a_warning(market, slip, cure):
    found = latest_signal(market=market, methods="trend", **QUICK, **slip).warnings
    assert [cure in line for line in found if "If you meant" in line] == [True] * len(slip)
