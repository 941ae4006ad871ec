"""The trials, folds and curves of a search. Its Sharpe ratios are yearly."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

import pandas as pd

from fairfolio.evidence.run import Run
from fairfolio.methods import Method
from fairfolio.methods.builtin import appearance_of
from fairfolio.portfolio import Metrics
from fairfolio.results.naming import named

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


def named_curve(run: Run, name: str) -> Run:
    """Return one of a search's curves, with its name, label and colour."""
    return named(run, name, _APPEARANCES.get(name) or appearance_of(name), name == IN_SAMPLE)


def first_phase_figures(run: Run) -> dict[str, Any]:
    """Return the metrics and the interval of a curve's first phase by name."""
    first = run.phases[0]
    assert isinstance(first, Run)
    return {**asdict(first.metrics), **first.gap_figures(), "is_hindsight": run.uses_hindsight}


def positions_in_force(runs: Mapping[str, Run]) -> pd.DataFrame:
    """Return each first phase's position, on every date on which any of them decides."""
    table = pd.DataFrame({name: run.phases[0].positions for name, run in runs.items()})
    return table.ffill().astype(int)
