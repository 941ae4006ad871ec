"""Adjusted closes from Yahoo Finance, through a cache on disk."""

from fairfolio.data.yahoo.markets import yahoo_market
from fairfolio.data.yahoo.markets import yahoo_prices as yahoo_prices  # for `data fetch --ticker`

__all__ = ["yahoo_market"]
