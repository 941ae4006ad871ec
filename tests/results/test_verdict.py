"""The timing test, the judged picks, the warnings of a look-ahead and the forecasts."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fairfolio import (
    backtest,
    compare,
    load_result,
    robustness_study,
    simulate_market,
    tune,
    write_report,
)
from fairfolio.evidence import timing
from fairfolio.evidence.shift import rotation_offsets


def coming_return(market, days, wait=1):
    """The mean return over some days that start ``wait`` days from now, which nobody knows yet."""
    prices = market.prices
    return (prices.shift(-wait - days) / prices.shift(-wait) - 1).mean(axis=1).fillna(0.0)


def test_the_score_equals_recursive_demeaning_done_by_hand():
    rng = np.random.default_rng(0)
    exposure, outcome = rng.random(50), rng.normal(size=50)
    by_hand = sum(
        (exposure[t] - exposure[: t + 1].mean()) * (outcome[t] - outcome[t:].mean())
        for t in range(50)
    )
    assert timing.forward_products(exposure, outcome).sum() == pytest.approx(by_hand)


def test_twins_are_charged_once_and_strangers_as_sidak_has_it():
    own, other = np.random.default_rng(0).normal(size=(2, 5000))
    own, other = (own - own.mean()) / 70 + 2 / 5000, other / 70
    alone = stats.norm.sf(2)
    twins = timing.joint_p_values({"a": own, "b": own, "idle": 0 * own})
    assert twins == pytest.approx({"a": alone, "b": alone, "idle": 1})
    strangers = timing.joint_p_values({"a": own, "b": other})
    assert strangers["a"] == pytest.approx(1 - (1 - alone) ** 2, abs=0.003)


def test_a_long_run_has_a_fixed_number_of_rotations():
    assert rotation_offsets(300).tolist() == list(range(300))
    assert rotation_offsets(25_000).tolist() == list(range(0, 25_000, 100))


def test_a_leak_is_called_a_likely_look_ahead_and_an_honest_signal_is_not(market, result):
    options = {"market": market, "window": 40, "threshold": 0, "step": 1}
    for run in (backtest, tune):
        leaky = run(methods={"leak": coming_return(market, 1)}, **options)
        assert "look-ahead" in leaky.warnings[0]
        assert "look-ahead" in str(leaky.verdict)
    assert "look-ahead" not in repr(result)


def test_picks_stand_beside_equal_weights(market, tmp_path):
    prices = market.prices.dropna(axis=1)
    coming = (prices.shift(-6) / prices.shift(-1)).fillna(1.0)
    foresight = (coming.rank(axis=1, method="first") > len(prices.columns) - 2) / 2
    options = {"market": market, "window": 40, "methods": "trend", "phases": 5}
    for run in (backtest, tune):
        picked, plain = run(risk_on=foresight, **options), run(**options)
        equal = picked.portfolio("equal-weights")
        np.testing.assert_allclose(equal.values, plain.portfolio("strategy-i").values)
        assert picked.stats().loc["equal-weights", "sharpe_gap_high"] < 0
        assert "Their Sharpe ratio is clearly higher" in str(picked.verdict)
        assert any(x.startswith("risk_on") and "look-ahead" in x for x in picked.warnings)
        assert "equal-weights" not in [*plain.stats().index, *picked.blend, *picked.values]
        assert "Equal weights" in write_report(picked, tmp_path / "page.html").read_text()
        picked.save(tmp_path / "run.zip")
        assert load_result(tmp_path / "run.zip").stats().equals(picked.stats())


def test_time_in_a_better_risk_off_is_no_edge():
    market = simulate_market(seed=1, days=900, stocks_per_sector=2, sectors=2, crashes=False)
    first, second = market.prices.columns[:2]
    # A long position that pays heavy fees on its short loses steadily.
    options = {"risk_on": {first: 0.1, second: -0.1}, "borrow_bps": 30_000, "risk_off": "equal"}
    noise = pd.Series(np.random.default_rng(0).normal(size=900), market.prices.index, name="noise")
    found = tune(market=market, methods=noise, window=5, phases=5, jobs=1, **options)
    assert found.portfolio("tuned").sharpe_standing == "higher"
    assert found.luck.spa_p_value < 0.05
    assert not found.summary()["beats_luck"]
    assert "luck could explain the timing" in found.verdict
    assert not compare(found, found).stats()["beats_luck"].any()


def test_settings_that_shape_the_weights_are_tried_for_every_method(market):
    options = {"window": 40, "step": 60, "threshold": "quantile:0.2", "mu": [0.5, 2], "jobs": 1}
    assert len(tune(market=market, methods="corr", **options).trials) == 1
    assert len(tune(market=market, methods="corr", risk_on="peripheral", **options).trials) == 2


def test_a_delisting_return_says_what_was_booked_and_who_gained(market):
    gone = market.prices.columns[market.prices.iloc[-1].isna()][0]
    found = backtest(
        market=market, methods="trend", window=40, risk_on={gone: -0.5}, delisting_return=-0.3
    )
    said = " ".join(found.warnings)
    assert (
        f"-30% was booked after the last price of {gone}, so any short position in it gained"
        in said
    )
    assert "sold at its last price" not in said


def test_forecasts_equal_scipys_on_the_decisions_of_every_phase(result):
    values = result.portfolio("strategy-i").values
    returns = values.pct_change(fill_method=None).to_numpy()
    signal = pd.concat(phase.signal for phase in result.portfolio("trend").phases)
    trades = values.index.get_indexer(signal.index) + 1
    table = result.forecasts().set_index(["method", "target", "horizon"])
    assert len(table) == 2 * 2 * 3
    for days in (5, 21, 63):
        ended = trades + days < len(values)
        spans = [returns[trade + 1 : trade + 1 + days] for trade in trades[ended]]
        for target, outcome in (("return", np.prod), ("volatility", np.std)):
            expected = stats.spearmanr(signal[ended], [outcome(1 + span) for span in spans])[0]
            assert table.loc[("trend", target, days), "correlation"] == pytest.approx(expected)


def test_a_signal_that_points_the_wrong_way_is_called_so(market, tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.05, len(market.prices))
    right = coming_return(market, 5) + noise
    found = backtest(market=market, window=40, methods={"right": right, "upside down": -right})
    assert "The signal of upside down points the wrong way" in str(found.verdict)
    assert "wrong way" not in found.forecast_findings()["right"]
    fifths = found.outcomes_by_fifth("return", 5)
    assert fifths["right"][5] > 0 > fifths["right"][1]
    page = write_report(found, tmp_path / "page.html").read_text()
    assert "Descriptive" in page
    assert "points the wrong way" in page


def test_a_search_forecasts_with_the_signal_that_it_followed(search, tmp_path):
    search.export(tmp_path)
    table = pd.read_csv(tmp_path / "forecasts.csv")
    assert set(table["method"]) == {"tuned"}
    np.testing.assert_allclose(
        table["correlation"], load_result(tmp_path).forecasts()["correlation"]
    )
    assert table["correlation"].notna().all()


def test_past_volatility_forecasts_real_volatility(real_market):
    options = {"only": ["Energy", "Utilities"], "start": "2015-01-01", "phases": 2}
    table = backtest(market=real_market, methods="volatility", **options).forecasts()
    row = table.set_index(["target", "horizon"]).loc["volatility", 21]
    # The signal is high when the market is calm.
    assert row["correlation"] < -0.4
    assert row["p_value"] < 0.01
    assert abs(row["beyond_volatility"]) < 0.15


@pytest.mark.parametrize("run", [backtest, tune, robustness_study])
def test_a_short_page_says_when_trades_are_instant_or_free(market, run):
    settings = {"market": market, "window": 40, "methods": "trend", "phases": 1, "jobs": 1}
    assert "Unlike real trades" not in str(run(**settings))
    assert "these have no lag." in str(run(lag=0, **settings))
    assert "these have no lag and no costs." in str(run(lag=0, cost_bps=0, **settings))
