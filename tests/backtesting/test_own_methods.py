"""A user's signal gets all that a built-in one gets, and sees no more."""

import json
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairfolio
from fairfolio import BacktestResult, InputError, Method, backtest, latest_signal, tune
from fairfolio.backtesting import Strategy, strategy_schedule
from fairfolio.cli import main
from fairfolio.graphs import GraphEstimator
from fairfolio.methods import builtin, evaluation
from fairfolio.runtime import workers

SMALL = {"window": 40, "step": 4, "jobs": 1}
HOSTILE = '=1+1,"<b>/../x'


class Absolute(GraphEstimator):
    def _estimate(self, covariance, groups, nodes):
        self.converged_, self.n_iter_, self.objective_ = True, 0, 0.0
        return np.abs(covariance)


def heaviest(graph, sectors):
    return graph.max(axis=None)


def test_each_kind_of_method_equals_its_built_in_twin(market, tmp_path):
    usual = backtest(market=market, methods=["trend", "st"], **SMALL)
    methods = {
        "function": builtin.trend,
        HOSTILE: usual.signals["trend"].sample(frac=1, random_state=0),
        "estimator": fairfolio.FairSpecTemp(bias=None),
        "statistic": Method(statistic=fairfolio.group_bias),
        "renamed": "trend",
    }
    own = backtest(market=market, methods=methods, **SMALL)
    own.save(tmp_path / "run.zip")
    for result in (own, BacktestResult.load(tmp_path / "run.zip")):
        for label, twin in zip(methods, ["trend", "trend", "st", "st", "trend"], strict=True):
            np.testing.assert_allclose(result.signals[label], usual.signals[twin])
            np.testing.assert_equal(
                result[label].tradable.figures(), usual[twin].tradable.figures()
            )
            pd.testing.assert_frame_equal(result.trades(label), usual.trades(twin))
        assert len({method.colour for method in result.methods.values()}) == 6
        assert result.summary() == own.summary()
    with pytest.raises(InputError, match="'function' was passed from Python"):
        backtest(result.strategy, market=market)
    own.export(tmp_path, trades=True)
    for name in ("values", "spells", "trades"):
        table = pd.read_csv(tmp_path / f"{name}.csv")
        assert f"'{HOSTILE}" in [*table.columns, *table.iloc[:, 0]]
    assert "<b>" not in fairfolio.write_report(result, tmp_path / "report.html").read_text()


def test_a_tuned_function_is_ready_to_backtest_and_to_signal(market):
    options = {"market": market, "window": [20, 40], "jobs": 1}
    own, usual = (tune(methods=[each], **options) for each in (builtin.volatility, "volatility"))
    assert own.values.equals(usual.values)
    decisions = [latest_signal(each.chosen_strategy, market=market) for each in (own, usual)]
    assert decisions[0].methods == decisions[1].methods


def test_a_function_cannot_alter_what_others_see(market):
    def vandal(window):
        assert window.returns.index[-1] == window.date
        window.returns.iloc[:] = 0
        window.sectors.iloc[:] = "x"
        return 1

    methods = ["corr", "trend"]
    both = backtest(market=market, methods=[vandal, *methods], **SMALL)
    assert both.signals[methods].equals(backtest(market=market, methods=methods, **SMALL).signals)


def test_a_lambda_runs_on_two_workers_and_what_cannot_travel_stays_here(market, monkeypatch):
    import os

    monkeypatch.setattr(workers, "SECONDS_WORTH_WORKERS", -1)
    monkeypatch.setattr(evaluation, "_DATES_A_TASK", 10)
    options, lock = {**SMALL, "market": market, "jobs": 2}, threading.Lock()
    methods = {"where": lambda window: os.getpid(), "trend": lambda w: builtin.trend(w)}
    signals = backtest(methods=methods, **options).signals
    assert set(signals["where"]) - {os.getpid()}
    here = backtest(methods={"trend": lambda w: builtin.trend(w) + lock.locked()}, **options)
    assert here.signals["trend"].equals(signals["trend"])


@pytest.mark.parametrize(
    ("value", "words"),
    [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: np.nan, "not defined"), (list, "one number")],
)
def test_a_failure_names_the_method_and_the_date(market, value, words):
    day = market.prices.index[100]
    with pytest.raises(InputError, match=f"mine: Window ending {day.date()}: .*{words}") as caught:
        backtest(
            market=market, methods={"mine": lambda w: value() if w.date >= day else 1}, **SMALL
        )
    assert caught.value.date == day.date()


def test_a_series_that_starts_late_is_refused_and_an_old_value_is_named(market):
    late = pd.Series(1.0, market.prices.index[[50]], name="fear")
    with pytest.raises(InputError, match=f"fear: .*start=.{late.index[0].date()}"):
        backtest(market=market, methods=late, **SMALL)
    result = backtest(market=market, methods=late, start=late.index[0], **SMALL)
    assert any(
        line.startswith("fear: The latest value is over a month") for line in result.warnings
    )


@pytest.mark.parametrize(
    "methods",
    [
        [lambda w: 1, lambda w: 2],
        {"strategy-i": "corr"},
        {"ST": "corr", "st": "st"},
        [3],
        {"": abs},
    ],
)
def test_methods_that_cannot_be_told_apart_are_refused(market, methods):
    with pytest.raises(InputError):
        backtest(market=market, methods=methods, **SMALL)


def test_code_runs_afresh_from_a_flag_and_from_a_file_only_if_allowed(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for level in (1, 2):
        (tmp_path / "mine.py").write_text(f"open('ran', 'w').close()\nf = lambda window: {level}")
        assert main(["backtest", "--method", "mine.py:f", "--step", "200", "--out", "out"]) == 0
        assert set(pd.read_csv("out/signals.csv")["f"]) == {level}
    backtest("out/strategy.toml", allow_code=True).save("run.zip")
    (tmp_path / "weights.toml").write_text('methods = "corr"\nrisk_on = "mine.py:f"')
    (tmp_path / "search.toml").write_text('[search]\nmethod = ["mine.py:f"]')
    (tmp_path / "ran").unlink()
    for words in ("signal out/strategy.toml", "backtest weights.toml", "tune search.toml"):
        assert main(words.split()) == 2
        assert "--allow-code" in capsys.readouterr().err
    with pytest.raises(InputError, match="allow_code"):
        backtest(BacktestResult.load("run.zip").strategy)
    assert not (tmp_path / "ran").exists()
    assert main(["signal", "out/strategy.toml", "--allow-code"]) == 0


@pytest.mark.parametrize("command", ["backtest", "tune", "signal"])
def test_each_command_takes_a_signal_file_and_funds(command, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices = fairfolio.sample_market().prices
    prices.iloc[:, :2].set_axis(["SPY", "IEF"], axis=1).to_csv("funds.csv")
    (prices.iloc[:, 0].diff(20) / prices.iloc[:, 0]).rename("mine").to_csv("signal.csv")
    flags = "--method trend --signal signal.csv --assets funds.csv --risk-on SPY --risk-off IEF"
    out = [] if command == "signal" else ["--out", "out", "--trades"]
    assert main([command, *flags.split(), "--benchmark", "SPY", "--json", *out]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["strategy"]["methods"][-1] == "mine"
    if out:
        assert "SPY" in pd.read_csv("out/values.csv")
        assert set(pd.read_csv("out/trades.csv")["ticker"]) == {"SPY", "IEF"}
        again = "out/strategy.toml" if command == "backtest" else "out/search.toml"
        assert main([command, again, "--json"]) == 0
        figures = "methods" if command == "backtest" else "curves"
        assert json.loads(capsys.readouterr().out)[figures] == summary[figures]
        assert main([command, "--signal", "out/values.csv", "--out", "out"]) == 2


def test_a_label_stays_text_in_exported_graphs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(Strategy(methods={HOSTILE: "corr"}, step=600).to_toml())
    assert main(["graphs", "s.toml", "--out", "out"]) == 0
    for name in ("edges", "sector_shares"):
        assert set(pd.read_csv(f"out/{name}.csv")["method"]) == {f"'{HOSTILE}"}
    assert pd.read_csv("out/bias.csv").columns[1] == f"'{HOSTILE}"
    assert len(list(tmp_path.glob("out/graphml/*/*.graphml"))) == 2


def test_a_schedule_applies_only_and_exclude(market):
    first, second = market.sectors.unique()[:2]
    windows = strategy_schedule(Strategy(window=40, only=[first, second]), market)
    assert set(windows[0].sectors) == {first, second}


@settings(max_examples=3)
@given(row=st.integers(165, 245), lag=st.sampled_from([0, 1, 6]), seed=st.integers(0, 99))
@pytest.mark.parametrize(
    "risk_on", ["inverse-volatility", "min-variance", "peripheral", "table", "function", "caps"]
)
def test_nothing_later_changes_an_earlier_decision(
    market, tmp_path_factory, risk_on, row, lag, seed
):
    days, tickers = market.prices.index, market.prices.dropna(axis=1).columns
    caps = tmp_path_factory.mktemp("caps") / "caps.csv"

    def decide(rng):
        def table(columns, level):
            """Return values that depend on ``rng`` only after the row."""
            values = np.random.default_rng(0).uniform(0.9, 1.1, (len(days), len(columns)))
            values[row + 1 :] *= rng.uniform(0.5, 1.5, values[row + 1 :].shape)
            return pd.DataFrame(values * level, days, columns)

        prices = market.prices * table(market.prices.columns, 1) ** 0.1
        # One stock is halted on the row, and whether it ever reopens is not known then.
        prices.iloc[row - 8 : row + 3 if rng.random() < 0.5 else None, 0] = np.nan
        table(prices.columns, 1).to_csv(caps)
        weights = {
            "table": table(tickers, 0.1),
            "caps": f"proportional:{caps}",
            "function": lambda window: window.returns.sum().rank() / 100 - 0.03,
        }
        methods = {"corr": "corr", "function": builtin.trend, "estimator": Absolute()}
        methods["series"] = table(["x"], 1)["x"]
        methods["statistic"] = Method(estimator=Absolute(), statistic=heaviest)
        result = backtest(
            market=replace(market, prices=prices),
            methods=methods,
            risk_on=weights.get(risk_on, risk_on),
            risk_off="BOND",
            assets=table(["BOND"], 1) ** 0.05,
            cash_rate=table(["rate"], 0.03)["rate"],
            delisting_return=-0.5,
            phases=2,
            lag=lag,
            **SMALL,
        )
        return pd.concat([result.signals, result.thresholds], axis=1).loc[: days[row]]

    pd.testing.assert_frame_equal(*(decide(np.random.default_rng(seed + k)) for k in (0, 100)))
