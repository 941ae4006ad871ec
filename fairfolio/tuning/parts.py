"""The parts of a tuning result. An undefined figure is NaN, and Sharpe ratios are yearly."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd

from fairfolio.evidence import BlendedRun, SharpeGap
from fairfolio.methods import Method
from fairfolio.methods.builtin import appearance_of
from fairfolio.portfolio import Metrics, Portfolio
from fairfolio.portfolio.activity import Activity

TUNED = "tuned"
IN_SAMPLE = "best-in-sample"

_APPEARANCES = {
    TUNED: Method("Tuned, out of sample", "#0072B2"),
    IN_SAMPLE: Method("Best trial, in hindsight", "#E69F00"),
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
        Those of its blend, in sample: the search saw these dates. All NaN if the trial failed.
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
class Curve(Portfolio):
    """A portfolio over the out-of-sample dates.

    Attributes
    ----------
    name : str
        ``tuned``, ``best-in-sample``, ``strategy-i``, a rival's name or the benchmark's ticker.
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
    activity: Callable[[], Activity] | None = None
    _blend: BlendedRun | None = None

    @cached_property
    def blend(self) -> BlendedRun:
        """All phases together. The other attributes are those of the first phase."""
        return self._blend or BlendedRun.of_one(self, self.sharpe_gap)

    @property
    def label(self) -> str:
        """The name for a legend."""
        return (_APPEARANCES.get(self.name) or appearance_of(self.name)).label

    @property
    def colour(self) -> str:
        """The curve's colour in every figure."""
        return (_APPEARANCES.get(self.name) or appearance_of(self.name)).colour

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
