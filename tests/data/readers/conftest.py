import pytest

from fairfolio.data import load_market


@pytest.fixture
def write(tmp_path):
    def write(content, name="prices.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def load(write):
    """Load text as a price file, with no time spent on the S&P 500's sectors."""
    return lambda content, name="prices.csv", **options: load_market(
        write(content, name), {"AAA": "Energy"}, **options
    )
