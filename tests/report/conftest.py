import pytest
from matplotlib.figure import Figure

from fairfolio import Market, backtest, compare, sector_study, simulate_market, tune, write_report

SECTORS = [
    *("Communication Services", "Consumer Discretionary", "Consumer Staples", "Energy"),
    *("Financials", "Health Care", "Industrials", "Information Technology", "Materials"),
    *("Real Estate", "Utilities", "Independent Power and Renewable Electricity Producers"),
]


@pytest.fixture(scope="session")
def market():
    """Twelve sectors with long names, on a market that is marked as simulated."""
    made = simulate_market(seed=1, days=420, stocks_per_sector=2, sectors=12)
    names = dict(zip(made.sectors.unique(), SECTORS, strict=True))
    return Market(made.prices, made.sectors.map(names), simulated=True, source="made up")


@pytest.fixture(scope="session")
def result(market):
    return backtest(
        market=market,
        methods=["st", "corr"],
        window=60,
        step=8,
        threshold="quantile:0.4",
        phases=5,
        jobs=1,
    )


@pytest.fixture(scope="session")
def search(market):
    thresholds = [f"quantile:{level / 20}" for level in range(1, 7)]
    return tune(
        market=market,
        methods=["corr", "trend"],
        window=[30, 60],
        threshold=thresholds,
        step=10,
        phases=5,
        jobs=1,
    )


@pytest.fixture(scope="session")
def comparison(market, result):
    return compare(result, backtest(market=market, methods="trend", step=10, phases=5, jobs=1))


@pytest.fixture(scope="session")
def comparison_page(comparison, tmp_path_factory):
    return write_report(comparison, tmp_path_factory.mktemp("comparison") / "report.html")


@pytest.fixture(scope="session")
def backtest_page(result, tmp_path_factory):
    return write_report(result, tmp_path_factory.mktemp("backtest") / "report.html")


@pytest.fixture(scope="session")
def tuning_page(search, tmp_path_factory):
    return write_report(search, tmp_path_factory.mktemp("tuning") / "report.html")


@pytest.fixture(scope="session")
def study(market):
    return sector_study(market=market, window=60, step=80, jobs=1)


@pytest.fixture(scope="session")
def sectors_page(study, tmp_path_factory):
    return write_report(study, tmp_path_factory.mktemp("sectors") / "report.html")


@pytest.fixture
def ax():
    return Figure((9, 4), layout="constrained").subplots()
