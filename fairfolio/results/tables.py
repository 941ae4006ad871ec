"""The tables of blends, for backtests, searches and comparisons alike."""

from collections.abc import Mapping
from dataclasses import asdict

import pandas as pd

from fairfolio.evidence.run import Run
from fairfolio.portfolio.metrics import years_ahead
from fairfolio.results.columns import table
from fairfolio.results.page import Table

Runs = Mapping[str, Run]

HEADLINE = ("final_value", "phase_range", "sharpe", "sharpe_gap", "p_adjusted")
RISK = ("annual_return", "volatility", "sharpe", "max_drawdown", "time_invested", "turnover")


def blend_values(runs: Runs) -> pd.DataFrame:
    """Return each blend's value by trading day."""
    return pd.DataFrame({name: run.values for name, run in runs.items()})


def phase_frame(runs: Runs) -> pd.DataFrame:
    """Return a row for each method and phase."""
    rows = [
        {
            "method": name,
            "phase": number,
            "first_decision": pd.Timestamp(phase.first_decision),
            "final_value": phase.metrics.final_value,
            "sharpe": phase.metrics.sharpe,
            "max_drawdown": phase.metrics.max_drawdown,
        }
        for name, run in runs.items()
        for number, phase in enumerate(run.phases)
    ]
    return pd.DataFrame(rows)


def blend_name(phases: int) -> str:
    """Return what a curve with this many phases is called."""
    return f"the blend of {phases} phases" if phases > 1 else "one phase"


def risk_tables(stats: pd.DataFrame, against: str) -> list[Table]:
    """Return the statistics that the headline table leaves out."""
    return [
        table("Return and risk", stats, RISK),
        table(
            f"Return for the risk, with beta and alpha against {against}",
            stats,
            ("sortino", "calmar", "beta", "alpha"),
        ),
    ]


def exposure_table(runs: Runs, strategy_i: Run) -> Table:
    """Return each timed blend beside Strategy I held at the same mean exposure."""
    rows = {
        name: {
            **asdict(run.metrics),
            "same_exposure": asdict(run.same_exposure),
            "without_best_spell": run.without_best_spell,
            "years_ahead": years_ahead(run.values, strategy_i.values),
            "years": run.values.index[1:].year.nunique(),
        }
        for name, run in runs.items()
        if run.same_exposure is not None
    }
    return table(
        "Is it only less risk? In brackets, Strategy I held at the same exposure",
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("method"),
        (
            *("time_invested", "value_at_exposure", "fall_at_exposure"),
            *("without_best_spell", "years_ahead"),
        ),
    )


def phases_table(runs: Runs) -> Table:
    """Return each phase on its own."""
    keys = ("first_decision", "final_value", "sharpe", "max_drawdown")
    return table("Each phase on its own", phase_frame(runs).set_index("method"), keys)
