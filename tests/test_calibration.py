"""A small, seeded version of `make calibration`. Each bound allows for its few markets."""

import pandas as pd
import pytest
from scipy.stats import binom

from benchmarks import calibration


def most_of(count, rate):
    return binom.ppf(0.999, count, rate)


def test_the_shift_test_seldom_claims_what_is_not_there_and_finds_a_link():
    false = pd.DataFrame([calibration.shift_tests(seed, years=1) for seed in range(40)]) < 0.05
    assert false.sum().max() <= most_of(40, 0.05)
    assert false.mean(axis=None) <= 0.06
    found = calibration.shift_tests(0, link=0.01)
    assert max(found[rule, "7"] for rule in calibration.RULES) < 0.05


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
