"""The data behind the page's interactive charts. The scripts in templates/ draw them."""

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfolio.portfolio import Portfolio

SIMULATED = "Simulated market"
HINDSIGHT = "In hindsight: not tradable"

Data = dict[str, Any]

_OVERVIEW_DATES = 1500


@dataclass(frozen=True)
class Chart:
    """A chart, with the ``labels`` that are drawn inside it, such as `SIMULATED`.

    The data of a ``plot`` are plotly's own ``traces`` and ``layout``.
    """

    kind: Literal["plot", "timeline", "graphs", "stocks", "specifications"]
    description: str
    labels: Sequence[str]
    data: Data


def labels(simulated: bool, *others: str) -> list[str]:
    """Return a chart's labels, without the empty ones."""
    return [label for label in (SIMULATED if simulated else "", *others) if label]


def numbers(values: ArrayLike, digits: int = 5) -> list[Any]:
    """Round to significant digits, which keeps the page small. What is not finite is None."""
    array = np.asarray(values, dtype=float)
    if array.ndim > 1:
        return [numbers(row, digits) for row in array]
    return [float(f"{x:.{digits}g}") if math.isfinite(x) else None for x in array.tolist()]


def days(dates: pd.DatetimeIndex) -> list[str]:
    """Return dates as plotly reads them."""
    return np.datetime_as_string(dates.to_numpy(), "D").tolist()


def plain(text: Any) -> str:
    """Return a name for plotly, which would otherwise read tags in it."""
    return html.escape(str(text), quote=False)


def plot(description: str, marks: Sequence[str], traces: list[Data], **layout: Any) -> Chart:
    """Return a chart of plotly's own traces. Their names must be `plain`."""
    return Chart("plot", description, marks, {"traces": traces, "layout": layout})


def line(series: pd.Series, name: str, colour: str, dash: str = "solid", **more: Any) -> Data:
    """Return the trace of a dated series."""
    return {
        "x": days(series.index),
        "y": numbers(series, 4),
        "name": plain(name),
        "mode": "lines" if len(series) > 1 else "markers",
        "line": {"color": colour, "width": 1.6, "dash": dash},
        **more,
    }


def evenly_spaced(count: int, most: int) -> np.ndarray:
    """Return the places of at most ``most`` of ``count`` rows, with the first and the last."""
    return np.linspace(0, count - 1, min(most, count)).round().astype(int)


def heat_map(
    description: str,
    marks: Sequence[str],
    table: pd.DataFrame,
    form: str,
    height: int,
    **style: Any,
) -> Chart:
    """Return a table as coloured cells. ``style`` has plotly's own keys, such as the colours."""
    cells = {
        "type": "heatmap",
        "x": [*map(plain, table.columns)],
        "y": [*map(plain, table.index)],
        "z": numbers(table),
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
        "texttemplate": f"%{{z:{form}}}",
        "hovertemplate": f"%{{y}}, %{{x}}: %{{z:{form}}}<extra></extra>",
        "hoverongaps": False,
        **style,
    }
    axis = {"type": "category", "showgrid": False, "fixedrange": True}
    return plot(
        description,
        marks,
        [cells],
        xaxis=axis,
        yaxis=axis | {"autorange": "reversed"},
        hovermode="closest",
        showlegend=False,
        height=height,
    )


def overview(portfolios: Mapping[str, Portfolio], marks: Sequence[str]) -> Chart:
    """Return the values on as many dates as a screen can show, with the range of the phases."""
    dates = next(iter(portfolios.values())).values.index
    rows = evenly_spaced(len(dates), _OVERVIEW_DATES)
    curves = []
    for portfolio in portfolios.values():
        entry, phases = {"values": numbers(portfolio.values.iloc[rows])}, portfolio.phase_values
        if phases.shape[1] > 1:
            entry["low"] = numbers(phases.iloc[rows].min(axis="columns"), 4)
            entry["high"] = numbers(phases.iloc[rows].max(axis="columns"), 4)
        curves.append(entry)
    description = "Value of 1 invested."
    if any("low" in entry for entry in curves):
        description += " One blend is shaded from its lowest phase to its highest."
    data = _timeline_data(portfolios, [{"name": "", "labels": [], "curves": curves}], ["value"])
    return Chart("timeline", description, marks, data | {"days": days(dates[rows])})


def timeline(
    portfolios: Mapping[str, Portfolio],
    runs: list[Data],
    marks: Sequence[str],
    signals: Mapping[str, pd.Series],
) -> Chart:
    """Return values, drawdowns, signals and positions on one time axis.

    The reader chooses among ``runs``. Each has a ``name``, its ``labels``, and an entry in
    ``curves`` for every portfolio, as `curve` returns it. ``signals`` are named after
    what they measure, and keyed as the portfolios are.
    """
    panels = ["value", "drawdown", *["signal"] * bool(signals), "position"]
    data = _timeline_data(portfolios, runs, panels)
    for entry, name in zip(data["methods"], portfolios, strict=True):
        if name in signals:
            data["decisions"] = days(signals[name].index)
            entry |= {"signal": numbers(signals[name]), "signalName": signals[name].name}
    return Chart("timeline", f"{', '.join(panels).capitalize()} over time", marks, data)


def curve(portfolio: Portfolio, thresholds: pd.Series | None = None) -> Data:
    """Return one portfolio's entry in a run of the `timeline`."""
    invested = portfolio.invested.round(2)
    # A position changes seldom, so only the changes are kept.
    changes = np.flatnonzero(np.diff(invested, prepend=-1))
    return {
        "values": numbers(portfolio.values),
        "changes": changes.tolist(),
        "invested": invested.iloc[changes].tolist(),
        "thresholds": None if thresholds is None else numbers(thresholds),
    }


def _timeline_data(
    portfolios: Mapping[str, Portfolio], runs: list[Data], panels: list[str]
) -> Data:
    return {
        "days": days(next(iter(portfolios.values())).values.index),
        "methods": [{"label": each.label, "colour": each.colour} for each in portfolios.values()],
        "runs": runs,
        "panels": panels,
    }
