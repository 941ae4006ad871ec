import pytest

from fairfolio import backtest, simulate_market, tune


@pytest.fixture(scope="session")
def market():
    return simulate_market(
        seed=5, days=520, stocks_per_sector=4, sectors=3, late_listings=1, delistings=1
    )


@pytest.fixture(scope="session")
def result(market):
    methods = ["corr", "trend"]
    return backtest(market=market, window=40, methods=methods, cash_rate=0.02, cost_bps=20, jobs=1)


@pytest.fixture(scope="session")
def search(market):
    return tune(market=market, window=[30, 60], methods="trend", phases=5, cost_bps=20, jobs=1)
