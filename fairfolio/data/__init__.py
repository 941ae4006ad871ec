"""Prices, sectors and index membership: from files, Yahoo or a simulator to a Market."""

from fairfolio.data.findings import Finding
from fairfolio.data.market import Market
from fairfolio.data.quality import QualityReport, check_market
from fairfolio.data.quality import quality_warnings as quality_warnings  # for backtesting only
from fairfolio.data.readers.loading import load_market, read_membership, read_sectors
from fairfolio.data.simulation import sample_market, simulate_market
from fairfolio.data.sp500 import sp500_membership as sp500_membership  # for backtesting only
from fairfolio.data.yahoo import yahoo_market

__all__ = [
    "Finding",
    "Market",
    "QualityReport",
    "check_market",
    "load_market",
    "read_membership",
    "read_sectors",
    "sample_market",
    "simulate_market",
    "yahoo_market",
]
