"""A small, seeded version of `make calibration`. Each bound allows for its few markets."""

import pandas as pd
import pytest
from scipy.stats import binom

from benchmarks import sharpe_calibration as calibration
from benchmarks import timing_calibration as timing


def most_of(count, rate):
    return binom.ppf(0.999, count, rate)


@pytest.mark.parametrize("better_risk_off", [False, True])
def test_the_verdict_and_the_forecasts_seldom_claim_what_is_not_there(better_risk_off):
    markets = (timing.simulated_null(seed, 2, better_risk_off) for seed in range(60))
    false = pd.DataFrame(map(pd.Series, markets))
    # The signals of one market claim together, and the worst of dozens of counts is taken.
    assert false.sum().max() <= binom.isf(0.001 / false.shape[1], 60, 0.05)
    assert false.xs(timing.ALL, axis="columns", level=1).sum().max() <= most_of(60, 0.05)


def test_the_verdict_finds_a_planted_link():
    assert all(timing.planted(0, premium=1.0).values())


def test_a_search_seldom_claims_what_is_not_there_and_finds_a_gain():
    false, found = (
        pd.DataFrame([calibration.search_tests(seed, 18, gap) for seed in range(count)]) < 0.05
        for gap, count in ((0, 150), (1.0, 20))
    )
    assert false.sum().max() <= most_of(150, 0.05)
    assert found.mean().min() > 0.5


@pytest.mark.parametrize(("years", "gap"), [(5, 0), (18, 0.43)])
def test_the_sharpe_interval_covers_the_true_gap(years, gap):
    ends = pd.DataFrame([calibration.interval(seed, years, gap) for seed in range(150)]).dropna()
    assert len(ends) > 75
    assert ((ends["low"] > gap) | (ends["high"] < gap)).sum() <= most_of(len(ends), 0.05)
