"""The tables of blends, for backtests and searches alike."""

import math
from collections.abc import Mapping

import pandas as pd

from fairfolio.evidence import BlendedRun, SharpeGap
from fairfolio.portfolio.metrics import yearly_returns
from fairfolio.results.page import Table, number

Blends = Mapping[str, BlendedRun]

TOO_SHORT = "too short"


def blend_values(blends: Blends) -> pd.DataFrame:
    """Return each blend's value by trading day."""
    return pd.DataFrame({name: blend.values for name, blend in blends.items()})


def phase_table(blends: Blends) -> pd.DataFrame:
    """Return a row for each method and phase."""
    figures = ("final_value", "sharpe", "max_drawdown")
    rows = [
        [
            name,
            at,
            pd.Timestamp(phase.first_decision),
            *(getattr(phase.metrics, x) for x in figures),
        ]
        for name, blend in blends.items()
        for at, phase in enumerate(blend.phases)
    ]
    return pd.DataFrame(rows, columns=["method", "phase", "first_decision", *figures])


def blend_files(blends: Blends) -> dict[str, pd.DataFrame]:
    """Return the tables that become ``blend.csv``, ``phases.csv`` and ``years.csv``."""
    values = blend_values(blends)
    phases = phase_table(blends).set_index("method")
    return {"blend": values, "phases": phases, "years": yearly_returns(values)}


def gap_text(gap: SharpeGap | None) -> str:
    """Return a Sharpe gap with its interval, or with the reason why it has none."""
    if gap is None:
        return ""
    if math.isnan(gap.difference):
        return "n/a"
    interval = TOO_SHORT if math.isnan(gap.low) else f"{gap.low:+z.2f}, {gap.high:+z.2f}"
    return f"{gap.difference:+z.2f} ({interval})"


def range_text(blend: BlendedRun) -> str:
    """Return the lowest and the highest final value of the phases, if there are several."""
    return "{:.3f} to {:.3f}".format(*blend.final_range) if len(blend.phases) > 1 else ""


def exposure_table(blends: Blends, strategy_i: BlendedRun) -> Table:
    """Return each timed blend beside Strategy I held at the same mean exposure."""
    rows: list[tuple[str, ...]] = []
    for name, blend in blends.items():
        if (same := blend.same_exposure) is None:
            continue
        years = yearly_returns(blend_values({"own": blend, "usual": strategy_i}))
        own = blend.metrics
        rows.append(
            (
                name,
                number(own.time_invested, ".0%"),
                f"{number(own.final_value, '.2f')} ({number(same.final_value, '.2f')})",
                f"{number(own.max_drawdown, '.0%')} ({number(same.max_drawdown, '.0%')})",
                number(blend.without_best_spell, ".2f"),
                f"{(years['own'] > years['usual'] + 5e-5).sum()} of {len(years)}",
            )
        )
    return Table(
        "Is it only less risk? In brackets, Strategy I held at the same exposure",
        (
            *("Method", "Mean\nexposure", "Final\nvalue", "Max\ndrawdown"),
            *("Without its\nbest spell", "Years\nahead"),
        ),
        rows,
    )
