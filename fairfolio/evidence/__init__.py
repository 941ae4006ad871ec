"""Whether a result could be luck, and the one place that puts the answer into words."""

from fairfolio.evidence.compat import BlendedRun
from fairfolio.evidence.searches import Luck
from fairfolio.evidence.sharpe import SharpeGap
from fairfolio.evidence.shift import ShiftTest
from fairfolio.evidence.verdict import Comparison, Verdict

__all__ = ["BlendedRun", "Comparison", "Luck", "SharpeGap", "ShiftTest", "Verdict"]
