"""Prices, sectors and index membership: from files, Yahoo or a simulator to a Market."""

from fairfolio.data.loading import load_market, read_membership, read_sectors
from fairfolio.data.market import Market
from fairfolio.data.sample import sample_market
from fairfolio.data.simulation import simulate_market

__all__ = [
    "Market",
    "load_market",
    "read_membership",
    "read_sectors",
    "sample_market",
    "simulate_market",
]
