"""From signals and target weights to trades, values and metrics."""

from fairfolio.portfolio.blend import Tranches
from fairfolio.portfolio.compat import Blend
from fairfolio.portfolio.costs import Costs
from fairfolio.portfolio.ledger import Ledger
from fairfolio.portfolio.metrics import Metrics
from fairfolio.portfolio.portfolio import Portfolio
from fairfolio.portfolio.prices import PriceHistory
from fairfolio.portfolio.rules import Rule
from fairfolio.portfolio.targets import Targets
from fairfolio.portfolio.weights import WEIGHT_RULES, WeightRule

__all__ = [
    "WEIGHT_RULES",
    "Blend",
    "Costs",
    "Ledger",
    "Metrics",
    "Portfolio",
    "PriceHistory",
    "Rule",
    "Targets",
    "Tranches",
    "WeightRule",
]
