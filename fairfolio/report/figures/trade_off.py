"""The figure of a bias path."""

import pandas as pd
from matplotlib.axes import Axes

from fairfolio.errors import InputError
from fairfolio.methods import METHODS
from fairfolio.plots import canvas

_MEASURES = {"fit_error": "Fit error", "objective": "Objective", "total_weight": "Total weight"}


def plot_bias_path(path: pd.DataFrame, ax: Axes | None = None, *, cost: str = "fit_error") -> Axes:
    """Draw what each bound on the bias costs.

    Parameters
    ----------
    path : DataFrame
        As `fairfolio.graphs.bias_path` returns it.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new pyplot figure.
    cost : {"fit_error", "objective", "total_weight"}
        The column on the vertical axis.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    canvas.expect(path, pd.DataFrame)
    if cost not in _MEASURES:
        raise InputError(f"cost must be one of {', '.join(_MEASURES)}, not {cost!r}.")
    if missing := [name for name in ("max_bias", cost, "converged") if name not in path]:
        raise InputError(f"The path has no column {missing[0]}. Pass the result of bias_path.")
    ax = canvas.axes(ax, (6.0, 4.0))
    ax.plot(path["max_bias"], path[cost], "o-", color=METHODS["fst-c-group"].colour, ms=4.5)
    stalled, note = path[~path["converged"]], "The graph grows fairer towards the left."
    if len(stalled):
        ax.plot(stalled["max_bias"], stalled[cost], "x", color=canvas.CAUTION, ms=9)
        note += " A cross did not converge."
    ax.set_xlabel("Bound on the bias (max_bias)", size=canvas.SIZE)
    ax.set_ylabel(_MEASURES[cost], size=canvas.SIZE)
    ax.ticklabel_format(useOffset=False)
    ax.grid(axis="y", color=canvas.FAINT, linewidth=0.8)
    ax.set_axisbelow(True)
    canvas.heading(ax, "What a lower bias costs", note, simulated=False)
    return ax
