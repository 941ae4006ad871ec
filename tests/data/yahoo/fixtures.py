"""A small index on a replayed Yahoo."""

import pandas as pd
import pytest

from fairfolio.data.yahoo import yahoo_market
from tests.data.yahoo.replay import Replay, walk

# XOM, CVX, MSFT and AAPL have a built-in sector. OLD is a former member that Yahoo still has.
TICKERS = ["AAPL", "CVX", "MSFT", "OLD", "XOM"]
START, END = "2020-03-02", "2020-06-30"


def small_replay():
    closes = {ticker: walk(seed) for seed, ticker in enumerate(TICKERS, 1)}
    return Replay(closes, {"OLD": "Technology"})


def members(*more, tickers=TICKERS):
    rows = [(ticker, "2019-06-03", None) for ticker in tickers] + list(more)
    table = pd.DataFrame(rows, columns=["ticker", "start", "end"])
    return table.assign(start=pd.to_datetime(table.start), end=pd.to_datetime(table.end))


def load(**options):
    usual = {"start": START, "end": END, "lookback": 0, "membership": members()}
    return yahoo_market(**usual | options)


def assert_true_prices(market, replay, first=START, last=END, tickers=TICKERS):
    served = {ticker: replay.closes[ticker].loc[first:last] for ticker in tickers}
    expected = pd.DataFrame(served)
    pd.testing.assert_frame_equal(
        market.prices, expected, check_names=False, check_freq=False, rtol=1e-12
    )


@pytest.fixture
def yahoo(empty_cache, tmp_path, monkeypatch):
    replay = small_replay().install(monkeypatch, tmp_path / "yfinance")
    yield replay
    assert replay.unknown == []
