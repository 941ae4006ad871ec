import numpy as np
import pandas as pd
import pytest

from fairfolio import InputError
from fairfolio.data import sample_market, simulate_market


def test_the_sample_is_the_simulators_output():
    made, sample = simulate_market(days=1304, late_listings=1, delistings=1), sample_market()
    pd.testing.assert_frame_equal(sample.prices, made.prices, rtol=0, atol=0.000501)
    pd.testing.assert_series_equal(sample.sectors, made.sectors)
    assert sample.simulated
    assert sample.prices.iloc[[0, -1]].isna().sum(axis=1).tolist() == [1, 1]


def test_the_seed_decides():
    first, again, other = (simulate_market(seed=seed, days=9).fingerprint() for seed in (1, 1, 2))
    assert first == again != other


def sector_contrast(returns, sectors):
    """Return the mean correlation within sectors, less that between them."""
    correlation = np.corrcoef(returns.T)
    same = sectors[:, None] == sectors
    return correlation[same & ~np.eye(len(same), dtype=bool)].mean() - correlation[~same].mean()


def test_the_market_factor_drowns_the_sectors_in_a_crash():
    market = simulate_market(days=10_000)
    returns, sectors = market.log_returns[1:], market.sectors.to_numpy()
    volatility = returns.mean(axis=1).rolling(10).std().shift() * np.sqrt(252)
    calm, crash = returns[volatility < 0.2].to_numpy(), returns[volatility > 0.4].to_numpy()
    assert sector_contrast(calm, sectors) > 3 * sector_contrast(crash, sectors) > 0


@pytest.mark.parametrize(("drift", "linked"), [("none", False), ("planted", True)])
def test_sector_structure_predicts_returns_only_where_planted(drift, linked):
    market = simulate_market(days=30_000, stocks_per_sector=4, drift=drift, start="1900-01-01")
    blocks = np.expm1(market.log_returns.to_numpy()[1:])[: 499 * 60].reshape(499, 60, -1)
    contrast = [sector_contrast(block, market.sectors.to_numpy()) for block in blocks]
    t_value = np.corrcoef(contrast[:-1], blocks[1:].mean(axis=(1, 2)))[0, 1] * np.sqrt(498)
    assert t_value > 6 if linked else abs(t_value) < 3


def test_no_drift_means_a_zero_expected_simple_return():
    market = simulate_market(days=60_000, stocks_per_sector=2, sectors=11, drift="none")
    daily = np.expm1(market.log_returns[1:]).mean(axis=1)
    # Zero expected log-returns would put this about five standard errors above zero.
    assert abs(daily.mean()) < 2.5 * daily.sem()


@pytest.mark.parametrize(
    "options",
    [{"days": 1}, {"seed": -1}, {"sectors": 0}, {"sectors": "Energy"}, {"drift": "up"}],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        simulate_market(**options)
