import pytest

from fairfolio import backtest, simulate_market


@pytest.fixture(scope="session")
def market():
    return simulate_market(
        seed=3, days=260, stocks_per_sector=4, sectors=3, late_listings=1, delistings=1
    )


@pytest.fixture(scope="session")
def result(market):
    return backtest(market=market, window=40, methods=["fst-c-group", "corr", "trend"], jobs=1)
