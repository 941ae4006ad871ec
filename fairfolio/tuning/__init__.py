"""A search over strategies, chosen on the past and scored on what followed."""

from fairfolio.evidence import Luck
from fairfolio.tuning.compat import Curve
from fairfolio.tuning.engine import tune
from fairfolio.tuning.records import Fold, Trial
from fairfolio.tuning.result import TuningResult

__all__ = ["Curve", "Fold", "Luck", "Trial", "TuningResult", "tune"]
