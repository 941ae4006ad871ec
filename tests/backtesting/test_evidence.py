import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from fairfolio import Strategy, backtest, simulate_market
from fairfolio.backtesting import Rule, Study
from fairfolio.evidence import Comparison, Verdict
from fairfolio.evidence.sharpe import SharpeGap, detectable_gain, sharpe_gap
from fairfolio.evidence.shift import ShiftTest, adjusted_p_values, shift_test
from fairfolio.evidence.verdict import p_text
from tests.backtesting.plain import Case

RULES = ["walk-forward", "hindsight", "quantile:0.3", 0.5]


def bias_and_ledger(seed, drift, days, **options):
    market = simulate_market(
        seed=seed, days=days, stocks_per_sector=3, sectors=2, drift=drift, **options
    )
    study = Study(Strategy(window=40, step=10, methods="corr"), market)
    schedule = study.schedule()
    return study.signals(schedule)["corr"].values, study.ledger(schedule)


def test_rotations_equal_counting_shares_with_the_threshold_chosen_again():
    case = Case(1, decisions=9)
    expected = [
        max(
            case.count_shares(np.roll(case.signal, offset) > level)[0][-1]
            for level in {-np.inf, *case.signal}
        )
        for offset in range(9)
    ]
    test = shift_test(case.signal, Rule("hindsight"), case.ledger)
    np.testing.assert_allclose([test.observed, *test.rotations], expected)


def test_ties_count_against_the_method():
    assert ShiftTest(2.0, np.array([1.0, 2.0 - 1e-15, 3.0, 1.5])).p_value == 3 / 5
    case = Case(0, decisions=60)
    assert shift_test(case.signal, Rule.parse(-1), case.ledger).p_value == 1


def test_a_run_too_short_to_rotate_has_no_evidence():
    case = Case(0, decisions=20)
    test = shift_test(case.signal, Rule("hindsight"), case.ledger)
    assert test.is_too_short
    assert test.p_value >= 0.05


@pytest.mark.parametrize("rule", RULES)
def test_exactly_one_start_in_twenty_passes_at_most(rule):
    # The rotations of one signal are equally likely to be the real one, so this is exact.
    case = Case(2, decisions=60)
    tests = [
        shift_test(np.roll(case.signal, at), Rule.parse(rule), case.ledger) for at in range(60)
    ]
    for level in (0.05, 0.2, 0.5):
        assert np.mean([test.p_value <= level for test in tests]) <= level


def test_twins_are_not_charged_twice_and_strangers_are():
    rng = np.random.default_rng(0)
    own, other = (ShiftTest(math.exp(1.6), np.exp(rng.normal(size=3999))) for _ in range(2))
    idle = ShiftTest(1.0, np.ones(3999))
    alone = own.p_value
    assert adjusted_p_values({"a": own, "b": own, "c": idle}) == {"a": alone, "b": alone, "c": 1}
    sidak = 1 - stats.norm.cdf(1.6) ** 2
    assert adjusted_p_values({"a": own, "b": other})["a"] == pytest.approx(sidak, abs=0.015)


def test_a_planted_link_is_found():
    runs = [bias_and_ledger(seed, "planted", 2500, crashes=False) for seed in range(3)]
    for rule in map(Rule.parse, RULES):
        p_values = [shift_test(bias, rule, ledger).p_value for bias, ledger in runs]
        assert np.median(p_values) < 0.05, rule


def test_the_interval_is_as_wide_as_the_closed_form():
    # Jobson and Korkie: near a Sharpe ratio of 0, the gap's variance is 2(1 − ρ)/T a period.
    rng = np.random.default_rng(0)
    own, other = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 5000).T
    gap = sharpe_gap(own, other, 252)
    assert gap.high - gap.low == pytest.approx(2 * 1.96 * np.sqrt(0.6 * 252 / 5000), rel=0.3)
    assert gap.low < gap.difference < gap.high
    assert gap == sharpe_gap(own, other, 252)


def test_the_interval_mostly_holds_the_true_gap():
    rng = np.random.default_rng(0)
    gaps = [sharpe_gap(*rng.normal(0.001, 0.01, (2, 300)), 252) for _ in range(100)]
    assert sum(gap.low < 0 < gap.high for gap in gaps) >= 90


def test_a_history_that_cannot_bear_an_interval_gets_none():
    returns = np.random.default_rng(0).normal(0.001, 0.01, 1000)
    out_once = np.where(np.arange(1000) // 20 == 7, 0, returns)
    for own, other in [(returns, returns), (out_once, returns), (returns[:200], returns[200:400])]:
        gap = sharpe_gap(own, other, 252)
        assert np.isfinite(gap.difference)
        assert np.isnan([gap.low, gap.high]).all()
    assert np.isnan(sharpe_gap(np.zeros(1000), returns, 252).difference)


def test_the_detectable_gain_is_detected_about_four_times_in_five():
    draws = np.random.default_rng(0).normal(size=(100, 2, 500))
    gains = [detectable_gain(sharpe_gap(*pair, 252), *pair, 252) for pair in draws[:20]]
    lift = np.mean(gains) / np.sqrt(252)
    assert 70 <= sum(sharpe_gap(own + lift, other, 252).low > 0 for own, other in draws) <= 95


@pytest.mark.parametrize(
    ("p_adjusted", "rotations", "needed", "low", "high", "ending"),
    [
        (0.1, 10, 1, 0.1, 0.5, "on too few decisions to tell timing from luck."),
        (0.31, 99, 1, 0.1, 0.5, "luck could explain (p=0.31)."),
        (0.05, 99, 1, 0.1, 0.5, "luck could explain (p=0.050)."),
        (0.31, 99, 1, -0.5, -0.1, "Sharpe ratio is clearly lower."),
        (0.01, 99, 1, 0.001, 0.5, "Sharpe ratio is not clearly higher."),
        (0.01, 99, 1, -0.5, -0.1, "Sharpe ratio is clearly lower."),
        (0.01, 99, 1, 0.1, 0.5, "seldom matches (p=0.010) and a clearly higher Sharpe ratio."),
        (0.01, 99, 6, 0.1, 0.5, "from the luck of the calendar."),
    ],
)
def test_a_verdict_claims_what_all_tests_allow(
    result, p_adjusted, rotations, needed, low, high, ending
):
    blend = replace(
        result["corr"].blend,
        shift_test=ShiftTest(2.0, np.ones(rotations)),
        sharpe_gap=SharpeGap((low + high) / 2, low, high),
    )
    verdict = Verdict({"a": Comparison("A", blend, p_adjusted)}, result.verdict.benchmark, needed)
    assert verdict.findings["a"].endswith(ending)
    claims = p_adjusted < 0.05 and needed == 1
    assert verdict.beats_luck("a") == ("seldom" in str(verdict)) == claims


@pytest.mark.parametrize(
    ("threshold", "words"), [(-1, "never trades differently"), (9, "never invests")]
)
def test_a_rule_that_never_switches_is_called_so(market, threshold, words):
    result = backtest(market=market, window=40, methods="corr", threshold=threshold)
    assert words in result.verdicts["corr"]


def test_a_p_value_is_rounded_up():
    assert [p_text(p) for p in (0.0001, 0.0501, 0.07, 0.311, 1)] == [
        *("0.001", "0.051", "0.070", "0.32", "1.00")
    ]
