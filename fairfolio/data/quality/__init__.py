"""What looks wrong in a market's prices. Nothing here changes them."""

from fairfolio.data.quality.checks import check_files, check_market, quality_warnings
from fairfolio.data.quality.report import QualityReport

__all__ = ["QualityReport", "check_files", "check_market", "quality_warnings"]
