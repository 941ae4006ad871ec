"""The data behind the page's interactive charts. The scripts in templates/ draw them."""

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfolio.backtesting import MethodResult
from fairfolio.evidence import BlendedRun
from fairfolio.tuning import Curve

SIMULATED = "Simulated market"
HINDSIGHT = "In hindsight: not tradable"

Data = dict[str, Any]


@dataclass(frozen=True)
class Chart:
    """A chart, with the ``labels`` that are drawn inside it, such as `SIMULATED`.

    The data of a ``plot`` are plotly's own ``traces`` and ``layout``.
    """

    kind: Literal["plot", "timeline", "graphs", "stocks"]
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


def overview(curves: Mapping[str, MethodResult | Curve], marks: Sequence[str]) -> Chart:
    """Return each blend inside the range of its phases."""
    blends = [each.blend for each in curves.values()]
    ranges = [
        {"low": numbers(each.min(axis=1), 4), "high": numbers(each.max(axis=1), 4)}
        for each in (blend.phase_values for blend in blends)
    ]
    several = len(blends[0].phases) > 1
    shown = [
        {"values": numbers(blend.values), **(spread if several else {})}
        for blend, spread in zip(blends, ranges, strict=True)
    ]
    title = "The blend, shaded from its lowest phase to its highest" if several else "One phase"
    data = _timeline_data(curves, [{"name": title, "labels": [], "curves": shown}], ["value"])
    return Chart("timeline", f"Value of 1 invested. {title}.", marks, data)


def timeline(
    curves: Mapping[str, MethodResult | Curve], runs: list[Data], marks: Sequence[str]
) -> Chart:
    """Return values, drawdowns, signals and positions on one time axis.

    The reader chooses among ``runs``. Each has a ``name``, its ``labels``, and an entry in
    ``curves`` for every method, as `curve` returns it.
    """
    signals = [each for each in curves.values() if isinstance(each, MethodResult)]
    panels = ["value", "drawdown", "position"]
    if any(each.signal is not None for each in signals):
        panels.insert(2, "signal")
    data = _timeline_data(curves, runs, panels)
    for entry, method in zip(data["methods"], signals, strict=False):
        if method.signal is not None:
            data["decisions"] = days(method.signal.index)
            entry |= {"signal": numbers(method.signal), "signalName": method.signal_name}
    return Chart("timeline", f"{', '.join(panels).capitalize()} over time", marks, data)


def curve(blend: BlendedRun, thresholds: pd.Series | None = None) -> Data:
    """Return one method's entry in a run of the `timeline`."""
    invested = blend.invested.round(2)
    # A position changes seldom, so only the changes are kept.
    changes = np.flatnonzero(np.diff(invested, prepend=-1))
    return {
        "values": numbers(blend.values),
        "changes": changes.tolist(),
        "invested": invested.iloc[changes].tolist(),
        "thresholds": None if thresholds is None else numbers(thresholds),
    }


def _timeline_data(
    curves: Mapping[str, MethodResult | Curve], runs: list[Data], panels: list[str]
) -> Data:
    return {
        "days": days(next(iter(curves.values())).blend.values.index),
        "methods": [{"label": each.label, "colour": each.colour} for each in curves.values()],
        "runs": runs,
        "panels": panels,
    }
