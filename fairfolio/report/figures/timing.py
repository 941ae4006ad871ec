"""A method's signal against its threshold, and whether its timing could be luck."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.patches import Patch

from fairfolio.backtesting import BacktestResult, MethodResult
from fairfolio.errors import InputError
from fairfolio.evidence.verdict import p_text
from fairfolio.plots import canvas

_CASH = "#D5D9DE"
_BINS = 24


def plot_signal(
    result: BacktestResult,
    ax: Axes | None = None,
    *,
    method: str | None = None,
    hindsight: bool | None = None,
) -> Axes:
    """Draw a method's signal and its threshold, and shade the spells in cash.

    Parameters
    ----------
    result : BacktestResult
    ax : Axes, optional
        By default, those of a new pyplot figure.
    method : str, optional
        By default the first.
    hindsight : bool, optional
        Whether to draw the run in hindsight or the tradable one. By default, the strategy's own.
    """
    chosen = _timed(result, method)
    hindsight = result.is_hindsight if hindsight is None else hindsight
    run = chosen.hindsight if hindsight else chosen.tradable
    signal, name = result.signals[chosen.name], chosen.signal_name
    edges = signal.index.append(run.values.index[-1:])
    ax = canvas.axes(ax, (8.0, 3.0))

    marker = "o" if len(signal) < 20 else ""
    (line,) = ax.plot(signal.index, signal, color=chosen.colour, lw=1.4, marker=marker, ms=3)
    entries: dict[str, Artist] = {"Signal": line}
    if np.isfinite(run.thresholds).any():
        steps = run.thresholds.replace(-np.inf, np.nan).to_numpy()
        (entries["Threshold"],) = ax.step(
            edges, np.append(steps, steps[-1]), "--", where="post", color=canvas.INK, linewidth=1
        )
    out = "in cash" if result.strategy.risk_off == "cash" else "out of the market"
    if spells := _cash_spells(run.positions, edges):
        across = ax.get_xaxis_transform()
        ax.broken_barh(spells, (0, 1), transform=across, color=_CASH, linewidth=0, zorder=0)
        entries[out.capitalize()] = Patch(color=_CASH)
    ax.set_xlim(edges[0], edges[-1])
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)
    ax.locator_params(axis="y", nbins=5)
    canvas.date_axis(ax)
    canvas.legend(ax, list(entries.values()), list(entries), beside=True)
    cash = f"{out.capitalize()} at {(run.positions == 0).sum():,} of {len(signal):,} decisions"
    note = cash if spells else f"Never {out}"
    title = f"{chosen.label}: {name}"
    canvas.heading(
        ax, title, note, simulated=result.simulated, hindsight=hindsight or result.is_in_sample
    )
    return ax


def plot_shift_test(
    result: BacktestResult, ax: Axes | None = None, *, method: str | None = None
) -> Axes:
    """Draw a method's final value among those of its signal shifted in time.

    The tradable run is filled and the run in hindsight is outlined. The parameters are
    `plot_signal`'s.
    """
    chosen = _timed(result, method)
    tradable, hindsight = chosen.tradable.shift_test, chosen.hindsight.shift_test
    if tradable is None or hindsight is None:
        raise InputError(f"{chosen.name} has no shift test. Choose another method.")
    ax = canvas.axes(ax, (5.0, 3.5))
    finals = np.hstack([[each.observed, *each.rotations] for each in (tradable, hindsight)])
    # A rotation that lost nearly everything would stretch the axis to no purpose.
    high = finals.max()
    low = max(finals.min(), high / 1000)
    margin = max((high / low) ** (0.5 / _BINS), 1.005)
    bins = np.geomspace(low / margin, high * margin, _BINS + 2)

    counts = [np.histogram(each.rotations.clip(low), bins)[0] for each in (tradable, hindsight)]
    ax.stairs(counts[0], bins, fill=True, color=chosen.colour, alpha=0.45)
    ax.stairs(counts[1], bins, color=canvas.MUTED, linestyle=":", linewidth=1.1)
    lines = [
        ax.axvline(max(tradable.observed, low), color=chosen.colour, linewidth=2.2),
        ax.axvline(max(hindsight.observed, low), color=canvas.MUTED, linestyle=":", linewidth=2.2),
    ]
    labels = [
        f"{name} {each.observed:.2f}, p={p_text(each.p_value)}"
        for name, each in (("Tradable", tradable), ("In hindsight", hindsight))
    ]
    ax.set_ylim(0, max(1.08 * np.max(counts), 1))
    ax.set_xlabel("Final value of 1", size=canvas.SIZE)
    if high / low > canvas.LOG_SCALE_FROM:
        ax.set_xscale("log", base=2)
    else:
        ax.locator_params(axis="x", nbins=5)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
    canvas.legend(ax, lines, labels)
    shifts = len(tradable.rotations)
    note = f"{tradable.as_good:,} of {shifts:,} shifted signals did as well"
    note = note if shifts else "Too few decisions to shift the signal"
    canvas.heading(
        ax,
        f"{chosen.label}: shift test",
        note,
        simulated=result.simulated,
        hindsight=result.is_in_sample,
    )
    return ax


def _timed(result: BacktestResult, method: str | None) -> MethodResult:
    canvas.expect(result, BacktestResult)
    chosen = result[method or next(iter(result.methods))]
    if chosen.signal is None:
        raise InputError(f"{chosen.name} is always invested and has no signal. Use another method.")
    return chosen


def _cash_spells(positions: pd.Series, edges: pd.DatetimeIndex) -> list[tuple[float, float]]:
    """Return each spell's first day and length, on matplotlib's scale of dates."""
    changes = np.flatnonzero(np.diff(positions.to_numpy() == 0, prepend=False, append=False))
    return [(start, end - start) for start, end in date2num(edges)[changes].reshape(-1, 2)]
