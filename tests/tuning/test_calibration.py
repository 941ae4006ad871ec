"""Small, seeded versions of the calibration in benchmarks/tuning.py."""

import numpy as np
import pytest

from fairfolio import simulate_market, tune
from fairfolio.evidence import searches as luck

RULES = ["walk-forward", "quantile:0.2", "quantile:0.5"]


def search(seed, drift, days, **simulation):
    market = simulate_market(
        seed=seed, days=days, drift=drift, stocks_per_sector=4, sectors=3, **simulation
    )
    return tune(market=market, methods="corr", window=40, step=10, threshold=RULES, jobs=1)


def test_with_nothing_to_find_the_tuned_curve_has_no_edge():
    results = [search(seed, "none", 700) for seed in range(24)]
    gaps = np.array([result.tuned.sharpe_gap.difference for result in results])
    assert abs(np.nanmean(gaps)) < 2.5 * np.nanstd(gaps) / np.sqrt(len(gaps))
    assert sum("clearly higher" in result.verdict for result in results) <= 2
    assert sum(result.luck.spa_p_value < 0.05 for result in results) <= 3


def test_a_planted_link_is_found():
    results = [search(seed, "planted", 2500, crashes=False) for seed in range(3)]
    assert all(": evidence of an edge" in result.verdict for result in results)
    assert not any(result.luck.spa_p_value >= 0.05 for result in results)


def test_random_timing_is_called_superior_about_one_time_in_twenty(monkeypatch):
    pytest.importorskip("arch")
    monkeypatch.setattr(luck, "RESAMPLES", 199)
    rng, p_values = np.random.default_rng(0), []
    for seed in range(150):
        market = rng.standard_t(5, 1000) * 0.01
        invested = np.repeat(rng.random((10, 50)) < 0.7, 20, axis=1)
        sums = np.array([luck.period_sums(market * days) for days in invested])
        p_values.append(luck.superiority(sums, luck.period_sums(market), seed))
    assert 0.01 <= np.mean(np.array(p_values) < 0.05) <= 0.1
