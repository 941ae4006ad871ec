"""Whole searches on markets with nothing to find, and with a planted link."""

import numpy as np

from fairfolio import simulate_market, tune

RULES = ["walk-forward", "quantile:0.2", "quantile:0.5"]


def search(seed, drift, days, phases=1, **simulation):
    market = simulate_market(
        seed=seed, days=days, drift=drift, stocks_per_sector=4, sectors=3, **simulation
    )
    return tune(
        market=market, methods="corr", window=40, step=10, threshold=RULES, phases=phases, jobs=1
    )


def test_with_nothing_to_find_the_tuned_curve_has_no_edge():
    results = [search(seed, "none", 700) for seed in range(24)]
    gaps = np.array([result.tuned.sharpe_gap.difference for result in results])
    assert abs(np.nanmean(gaps)) < 2.5 * np.nanstd(gaps) / np.sqrt(len(gaps))
    assert sum("clearly higher" in result.verdict for result in results) <= 2
    assert sum(result.luck.spa_p_value < 0.05 for result in results) <= 3


def test_a_planted_link_is_found():
    results = [search(seed, "planted", 2500, 5, crashes=False) for seed in range(3)]
    assert all(": evidence of an edge" in result.verdict for result in results)
    assert not any(result.luck.spa_p_value >= 0.05 for result in results)
