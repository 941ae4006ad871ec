"""The parts of a tuning result. An undefined figure is NaN, and Sharpe ratios are yearly."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from fairfolio.backtesting import METHODS, Metrics
from fairfolio.backtesting.evidence import SharpeGap

TUNED = "tuned"
IN_SAMPLE = "best-in-sample"

_OWN_STYLES = {
    TUNED: ("Tuned, out of sample", "#0072B2"),
    IN_SAMPLE: ("Best trial, in hindsight", "#E69F00"),
}


@dataclass(frozen=True)
class Trial:
    """One method with one value of each setting that it uses, over the whole period.

    Attributes
    ----------
    number : int
        From 1, in the order of the grid.
    label : str
        The method and the settings that vary, such as ``corr window=63 quantile:0.1``.
    settings : mapping
        ``method``, and the searched keys that the method uses.
    metrics : Metrics
        In sample: the search saw these dates. All NaN if the trial failed.
    test_sharpe : float
        The Sharpe ratio on the test folds alone. Picking a trial by it is hindsight too.
    same_as : int or None
        The first trial with the same position on every day. With another window or step it holds
        other stocks or rebalances on other days, so its figures can differ.
    failure : str or None
        Why it could not run to the end.
    """

    number: int
    label: str
    settings: Mapping[str, Any]
    metrics: Metrics
    test_sharpe: float
    same_as: int | None
    failure: str | None


@dataclass(frozen=True)
class Fold:
    """A choice, made at the close of ``train_end``, and what it went on to earn.

    Attributes
    ----------
    number : int
        From 1.
    train_start, train_end, test_start, test_end : date
        The first and last day whose return counts. ``lag`` days lie between the two spans.
    trial : int or None
        None, and cash, where no trial had a Sharpe ratio.
    train_sharpe, test_sharpe, benchmark_sharpe : float
        The choice's in training, the tuned curve's in the test, and Strategy I's in the test.
    """

    number: int
    train_start: date
    train_end: date
    test_start: date
    test_end: date
    trial: int | None
    train_sharpe: float
    test_sharpe: float
    benchmark_sharpe: float


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """A portfolio over the out-of-sample dates.

    Attributes
    ----------
    name : str
        ``tuned``, ``best-in-sample``, ``strategy-i`` or a rival's name.
    values : Series
        By trading day, from 1 on the day of the first choice.
    positions : Series
        1 (invest) or 0 (hold cash), by this curve's decision dates.
    metrics : Metrics
    sharpe_gap : SharpeGap
        The Sharpe ratio minus Strategy I's, with a 95% interval. NaN for Strategy I.
    """

    name: str
    values: pd.Series
    positions: pd.Series
    metrics: Metrics
    sharpe_gap: SharpeGap

    @property
    def label(self) -> str:
        """The name for a legend."""
        return _OWN_STYLES[self.name][0] if self.name in _OWN_STYLES else METHODS[self.name].label

    @property
    def colour(self) -> str:
        """The curve's colour in every figure."""
        return _OWN_STYLES[self.name][1] if self.name in _OWN_STYLES else METHODS[self.name].colour

    @property
    def is_hindsight(self) -> bool:
        """Whether it was picked with these very dates in view."""
        return self.name == IN_SAMPLE

    def figures(self) -> dict[str, Any]:
        """Return the metrics and the interval by name."""
        return {
            **asdict(self.metrics),
            "sharpe_gap": self.sharpe_gap.difference,
            "sharpe_gap_low": self.sharpe_gap.low,
            "sharpe_gap_high": self.sharpe_gap.high,
            "is_hindsight": self.is_hindsight,
        }

    def __repr__(self) -> str:
        return f"<Curve: {self.name}, final value {self.metrics.final_value:.4f}>"


@dataclass(frozen=True)
class Luck:
    """Three tests of the whole search, on its distinct trials that ran to the end and invested.

    Attributes
    ----------
    distinct_trials : int
    deflated_sharpe : float
        The confidence that the best trial's true Sharpe ratio is above 0, given the number tried.
    expected_best_sharpe : float
        The Sharpe ratio that the best of as many worthless trials would be expected to show.
    overfitting : float
        The share of splits in which one half's best trial is at or below the other half's median.
    spa_p_value : float
        The p-value of "no trial has a higher Sharpe ratio than Strategy I".
    spa_missing : str
        Why there is no such p-value; otherwise empty.
    """

    distinct_trials: int
    deflated_sharpe: float = np.nan
    expected_best_sharpe: float = np.nan
    overfitting: float = np.nan
    spa_p_value: float = np.nan
    spa_missing: str = ""
