"""Adjusted closes from Yahoo Finance, through a cache on disk."""

from fairfolio.data.yahoo.markets import yahoo_market, yahoo_prices

__all__ = ["yahoo_market", "yahoo_prices"]
