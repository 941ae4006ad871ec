import math
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from fairfolio import backtest, tune
from fairfolio.evidence import searches as luck


def sums(returns):
    return np.array([luck.period_sums(row) for row in returns])


def test_the_published_deflated_sharpe_ratio():
    hurdle = luck.expected_best_sharpe(100, 0.5 / 250)
    ratio = luck.deflated_sharpe(2.5 / math.sqrt(250), hurdle, 1250, skew=-3, kurtosis=10)
    assert ratio == pytest.approx(0.9004, abs=5e-5)


def test_the_expected_best_is_that_of_normal_draws_and_0_for_one_trial():
    draws = np.random.default_rng(0).normal(0, 2, (5000, 100)).max(axis=1)
    assert luck.expected_best_sharpe(100, 4) == pytest.approx(draws.mean(), rel=0.02)
    assert luck.expected_best_sharpe(1, 4) == 0


def test_the_small_overfitting_example():
    blocks = np.array([(9, 2, 0, -2), (1, 3, 0, -1), (-4, 2, 1, -3), (-3, 1, 3, 2)], dtype=float)
    splits = luck.half_splits(4)
    assert (luck.overfit_splits(splits @ blocks, (1 - splits) @ blocks), len(splits)) == (5, 6)


def test_overfitting_equals_the_definition_on_daily_returns(monkeypatch):
    monkeypatch.setattr(luck, "BLOCKS", 8)
    monkeypatch.setattr(luck, "_CELLS_AT_ONCE", 100)
    returns = np.random.default_rng(1).normal(0.001, 0.01, (7, 512))
    blocks, logits = returns.reshape(7, 8, 64), []
    for half in combinations(range(8), 4):
        parts = blocks[:, half], np.delete(blocks, half, axis=1)
        inside, outside = (part.mean(axis=(1, 2)) / part.std(axis=(1, 2)) for part in parts)
        share = stats.rankdata(outside)[inside.argmax()] / 8
        logits.append(math.log(share / (1 - share)))
    assert luck.overfitting(sums(returns)) == pytest.approx(np.mean(np.array(logits) <= 0))


def test_overfitting_is_even_on_noise_and_low_with_a_real_winner():
    noise = np.random.default_rng(0).normal(0, 0.01, (30, 10, 500))
    assert np.mean([luck.overfitting(sums(each)) for each in noise]) == pytest.approx(0.5, abs=0.1)
    assert luck.overfitting(sums(noise[0] + 0.004 * np.eye(10, 1))) < 0.01


def test_superiority_rewards_gains_and_not_losses_leverage_or_copies():
    benchmark, noise = np.random.default_rng(0).normal([[0.001], [0]], 0.01, (2, 1000))

    def p_value(*trials):
        return luck.superiority(sums(trials), luck.period_sums(benchmark), seed=0)

    better, worse = benchmark + noise / 5 + 0.001, benchmark + noise / 5 - 0.001
    assert p_value(worse, better) < 0.01
    assert p_value(benchmark, 3 * benchmark, worse) > 0.5
    with pytest.raises(luck.NotTested, match="differs from Strategy I"):
        p_value(benchmark)


def test_the_deflated_ratio_of_a_search_comes_from_its_distinct_trials(market):
    # The two negative thresholds always invest, and 99 never does.
    rules = [-9, -8, 99, "quantile:0.2", "quantile:0.5"]
    result = tune(market=market, methods="corr", window=20, threshold=rules)
    assert [trial.same_as for trial in result.trials] == [None, 1, None, None, None]
    runs = [
        backtest(market=market, methods="corr", window=20, threshold=rule).returns()
        for rule in (-9, *rules[3:])
    ]
    sharpes = np.array([run.mean() / run.std() for run in runs])
    best = runs[sharpes.argmax()]
    hurdle = luck.expected_best_sharpe(3, sharpes.var(ddof=1))
    shape = stats.skew(best), stats.kurtosis(best) + 3
    expected = luck.deflated_sharpe(sharpes.max(), hurdle, len(best), *shape)
    assert (result.luck.distinct_trials, result.luck.deflated_sharpe) == pytest.approx(
        (3, expected)
    )

    usual = runs[0].mean() / runs[0].std()
    expected = luck.deflated_sharpe(sharpes.max(), hurdle + usual, len(best), *shape)
    assert result.luck.deflated_sharpe_vs_strategy_i == pytest.approx(expected)
    assert next(iter(result.findings)) == "Deflated Sharpe ratio against Strategy I"
    assert "against cash" in result.findings["Deflated Sharpe ratio"]


def test_too_short_a_history_is_said_plainly():
    returns = np.random.default_rng(0).normal(0, 0.01, (2, 200))
    with pytest.raises(luck.NotTested, match="too short"):
        luck.superiority(sums(returns[:1]), luck.period_sums(returns[1]), seed=0)
