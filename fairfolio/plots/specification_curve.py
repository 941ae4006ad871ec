"""The specification curve of Simonsohn, Simmons and Nelson (2020)."""

import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.figure import Figure

from fairfolio.plots import canvas

AHEAD, BEHIND = "#0072B2", "#D55E00"

_INCHES_A_CHOICE = 0.19


def draw_specification_curve(
    ratios: pd.Series, choices: pd.DataFrame, *, simulated: bool
) -> Figure:
    """Draw sorted results over a panel that marks the choices behind each."""
    heights = [2.8, 0.3 + _INCHES_A_CHOICE * len(choices.columns)]
    figure, (above, below) = pyplot.subplots(
        2, sharex=True, figsize=(8, sum(heights) + 0.8), height_ratios=heights, layout="constrained"
    )
    places, colours = np.arange(1, len(ratios) + 1), np.where(ratios > 1, AHEAD, BEHIND)
    canvas.axes(above).axhline(1, color=canvas.MUTED, linewidth=0.8)
    above.scatter(places, ratios, s=float(np.clip(1500 / max(len(ratios), 1), 4, 30)), c=colours)
    above.set_ylabel("Final value over\nStrategy I's", size=canvas.SIZE)
    note = f"As traded, it ended ahead in {(ratios > 1).sum():,} of {len(ratios):,}"
    title = f"{canvas.shortened(ratios.name, 40)} in every specification"
    canvas.heading(above, title, note, simulated=simulated)

    columns, rows = np.nonzero(choices.to_numpy())
    canvas.axes(below).scatter(places[columns], rows, s=36, c=colours[columns], marker="|")
    names = [canvas.shortened(name, 30) for name in choices.columns]
    below.set_yticks(range(len(names)), names, size=canvas.SMALL, **canvas.PLAIN)
    below.set_ylim(len(names) - 0.4, -0.6)
    below.grid(axis="y", color=canvas.FAINT, linewidth=0.6)
    below.set_axisbelow(True)
    below.locator_params(axis="x", integer=True)
    below.set_xlabel("Specifications, from the lowest result to the highest", size=canvas.SIZE)
    return figure
