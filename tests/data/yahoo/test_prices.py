import numpy as np
import pytest

from fairfolio import FairfolioWarning, InputError
from fairfolio.data.yahoo.markets import yahoo_prices
from tests.data.yahoo.fixtures import END, START
from tests.data.yahoo.replay import walk


def test_funds_come_through_the_cache_with_no_sector_request(yahoo):
    yahoo.closes |= {"SPY": walk(30), "IEF": walk(31)}
    prices = yahoo_prices(["spy", "IEF", "SPY"], START, END)
    assert list(prices) == ["SPY", "IEF"]
    for ticker, closes in prices.items():
        served = yahoo.closes[ticker].loc[START:END]
        assert closes.index.equals(served.index)
        np.testing.assert_allclose(closes, served, rtol=1e-12)
    assert yahoo.profiles == []

    yahoo.forget()
    assert yahoo_prices("IEF", START, END).equals(prices[["IEF"]])
    assert yahoo.addresses == []


def test_a_fund_that_yahoo_lacks_is_named(yahoo):
    with pytest.raises(InputError, match=r"Yahoo has no prices from 2020-03-02 .* for SPYY"):
        yahoo_prices(["XOM", "SPYY"], START, END)


def test_an_impossible_price_is_missing_with_a_warning(yahoo):
    yahoo.closes["XOM"].loc["2020-03-09"] = -1.0
    with pytest.warns(FairfolioWarning, match="XOM"):
        assert np.isnan(yahoo_prices(["XOM"], START, END).at["2020-03-09", "XOM"])
