"""Prices, sectors and index membership: from files, Yahoo or a simulator to a Market."""

from fairfolio.data.findings import Finding
from fairfolio.data.loading import load_market, read_membership, read_sectors
from fairfolio.data.market import Market
from fairfolio.data.quality import QualityReport, check_files, check_market, quality_warnings
from fairfolio.data.sample import sample_market
from fairfolio.data.simulation import simulate_market
from fairfolio.data.sp500 import sp500_list_date, sp500_membership, sp500_sectors
from fairfolio.data.yahoo import yahoo_market, yahoo_prices

__all__ = [
    "Finding",
    "Market",
    "QualityReport",
    "check_files",
    "check_market",
    "load_market",
    "quality_warnings",
    "read_membership",
    "read_sectors",
    "sample_market",
    "simulate_market",
    "sp500_list_date",
    "sp500_membership",
    "sp500_sectors",
    "yahoo_market",
    "yahoo_prices",
]
