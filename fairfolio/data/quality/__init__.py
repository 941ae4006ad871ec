"""What looks wrong in a market's prices. Nothing here changes them."""

from fairfolio.data.quality.checks import check_market
from fairfolio.data.quality.checks import quality_warnings as quality_warnings
from fairfolio.data.quality.report import QualityReport

__all__ = ["QualityReport", "check_market"]
