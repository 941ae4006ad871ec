"""One made-up market, and the ways in which vendors would write it."""

import numpy as np
import pandas as pd

from fairfolio.data import load_market

TICKERS = ["AAA", "BBB", "CCC", "DDD"]
DAYS = pd.bdate_range("2021-01-04", periods=30, name="date").as_unit("us")
_STEPS = np.random.default_rng(7).normal(0, 0.02, (len(DAYS), len(TICKERS)))
PRICES = pd.DataFrame((np.exp(_STEPS.cumsum(axis=0)) * [20, 35, 60, 110]).round(4), DAYS, TICKERS)
SECTORS = dict(zip(TICKERS, ["Energy", "Energy", "Utilities", "Utilities"], strict=True))


def rows(prices=PRICES):
    """Return a row a stock and day. AAA splits 4 for 1 on day 11, and BBB pays on day 21."""
    table = prices.melt(var_name="ticker", value_name="adjusted", ignore_index=False).reset_index()
    table = table.dropna().reset_index(drop=True)
    split = np.where((table.ticker == "AAA") & (table.date < DAYS[10]), 4.0, 1.0)
    paid = np.where((table.ticker == "BBB") & (table.date >= DAYS[20]), 1.02, 1.0)
    return table.assign(
        id=pd.factorize(table.ticker)[0] + 70001,
        split=split,
        paid=paid,
        raw=table.adjusted * split / paid,
        change=table.groupby("ticker").adjusted.pct_change(fill_method=None),
    )


def named(table, **names):
    """Keep some columns, under a vendor's names."""
    return table[list(names)].rename(columns=names)


def read(path, table, sectors=SECTORS, membership=None, sep=",", **options):
    table.to_csv(path, index=False, sep=sep, decimal="," if sep == ";" else ".")
    return load_market(path, sectors, membership, **options)


def assert_same_returns(market, prices=PRICES):
    """Adjusted prices are only known up to a scale."""
    assert list(market.prices) == list(prices)
    assert list(market.prices.index) == list(prices.index)
    ours, theirs = (table / table.bfill().iloc[0] for table in (market.prices, prices))
    np.testing.assert_allclose(ours, theirs, rtol=1e-9)
