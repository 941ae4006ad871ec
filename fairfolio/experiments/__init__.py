"""The paper's four experiments on synthetic graphs, and its study of the S&P 500."""

from fairfolio.experiments.market import MarketStudy, run_market_study
from fairfolio.experiments.result import ExperimentResult
from fairfolio.experiments.runner import run_experiment

__all__ = ["ExperimentResult", "MarketStudy", "run_experiment", "run_market_study"]
