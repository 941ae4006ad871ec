"""A strategy run on every choice of sectors and settings, with one joint verdict a method."""

from fairfolio.robustness.engine import robustness_study
from fairfolio.robustness.result import RobustnessStudy

__all__ = ["RobustnessStudy", "robustness_study"]
