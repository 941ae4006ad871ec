"""Writing the report and the overview picture."""

import os
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from fairfolio.backtesting import BacktestResult
from fairfolio.plots.canvas import expect, own_style
from fairfolio.report.backtest_report import backtest_report
from fairfolio.report.figures.curves import plot_values
from fairfolio.report.figures.search import plot_folds
from fairfolio.report.figures.timing import plot_signal
from fairfolio.report.paths import without_folders
from fairfolio.report.sector_report import sector_report
from fairfolio.report.tuning_report import tuning_report
from fairfolio.sectors import SectorStudy
from fairfolio.storage.archive import writing
from fairfolio.tuning import TuningResult


def write_report(
    result: BacktestResult | TuningResult | SectorStudy, path: str | os.PathLike[str]
) -> Path:
    """Write one interactive HTML page that works offline, and return its path.

    Parameters
    ----------
    result : BacktestResult, TuningResult or SectorStudy
    path : str or path
        The file. Missing folders are made, and an earlier file is replaced.
    """
    expect(result, BacktestResult, TuningResult, SectorStudy)
    if isinstance(result, TuningResult):
        report = tuning_report(without_folders(result))
    elif isinstance(result, SectorStudy):
        report = sector_report(without_folders(result))
    else:
        report = backtest_report(without_folders(result))
    with writing(path) as scratch:
        scratch.write_text(report.html(), encoding="utf-8", errors="backslashreplace", newline="\n")
    return Path(path).expanduser()


def save_overview(result: BacktestResult | TuningResult, path: str | os.PathLike[str]) -> Path:
    """Write a PNG of the value curves, and return its path.

    Under them is the first method's signal or, for a search, the folds' Sharpe ratios. The
    parameters are `write_report`'s.
    """
    expect(result, BacktestResult, TuningResult)
    with writing(path) as scratch, own_style():
        figure = Figure((9.0, 6.0), dpi=130, layout=ConstrainedLayoutEngine(h_pad=0.1, w_pad=0.1))
        if isinstance(result, TuningResult):
            above, below = figure.subplots(2, height_ratios=[2, 1])
            plot_folds(result, below)
        elif result.strategy.timed_methods:
            above, below = figure.subplots(2, sharex=True, height_ratios=[2, 1])
            plot_signal(result, below)
        else:
            above = figure.subplots()
        plot_values(result, above).tick_params(labelbottom=True)
        figure.savefig(scratch, format="png")
    return Path(path).expanduser()
