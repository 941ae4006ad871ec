"""The label and format of each column, for the terminal, the notebook and the report.

A column's key is also its name in a DataFrame and in a CSV file.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fairfolio.evidence.verdict import p_text
from fairfolio.results.page import Table, number

TOO_SHORT = "too short"

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Column:
    """A heading, which may hold one line break, and how to write a cell.

    ``form`` is the format of a number, or a function of the whole row. Text and dates need none.
    """

    label: str
    form: str | Callable[[Row], str] = ""

    def cell(self, key: str, row: Row) -> str:
        """Return this column's text for one row."""
        if callable(self.form):
            return self.form(row)
        value = row[key]
        if self.form:
            return "" if value is None else number(value, self.form)
        if pd.isna(value):
            return ""
        return str(value.date() if isinstance(value, pd.Timestamp) else value)


def _phase_range(row: Row) -> str:
    return f"{row['lowest_phase']:.3f} to {row['highest_phase']:.3f}" if row["phases"] > 1 else ""


def _ratio_range(row: Row) -> str:
    return f"{number(row['lowest_ratio'])} to {number(row['highest_ratio'])}"


def _sharpe_gap(row: Row) -> str:
    gap, low, high = (row[f"sharpe_gap{end}"] for end in ("", "_low", "_high"))
    if math.isnan(gap):
        return ""
    return f"{gap:+z.2f} ({TOO_SHORT if math.isnan(low) else f'{low:+z.2f}, {high:+z.2f}'})"


def _end(row: Row) -> str:
    return str(row["end"].date())


def _beside_same_exposure(key: str, form: str) -> Callable[[Row], str]:
    return lambda row: f"{number(row[key], form)} ({number(row['same_exposure'][key], form)})"


COLUMNS: Mapping[str, Column] = {
    # Names and dates.
    "method": Column("Method"),
    "curve": Column("Curve"),
    "setting": Column("Setting"),
    "ticker": Column("Stock"),
    "sector": Column("Sector"),
    "date": Column("Date"),
    "first_decision": Column("First\ndecision"),
    # A portfolio.
    "final_value": Column("Final\nvalue", ".3f"),
    "phase_range": Column("Range of\nthe phases", _phase_range),
    "annual_return": Column("Annual\nreturn", ".1%"),
    "volatility": Column("Volatility", ".1%"),
    "sharpe": Column("Sharpe\nratio", ".2f"),
    "sortino": Column("Sortino\nratio", ".2f"),
    "calmar": Column("Calmar\nratio", ".2f"),
    "beta": Column("Beta", ".2f"),
    "alpha": Column("Alpha", "+.1%"),
    "max_drawdown": Column("Max\ndrawdown", ".1%"),
    "time_invested": Column("Time\ninvested", ".0%"),
    "turnover": Column("Turnover\na year", ".1f"),
    # Its evidence.
    "p_adjusted": Column("p", lambda row: p_text(row["p_adjusted"])),
    "sharpe_gap": Column("Sharpe - Strategy I\n(95% interval)", _sharpe_gap),
    "hindsight_value": Column("In\nhindsight", ".3f"),
    "tradable_value": Column("As\ntraded", ".3f"),
    "value_at_exposure": Column("Final\nvalue", _beside_same_exposure("final_value", ".2f")),
    "fall_at_exposure": Column("Max\ndrawdown", _beside_same_exposure("max_drawdown", ".0%")),
    "without_best_spell": Column("Without its\nbest spell", ".2f"),
    "years_ahead": Column("Years\nahead", lambda row: f"{row['years_ahead']} of {row['years']}"),
    # A drawdown, and a spell out of the market.
    "start": Column("High"),
    "bottom": Column("Bottom"),
    "end": Column("Regained", lambda row: "not yet" if pd.isna(row["end"]) else _end(row)),
    "depth": Column("Depth", ".1%"),
    "days": Column("Days"),
    "left_on": Column("Left on"),
    "back_on": Column("Back on", lambda row: "still out" if row["is_open"] else _end(row)),
    "missed_return": Column("Strategy I\nearned", "+.1%"),
    "own_return": Column("It\nearned", "+.1%"),
    "saved": Column("Saved (+) or\nmissed (-)", "+.1%"),
    # What a signal forecasts.
    "target": Column("Target"),
    "horizon": Column("Days\nahead"),
    "correlation": Column("Correlation", "+.2f"),
    "p_value": Column("p for this\nrow alone", lambda row: p_text(row["p_value"])),
    "beyond_volatility": Column("Beyond past\nvolatility", "+.2f"),
    # A search.
    "fold": Column("Fold"),
    "trial": Column("Trial"),
    "choice": Column("Choice"),
    "train_start": Column("Trained\nfrom"),
    "test_start": Column("Tested\nfrom"),
    "test_end": Column("Tested\nto"),
    "train_sharpe": Column("In\nsample", ".2f"),
    "test_sharpe": Column("On test\nfolds", ".2f"),
    "benchmark_sharpe": Column("Strategy I", ".2f"),
    # A robustness study.
    "specifications": Column("Specifications"),
    "share_ahead": Column("Ended\nahead", ".0%"),
    "share_ahead_in_hindsight": Column("Ahead in\nhindsight", ".0%"),
    "ratio_range": Column("Final value over\nStrategy I's", _ratio_range),
    "median_sharpe_gap": Column("Median\nSharpe gap", "+.2f"),
    "p_joint": Column("Joint\np", lambda row: p_text(row["p_joint"])),
    # A study of sectors.
    "stocks": Column("Stocks"),
    "own_affinity": Column("Own\naffinity", ".0%"),
    "misfits": Column("Misfits"),
    "closest": Column("Closest\nother"),
    "leans_to": Column("Leans to"),
    "score": Column("Score", ".2f"),
    "graphs": Column("Graphs"),
    "group_bias": Column("Group\nbias", ".3f"),
    "low": Column("Band\nfrom", ".3f"),
    "high": Column("to", ".3f"),
    "chance": Column("By\nchance", ".3f"),
    "percentile": Column("Percentile", ".0%"),
    "within_share": Column("Weight\nwithin", ".0%"),
    "modularity": Column("Modularity", ".3f"),
    "peers": Column("Peers"),
    "peer_correlation": Column("Mean", ".3f"),
    "best": Column("Best on\ndates", ".0%"),
}


def table(title: str, frame: pd.DataFrame, keys: Iterable[str] | None = None) -> Table:
    """Return the index of a frame and some of its columns as text. By default, all of them."""
    shown = [str(frame.index.name), *(frame.columns if keys is None else keys)]
    rows = [
        tuple(COLUMNS[key].cell(key, row) for key in shown)
        for row in frame.reset_index().to_dict("records")
    ]
    return Table(title, tuple(COLUMNS[key].label for key in shown), rows)
