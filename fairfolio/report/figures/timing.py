"""A method's signal against its threshold, and whether its timing could be luck."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.dates import date2num
from matplotlib.patches import Patch

from fairfolio.backtesting import BacktestResult
from fairfolio.backtesting.first_phase import as_traded, in_hindsight
from fairfolio.errors import InputError
from fairfolio.evidence.run import Run
from fairfolio.plots import canvas

_CASH = "#C5CBD3"
_BINS = 24


def plot_signal(
    result: BacktestResult,
    ax: Axes | None = None,
    *,
    method: str | None = None,
    hindsight: bool | None = None,
) -> Axes:
    """Draw a method's signal and its threshold, and shade the spells in cash.

    The signal is the first phase's. The shade is darker where more of the phases are in cash.

    Parameters
    ----------
    result : BacktestResult
        The backtest whose signal is drawn.
    ax : Axes, optional
        By default, those of a new pyplot figure.
    method : str, optional
        By default the first.
    hindsight : bool, optional
        Whether to draw the first phase in hindsight, in place of the tradable blend. By default,
        only where the strategy's rule is ``hindsight``.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    chosen = _timed(result, method)
    hindsight = result.is_hindsight if hindsight is None else hindsight
    run = in_hindsight(chosen) if hindsight else chosen
    phase = run if hindsight else as_traded(chosen)
    signal, name = result.signals[chosen.name], chosen.signal_name
    edges = signal.index.append(run.values.index[-1:])
    ax = canvas.axes(ax, (8.0, 3.0))

    marker = "o" if len(signal) < 20 else ""
    (line,) = ax.plot(signal.index, signal, color=chosen.colour, lw=1.4, marker=marker, ms=3)
    entries: dict[str, Artist] = {"First phase's signal" if len(run.phases) > 1 else "Signal": line}
    if phase.thresholds is not None and np.isfinite(phase.thresholds).any():
        steps = phase.thresholds.replace(-np.inf, np.nan).to_numpy()
        (entries["Threshold"],) = ax.step(
            edges, np.append(steps, steps[-1]), "--", where="post", color=canvas.INK, linewidth=1
        )
    out = "in cash" if result.strategy.risk_off == "cash" else "out of the market"
    positions = _positions(run)
    if is_ever_out := bool((positions < 1).any()):
        _shade(ax, positions, edges[-1])
        entries[out.capitalize()] = Patch(color=_CASH)
    ax.set_xlim(edges[0], edges[-1])
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)
    ax.locator_params(axis="y", nbins=5)
    canvas.date_axis(ax)
    canvas.legend(ax, list(entries.values()), list(entries), beside=True)
    note = f"Invested {run.metrics.time_invested:.0%} of the time"
    if is_ever_out and len(run.phases) > 1:
        note += f". The darker the shade, the more of the {len(run.phases)} phases are {out}"
    title = f"{chosen.label}: {name}"
    canvas.heading(
        ax, title, note, simulated=result.simulated, hindsight=hindsight or result.is_in_sample
    )
    return ax


def plot_shift_test(
    result: BacktestResult, ax: Axes | None = None, *, method: str | None = None
) -> Axes:
    """Draw the blend's final value among those of its signal shifted in time.

    It is descriptive. The p of `stats` comes from the timing test, which has more power.

    Parameters
    ----------
    result, ax, method
        As in `plot_signal`.

    Returns
    -------
    Axes
        The axes that were drawn on.
    """
    run = _timed(result, method)
    if (test := run.shift_test) is None:
        raise InputError(f"{run.name} has no shift test. Choose another method.")
    ax = canvas.axes(ax, (5.0, 3.5))
    finals = np.append(test.rotations, test.observed)
    # A rotation that lost nearly everything would stretch the axis to no purpose.
    high = finals.max()
    low = max(finals.min(), high / 1000)
    margin = max((high / low) ** (0.5 / _BINS), 1.005)
    bins = np.geomspace(low / margin, high * margin, _BINS + 2)

    counts = np.histogram(test.rotations.clip(low), bins)[0]
    bars = ax.stairs(counts, bins, fill=True, color=run.colour, alpha=0.45)
    line = ax.axvline(max(test.observed, low), color=run.colour, linewidth=2.2)
    ax.set_ylim(0, max(1.08 * counts.max(), 1))
    ax.set_xlabel("Final value of 1", size=canvas.SIZE)
    if high / low > canvas.LOG_SCALE_FROM:
        ax.set_xscale("log", base=2)
    else:
        ax.locator_params(axis="x", nbins=5)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
    canvas.legend(
        ax, [line, bars], [f"{run.label} {run.metrics.final_value:.3f}", "Shifted signals"]
    )
    too_short = "Too few decisions to tell timing from luck"
    canvas.heading(
        ax,
        f"{run.label}: shift test",
        too_short if test.is_too_short else "Descriptive: the verdict rests on the timing test",
        simulated=result.simulated,
        hindsight=result.is_in_sample,
    )
    return ax


def _timed(result: BacktestResult, method: str | None) -> Run:
    canvas.expect(result, BacktestResult)
    run = result.portfolio(method)
    if run.name not in result.strategy.timed_methods:
        raise InputError(f"{run.name} is always invested and has no signal. Use another method.")
    return run


def _positions(run: Run) -> pd.Series:
    """A blend that an older release saved has no decisions, but it has what they invested."""
    if run.positions.empty:
        return run.invested.shift(-run.context.lag - 1).dropna().round(2)
    return run.positions


def _shade(ax: Axes, positions: pd.Series, last_day: pd.Timestamp) -> None:
    """Shade from each decision to the next by the share of the phases that are out."""
    out = 1 - positions[positions.diff() != 0]
    edges = date2num(out.index.append(pd.DatetimeIndex([last_day])))
    spans, shares = np.column_stack([edges[:-1], np.diff(edges)]), out.to_numpy(dtype=float)
    ax.broken_barh(
        spans[shares > 0].tolist(),
        (0, 1),
        transform=ax.get_xaxis_transform(),
        facecolors=to_rgba_array(_CASH, alpha=shares[shares > 0]),
        linewidth=0,
        antialiased=False,
        zorder=0,
    )
