"""Writing the report and the overview picture."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from fairfolio.backtesting import BacktestResult
from fairfolio.plots.canvas import PLAIN, SIZE, expect, own_style
from fairfolio.report.backtest_report import backtest_report
from fairfolio.report.figures.search import plot_folds
from fairfolio.report.figures.timing import plot_signal
from fairfolio.report.layout import Report
from fairfolio.report.page_report import page_report
from fairfolio.report.paths import without_folders
from fairfolio.report.robustness_report import robustness_report
from fairfolio.report.sector_report import sector_report
from fairfolio.report.tuning_report import tuning_report
from fairfolio.results.portfolios import PortfolioResult
from fairfolio.results.result import Result
from fairfolio.robustness import RobustnessStudy
from fairfolio.sectors import SectorStudy
from fairfolio.storage.archive import writing
from fairfolio.tuning import TuningResult

_REPORTS: dict[str, Callable[[Any], Report]] = {
    BacktestResult.kind: backtest_report,
    TuningResult.kind: tuning_report,
    RobustnessStudy.kind: robustness_report,
    SectorStudy.kind: sector_report,
}
_INCHES_A_LINE = 0.16


def write_report(result: Result, path: str | os.PathLike[str]) -> Path:
    """Write one interactive HTML page that works offline.

    Parameters
    ----------
    result : Result
        Of any kind, such as a backtest, a search, a comparison or a sector study.
    path : str or path
        The file. Missing folders are made, and an earlier file is replaced.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> import fairfolio, tempfile
    >>> result = fairfolio.backtest(methods=["corr"], step=20, phases=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_report(result, f"{folder}/report.html").name
    'report.html'
    """
    expect(result, Result)
    report = _REPORTS.get(result.kind, page_report)(without_folders(result))
    with writing(path) as scratch:
        scratch.write_text(report.html(), encoding="utf-8", errors="backslashreplace", newline="\n")
    return Path(path).expanduser()


def save_overview(result: Result, path: str | os.PathLike[str]) -> Path:
    """Write a PNG of the value curves that the verdict speaks of.

    Under them is the first method's signal or, for a search, the folds' Sharpe ratios. A result
    with no value curves gets a picture of what it prints.

    Parameters
    ----------
    result, path
        As in `write_report`.

    Returns
    -------
    Path
        The file that was written.
    """
    expect(result, Result)
    with writing(path) as scratch, own_style():
        overview_figure(result).savefig(scratch, format="png")
    return Path(path).expanduser()


def overview_figure(result: Result) -> Figure:
    """Return the figure that `save_overview` writes."""
    figure = Figure((9.0, 6.0), dpi=130, layout=ConstrainedLayoutEngine(h_pad=0.1, w_pad=0.1))
    if not isinstance(result, PortfolioResult):
        text = without_folders(result).page().text()
        figure.set_size_inches(7.0, 0.4 + _INCHES_A_LINE * len(text.splitlines()))
        figure.text(0.03, 0.5, text, va="center", family="monospace", size=SIZE, **PLAIN)
        return figure
    if isinstance(result, TuningResult):
        above, below = figure.subplots(2, height_ratios=[2, 1])
        plot_folds(result, below)
    elif isinstance(result, BacktestResult) and result.strategy.timed_methods:
        above, below = figure.subplots(2, sharex=True, height_ratios=[2, 1])
        plot_signal(result, below, hindsight=False)
    else:
        above = figure.subplots()
    result.plot(above).tick_params(labelbottom=True)
    return figure
