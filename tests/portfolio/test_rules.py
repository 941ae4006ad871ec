import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairfolio import InputError
from fairfolio.backtesting import Rule
from tests.backtesting.plain import Case


def best_candidate(scores):
    top = max(scores.values())
    return min(level for level, score in scores.items() if score > top - 1e-11)


@given(st.integers(0, 10_000), st.sampled_from([0, 1, 7]), st.sampled_from([0, 5, 300]))
def test_hindsight_equals_trying_every_threshold(seed, lag, cost_bps):
    case = Case(seed, decisions=10, lag=lag, cost_bps=cost_bps)
    finals = {
        level: case.count_shares(case.signal > level)[0][-1] for level in {-np.inf, *case.signal}
    }
    assert set(Rule("hindsight").thresholds(case.signal, case.ledger)) == {best_candidate(finals)}


@pytest.mark.parametrize("lag", [0, 1, 2, 5])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_walk_forward_equals_trying_every_threshold_on_ended_periods(seed, lag):
    case = Case(seed, decisions=45, step=2, lag=lag, cost_bps=100)
    before_trades = {
        level: case.count_shares(case.signal > level)[1] for level in {-np.inf, *case.signal}
    }
    expected = []
    for today in range(0, 90, 2):
        ends = [day for day in range(2 + lag, 90, 2) if day <= today]
        if len(ends) < 26:
            expected.append(-np.inf)
            continue
        seen = {-np.inf, *case.signal[: len(ends)]}
        expected.append(best_candidate({level: before_trades[level][ends[-1]] for level in seen}))
    assert Rule("walk-forward").thresholds(case.signal, case.ledger).tolist() == expected


def test_a_quantile_is_of_earlier_signals_after_the_warm_up():
    case = Case(0, decisions=40, lag=1)
    expected = [-np.inf] * 27 + [np.quantile(case.signal[:k], 0.3) for k in range(27, 40)]
    thresholds = Rule.parse("quantile:0.3").thresholds(case.signal, case.ledger)
    np.testing.assert_allclose(thresholds, expected)


def test_a_signal_at_the_threshold_holds_cash():
    positions = Rule.parse(0.5).positions([0.4, 0.5, 0.6], Case(0, decisions=3).ledger)
    assert positions.tolist() == [0, 0, 1]


@pytest.mark.parametrize("text", ["walk-forward", "hindsight", "quantile:0.1", "-0.25", "1e-07"])
def test_a_rule_reads_what_it_prints(text):
    assert str(Rule.parse(text)) == text


@pytest.mark.parametrize("text", ["", "best", "quantile", "quantile:10", "nan", "inf", ":1", True])
def test_an_unknown_rule_is_refused(text):
    with pytest.raises(InputError, match="Unknown threshold"):
        Rule.parse(text)


def test_a_signal_with_a_gap_is_refused():
    with pytest.raises(InputError, match="finite signal"):
        Rule("hindsight").positions([0.1, np.nan, 0.2], Case(0, decisions=3).ledger)
