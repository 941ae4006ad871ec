"""The HTML report, and each of its figures as a function that takes and returns axes."""

from fairfolio.report.figures.curves import plot_drawdowns, plot_values, plot_yearly_returns
from fairfolio.report.figures.search import plot_folds, plot_tuning_heat_map
from fairfolio.report.figures.sectors import (
    plot_graph,
    plot_pair_shares,
    plot_sector_shares,
    plot_sector_weights,
)
from fairfolio.report.figures.timing import plot_shift_test, plot_signal
from fairfolio.report.figures.trade_off import plot_bias_path
from fairfolio.report.files import save_overview, write_report

__all__ = [
    "plot_bias_path",
    "plot_drawdowns",
    "plot_folds",
    "plot_graph",
    "plot_pair_shares",
    "plot_sector_shares",
    "plot_sector_weights",
    "plot_shift_test",
    "plot_signal",
    "plot_tuning_heat_map",
    "plot_values",
    "plot_yearly_returns",
    "save_overview",
    "write_report",
]
