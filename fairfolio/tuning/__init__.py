"""A search over strategies, chosen on the past and scored on what followed."""

from fairfolio.tuning.engine import tune
from fairfolio.tuning.records import Curve, Fold, Luck, Trial
from fairfolio.tuning.result import TuningResult

__all__ = ["Curve", "Fold", "Luck", "Trial", "TuningResult", "tune"]
