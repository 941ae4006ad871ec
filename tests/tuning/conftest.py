import pytest

from fairfolio import simulate_market, tune

SEARCH = {
    "method": ["corr", "trend"],
    "window": [20, 60],
    "step": [3, 7],
    "threshold": ["walk-forward", "quantile:0.4"],
}


@pytest.fixture(scope="session")
def market():
    return simulate_market(
        seed=3, days=420, stocks_per_sector=4, sectors=3, late_listings=1, delistings=1
    )


@pytest.fixture(scope="session")
def options():
    return {"search": SEARCH, "lag": 2, "cost_bps": 30, "cash_rate": 0.02, "train_days": 110}


@pytest.fixture(scope="session")
def result(market, options):
    return tune(market=market, **options, jobs=1)
