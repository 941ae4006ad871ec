"""Earlier runs: opening them again, and setting them side by side."""

from fairfolio.saved.comparison import compare
from fairfolio.saved.loading import load_result

__all__ = ["compare", "load_result"]
