import os
from pathlib import Path

# Set before numpy loads: the test workers already fill the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session", autouse=True)
def _cache_away_from_the_users(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FAIRFOLIO_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    folder = tmp_path / "cache"
    monkeypatch.setenv("FAIRFOLIO_CACHE", str(folder))
    return folder


@pytest.fixture(scope="session")
def real_data():
    """The folder of real prices and reference answers, which the project may not carry."""
    folder = Path(os.environ.get("FAIRFOLIO_REAL_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "sp500").is_dir():
        pytest.skip("no real prices here: set FAIRFOLIO_REAL_DATA to a folder that holds them")
    return folder


@pytest.fixture(scope="session")
def real_market(real_data):
    from fairfolio import load_market

    panel = real_data / "sp500"
    return load_market(prices=panel / "prices.csv.gz", sectors=panel / "sectors.csv")


@pytest.fixture(autouse=True)
def _no_live_service(monkeypatch):
    """Tests that fetch put a replay in place of Yahoo, and a local server in place of French's."""

    def refuse():
        raise AssertionError("a test reached for the live Yahoo service")

    monkeypatch.setattr("fairfolio.data.yahoo.client.default_session", refuse)
    monkeypatch.setattr("fairfolio.data.french.LIBRARY", "no-such-scheme://library")
