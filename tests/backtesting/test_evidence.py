import numpy as np
import pytest

from fairfolio import Strategy, backtest, simulate_market
from fairfolio.backtesting import Rule, Study
from fairfolio.evidence import Comparison, Verdict
from fairfolio.evidence.sharpe import SharpeGap, sharpe_gap
from fairfolio.evidence.shift import ShiftTest, shift_test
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
        for offset in (0, 3, 4, 5, 6)
    ]
    test = shift_test(case.signal, Rule("hindsight"), case.ledger)
    np.testing.assert_allclose([test.observed, *test.rotations], expected)


def test_ties_count_against_the_method():
    assert ShiftTest(2.0, np.array([1.0, 2.0 - 1e-15, 3.0, 1.5])).p_value == 3 / 5
    case = Case(0, decisions=60)
    assert shift_test(case.signal, Rule.parse(-1), case.ledger).p_value == 1


def test_a_run_too_short_to_rotate_has_no_evidence():
    case = Case(0, decisions=5)
    assert shift_test(case.signal, Rule("hindsight"), case.ledger).p_value == 1


def test_one_in_twenty_markets_with_nothing_to_find_passes():
    runs = [bias_and_ledger(seed, "none", 650) for seed in range(120)]
    for rule in map(Rule.parse, RULES):
        p_values = np.array([shift_test(bias, rule, ledger).p_value for bias, ledger in runs])
        # 1 to 13 is the central 99.5% of a binomial count with 120 tries at 5%.
        assert 1 <= np.sum(p_values < 0.05) <= 13, rule
        assert 0.4 < p_values.mean() < 0.7, rule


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
    assert gap.high - gap.low == pytest.approx(2 * 1.96 * np.sqrt(0.6 * 252 / 5000), rel=0.12)
    assert gap.low < gap.difference < gap.high
    assert gap == sharpe_gap(own, other, 252) != sharpe_gap(own, other, 252, seed=1)


def test_the_interval_mostly_holds_the_true_gap():
    rng = np.random.default_rng(0)
    gaps = [sharpe_gap(*rng.normal(0.001, 0.01, (2, 300)), 252) for _ in range(100)]
    assert 88 <= sum(gap.low < 0 < gap.high for gap in gaps) <= 99


def test_no_gap_from_itself_and_none_defined_for_cash():
    returns = np.random.default_rng(0).normal(0, 0.01, 100)
    assert sharpe_gap(returns, returns, 252) == SharpeGap(0, 0, 0)
    assert np.isnan(sharpe_gap(np.zeros(100), returns, 252).low)


@pytest.mark.parametrize(
    ("as_good", "rotations", "low", "high", "ending"),
    [
        (0, 10, 0.1, 0.5, "on too few decisions to tell timing from luck."),
        (30, 99, 0.1, 0.5, "luck could explain (p=0.31)."),
        (4, 99, 0.1, 0.5, "luck could explain (p=0.050)."),
        (30, 99, -0.5, -0.1, "Sharpe ratio is clearly lower."),
        (0, 99, 0.001, 0.5, "Sharpe ratio is not clearly higher."),
        (0, 99, -0.1, 0.5, "Sharpe ratio is not clearly higher."),
        (0, 99, -0.5, -0.1, "Sharpe ratio is clearly lower."),
        (0, 99, 0.1, 0.5, "clearly higher Sharpe ratio, before allowing for other tries."),
    ],
)
def test_a_verdict_claims_what_both_tests_allow(result, as_good, rotations, low, high, ending):
    p_value, gap = (1 + as_good) / (1 + rotations), SharpeGap((low + high) / 2, low, high)
    own = Comparison("A", result.benchmark.metrics, 200, gap, False, p_value, p_value, rotations)
    assert Verdict({"a": own}, result.verdict.benchmark).findings["a"].endswith(ending)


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
