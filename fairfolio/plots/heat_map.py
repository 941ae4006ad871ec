"""A table drawn as coloured cells."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize

from fairfolio.plots import canvas

_LUMINANCE = np.array([0.2126, 0.7152, 0.0722])
_MOST_LABELS = 24


def heat_map(
    ax: Axes,
    table: pd.DataFrame,
    colours: str,
    scale: Normalize,
    form: Callable[[float], str],
    most_rows: int = _MOST_LABELS,
) -> QuadMesh:
    """Colour the cells, and write each one's figure in it where they all fit.

    Rows are named on the right, so that a long name never pushes the heading off a phone.
    """
    cells = np.ma.masked_invalid(table.to_numpy(dtype=float))
    rule = 1.0 if max(table.shape) <= _MOST_LABELS else 0.0
    mesh = ax.pcolormesh(cells, cmap=colours, norm=scale, edgecolors="white", linewidth=rule)
    ax.set_ylim(len(table), 0)
    ax.spines[:].set_visible(False)
    ax.yaxis.tick_right()
    ax.yaxis.set_label_position("right")
    ax.tick_params(length=0, labelsize=canvas.SMALL)

    room = canvas.room(ax)
    rows = [
        canvas.shortened(name, canvas.characters(0.44 * room, canvas.SMALL)) for name in table.index
    ]
    columns = [canvas.shortened(name, 24) for name in table.columns]
    across = (room / canvas.SMALL / 0.6 - max(map(len, rows)) - 2) / len(columns)
    ax.set_yticks(*_thinned(rows, most_rows), **canvas.PLAIN)
    longest = max(map(len, columns))
    if longest <= 3:
        ax.set_xticks(
            *_thinned(columns, int(across * len(columns) / (longest + 0.3))), **canvas.PLAIN
        )
    else:
        turn = 0 if longest + 1 <= across else 90
        ax.set_xticks(*_thinned(columns, _MOST_LABELS), rotation=turn, **canvas.PLAIN)

    figures = {
        place: form(cells[place])
        for place in zip(*np.nonzero(~np.ma.getmaskarray(cells)), strict=True)
    }
    if max(map(len, figures.values()), default=0) + 0.5 <= across:
        dark = mesh.to_rgba(cells)[..., :3] @ _LUMINANCE < 0.5
        for (row, column), figure in figures.items():
            ax.text(
                column + 0.5,
                row + 0.5,
                figure,
                ha="center",
                va="center_baseline",
                size=canvas.SMALL,
                color="white" if dark[row, column] else "black",
                in_layout=False,
            )
    return mesh


def colour_bar(ax: Axes, mesh: QuadMesh, **options: Any) -> None:
    """Put the scale of a heat map under it."""
    bar = ax.figure.colorbar(mesh, ax=ax, location="bottom", aspect=24, pad=0.03, **options)
    bar.outline.set_visible(False)
    bar.minorticks_off()
    bar.ax.tick_params(labelsize=canvas.SMALL)


def _thinned(labels: list[str], most: int) -> tuple[np.ndarray, list[str]]:
    step = -(-len(labels) // max(most, 1))
    return np.arange(len(labels))[::step] + 0.5, labels[::step]
