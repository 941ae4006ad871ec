import pytest

from tests.rolling.markets import Clipped, small_market


@pytest.fixture(scope="session")
def market():
    return small_market()


@pytest.fixture
def fits(empty_cache):
    """The fits that Clipped makes during the test, which starts with nothing cached."""
    Clipped.fits.clear()
    return Clipped.fits
