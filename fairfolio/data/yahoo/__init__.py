"""Adjusted closes from Yahoo Finance, through a cache on disk."""

from fairfolio.data.yahoo.markets import market_of_tickers, yahoo_market

# The released name, which returns a Market. `markets.yahoo_prices` returns the prices alone.
yahoo_prices = market_of_tickers

__all__ = ["yahoo_market"]
