"""The validated settings of a run, and the files that hold them."""

from fairfolio.strategy.files import load_strategy
from fairfolio.strategy.strategy import Strategy

__all__ = ["Strategy", "load_strategy"]
