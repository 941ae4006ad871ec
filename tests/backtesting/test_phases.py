import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fairfolio import (
    BacktestResult,
    InputError,
    TuningResult,
    backtest,
    latest_signal,
    load_market,
    load_strategy,
    simulate_market,
    tune,
)
from fairfolio.backtesting import Study, phases

SETTINGS = {"window": 30, "threshold": "quantile:0.3", "jobs": 1, "cache": False}
# Read before the fixture of the whole session sets it aside.
SECONDS_TO_SPARE = phases._SECONDS_TO_SPARE
METHODS = ["st", "corr", "trend"]


@pytest.fixture(scope="module")
def small():
    return simulate_market(seed=3, days=330, stocks_per_sector=3, sectors=2, delistings=1)


@pytest.fixture(scope="module")
def blended(small):
    return backtest(market=small, methods=METHODS, step=7, phases=3, cash_rate=0.03, **SETTINGS)


@pytest.fixture(scope="module")
def singles(small):
    return [
        backtest(market=small, methods=METHODS, step=7, start=day, cash_rate=0.03, **SETTINGS)
        for day in small.prices.index[[30, 32, 34]]
    ]


def test_each_phase_is_its_own_backtest_and_the_blend_is_their_mean(blended, singles):
    table = blended.phase_table().set_index(["phase", "method"])
    days, curves = blended.values.index, []
    for phase, single in enumerate(singles):
        figures = ["final_value", "sharpe", "max_drawdown"]
        np.testing.assert_allclose(table.loc[phase][figures], single.table()[figures], atol=1e-10)
        assert set(table.loc[phase, "first_decision"]) == {single.values.index[0]}
        waited = len(days) - len(single.values)
        cash = 1.03 ** (np.minimum(np.arange(len(days)), waited) / 252)
        curves.append(single.values.reindex(days).fillna(1).mul(cash, axis=0))
    np.testing.assert_allclose(blended.blend, sum(curves) / 3, atol=1e-10)


def test_the_released_outputs_are_those_of_the_first_phase(blended, singles):
    pd.testing.assert_frame_equal(blended.table(), singles[0].table())
    pd.testing.assert_frame_equal(blended.signals, singles[0].signals)
    assert blended.graphs["st"].dates.equals(singles[0].signals.index)


def test_the_blends_shift_test_rotates_every_phase_alike(small):
    result = backtest(market=small, methods="corr", phases=5, **SETTINGS)
    study = Study(result.strategy, small)
    finals = []
    for schedule in study.phases():
        signal, ledger = study.signals(schedule)["corr"].values, study.ledger(schedule)
        positions = result.strategy.rule.positions(np.roll(signal, 9), ledger)
        finals.append(ledger.values(positions).iloc[-1])
    assert result["corr"].blend.shift_test.rotations[8] == pytest.approx(np.mean(finals))


def test_later_prices_change_no_earlier_value_of_the_blend(small, blended):
    day = small.prices.index[250]
    prices = small.prices.copy()
    prices.loc[prices.index > day] *= np.random.default_rng(0).uniform(0.5, 2, (79, 6))
    other = backtest(blended.strategy.replace(methods="corr"), market=replace(small, prices=prices))
    np.testing.assert_allclose(other.blend["corr"][:day], blended.blend["corr"][:day], atol=1e-12)


def test_less_risk_and_the_best_spell_have_closed_forms(small):
    days = small.prices.index
    signal = pd.Series(1.0, days).mask(days.isin(days[100:120]) | days.isin(days[200:260]), -1)
    result = backtest(
        market=small, methods={"own": signal}, window=30, threshold=0, cost_bps=0, phases=1
    )
    blend, spells = result["own"].blend, result.spells("own")
    usual = result.values["strategy-i"].pct_change(fill_method=None).dropna()
    share = blend.metrics.time_invested
    assert share == pytest.approx((298 - 80) / 299)
    assert blend.same_exposure.final_value == pytest.approx((1 + share * usual).prod())
    expected = blend.metrics.final_value * (1 + spells["missed_return"].min())
    assert blend.without_best_spell == pytest.approx(expected)
    assert (1 + result.yearly_returns()).prod().to_numpy() == pytest.approx(result.blend.iloc[-1])


def test_a_blend_that_never_invests_has_no_sharpe_ratio_with_interest(small):
    result = backtest(
        market=small, methods="corr", window=30, threshold=9, cash_rate=0.05, phases=5
    )
    assert np.isnan(result["corr"].blend.metrics.sharpe)


def test_the_gap_to_a_benchmark_is_shown_by_year(small):
    fund = pd.DataFrame({"FUND": 100.0}, small.prices.index)
    result = backtest(
        market=small,
        methods="corr",
        assets=fund,
        benchmark="FUND",
        cost_bps=0,
        phases=2,
        **SETTINGS,
    )
    expected = result.yearly_returns()["strategy-i"].rename(str).to_dict()
    assert result.summary()["yearly_gap_to_benchmark"] == pytest.approx(expected)
    assert "against 0.0% for FUND" in " ".join(result.page(verbose=True).text().split())


def test_one_verdict_is_in_every_output_and_needs_enough_phases(small, tmp_path):
    # It knows next week's return, which is the clearest skill that there is.
    oracle = small.log_returns.mean(axis=1).rolling(5).sum().shift(-6).fillna(0)
    for count, claims in ((5, True), (4, False)):
        result = backtest(
            market=small,
            methods={"oracle": oracle, "corr": "corr"},
            window=30,
            threshold=0,
            phases=count,
        )
        result.export(tmp_path / str(count))
        summary = json.loads((tmp_path / str(count) / "summary.json").read_text())
        found = summary["methods"]["oracle"]
        assert found["p_adjusted"] < found["blend"]["p_value"] < 0.05
        assert found["beats_luck"] is claims
        assert summary["methods"]["corr"]["beats_luck"] is False
        for shown in (repr(result), result._repr_html_(), summary["verdict"], found["verdict"]):
            assert ("seldom matches" in " ".join(shown.split())) is claims
        assert ("--phases 5" in summary["verdict"]) is not claims
    table = pd.read_csv(tmp_path / "4" / "phases.csv")
    assert ",".join(table) == "method,phase,first_decision,final_value,sharpe,max_drawdown"
    assert list(pd.read_csv(tmp_path / "4" / "blend.csv")) == [
        "date",
        "oracle",
        "corr",
        "strategy-i",
    ]


def test_phases_are_saved(blended, tmp_path):
    blended.save(tmp_path / "result")
    loaded = BacktestResult.load(tmp_path / "result")
    assert loaded.summary() == blended.summary()
    pd.testing.assert_frame_equal(loaded.phase_table(), blended.phase_table())


def test_the_signal_gives_the_share_that_the_blend_has_invested(small):
    settings = {"market": small, "methods": "trend", "window": 30, "threshold": 1, "phases": 5}
    study = Study(backtest(**settings).strategy, small)
    above = pd.concat([study.signals(each)["trend"].values > 1 for each in study.phases()])
    day = above.sort_index().rolling(5).sum().eq(2).idxmax()
    decision = latest_signal(end=day, **settings).methods["trend"]
    capital = backtest(**settings)["trend"].blend.phase_values.loc[day]
    assert sum(decision.phase_positions) == 2
    share = capital @ decision.phase_positions / capital.sum()
    assert decision.blend_invested == pytest.approx(share)
    assert sum(decision.blend_weights.values()) == pytest.approx(share)


def test_a_search_scores_each_trial_on_its_blend(small, tmp_path):
    search = {
        "method": ["corr"],
        "step": [2, 20],
        "rebalance": ["monthly"],
        "threshold": [0.1, 0.2],
    }
    result = tune(market=small, window=30, search=search, phases=4, train_days=6, test_days=100)
    for trial in result.trials[2:4]:
        single = backtest(market=small, window=30, phases=4, **trial.settings)
        assert trial.metrics.final_value == pytest.approx(single.blend["corr"].iloc[-1])
    assert result.tuned.values.equals(result.tuned.blend.phase_values[0].rename(None))
    assert len(result.phase_table()) == 4 * len(result.curves)
    result.save(tmp_path / "search.json")
    assert TuningResult.load(tmp_path / "search.json").summary() == result.summary()


@pytest.mark.parametrize(("asked", "words"), [(0, "phases"), (2.5, "phases"), (6, "step of 5")])
def test_impossible_phases_are_refused(small, asked, words):
    with pytest.raises(InputError, match=words):
        backtest(market=small, methods="corr", window=30, phases=asked)


@pytest.fixture
def real_auto(monkeypatch):
    monkeypatch.setattr(phases, "_SECONDS_TO_SPARE", SECONDS_TO_SPARE)


@pytest.mark.parametrize(("step", "count"), [(1, 1), (3, 3), (5, 5), (21, 5)])
def test_auto_runs_up_to_five_phases_on_the_demo(real_auto, step, count):
    assert len(Study(load_strategy("demo", step=step)).phases()) == count


def test_auto_runs_five_phases_on_three_sectors_and_one_on_the_index(real_auto, real_data):
    folder = real_data / "sp500"
    market = load_market(*(folder / x for x in ("prices.csv.gz", "sectors.csv", "membership.csv")))
    whole = load_strategy("demo", start="2008-01-02")
    largest = market.sectors.value_counts().index[:3].tolist()
    part = whole.replace(only=largest, start="2019-01-02", end="2022-12-30")
    assert [len(Study(each, market).phases()) for each in (part, whole)] == [5, 1]


def test_auto_knows_that_the_default_form_is_the_cheapest(real_auto):
    market = simulate_market(seed=0, days=6000, stocks_per_sector=9, sectors=3)
    default, laplacian = (
        load_strategy("demo", operator=each) for each in ("adjacency", "laplacian")
    )
    assert [len(Study(each, market).phases()) for each in (default, laplacian)] == [5, 1]
