"""The result of a synthetic experiment: its table, its page and its files."""

import json
import math
import os
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fairfolio import graphs
from fairfolio.arguments import check_option
from fairfolio.experiments.designs import DESIGNS, MEAN_DEGREE, Scenario
from fairfolio.experiments.plots import experiment_figure
from fairfolio.experiments.trial import MEASURES
from fairfolio.phrases import counted
from fairfolio.plots.canvas import own_style
from fairfolio.results.page import Page, Table
from fairfolio.results.provenance import strict_json, versions
from fairfolio.storage.folders import atomic_folder

FORMAT = 1

_PLACE = ["scenario", "level", "nodes", "samples", "method"]
_QUARTILES = {"": 0.5, "_q1": 0.25, "_q3": 0.75}


@dataclass(frozen=True, eq=False, repr=False)
class ExperimentResult:
    """What each method found on synthetic graphs.

    Attributes
    ----------
    name, full, trials, seed, bias_share, equal_bias
        The arguments of :func:`run_experiment`.
    records : DataFrame
        A row for each point, trial and method. The method ``truth`` is the true graph.
    """

    name: str
    full: bool
    trials: int
    seed: int
    bias_share: float
    records: pd.DataFrame
    equal_bias: bool = False

    def table(self) -> pd.DataFrame:
        """Return the median and quartiles of each measure, a row a point and method.

        Solves that did not converge are counted and stay in the statistics. Failed ones have no
        graph to measure, and are only counted. At equal bias, ``missed`` counts the graphs that
        stayed above their target, and they too stay in the statistics.
        """
        status = self.records["status"]
        cells = self.records.assign(
            unconverged=status == "unconverged", failed=status == "failed"
        ).groupby(_PLACE, sort=False)
        columns = {
            "trials": cells.size(),
            "unconverged": cells["unconverged"].sum(),
            "failed": cells["failed"].sum(),
            **({"missed": cells["missed"].sum()} if self.equal_bias else {}),
            **{
                measure + suffix: cells[measure].quantile(level)
                for measure in MEASURES
                for suffix, level in _QUARTILES.items()
            },
        }
        return pd.DataFrame(columns).reset_index()

    def wins(self, method: str, other: str, measure: str = "error") -> pd.Series:
        """Return, for each point, in how many trials ``method`` had the lower ``measure``."""
        check_option(measure, "measure", MEASURES)
        values = self.records.pivot(index=["scenario", "level", "trial"], columns="method")[measure]
        for name in (method, other):
            check_option(name, "The method", tuple(values))
        lower = values[method] < values[other]
        return lower.groupby(["scenario", "level"]).sum().rename("wins")

    def summary(self) -> dict[str, Any]:
        """Return the content of the JSON file: plain types, with None for what is undefined."""
        glasso = graphs.FairGLASSO()
        fixed = {
            "swaps": graphs.RewiredSpecTemp().swaps,
            "strength": graphs.BalancedSpecTemp().strength,
            "glasso_alpha": glasso.alpha,
            "glasso_beta": glasso.beta,
        }
        settings = {
            "full": self.full,
            "trials": self.trials,
            "seed": self.seed,
            "methods": DESIGNS[self.name].methods,
            "mean_degree": MEAN_DEGREE,
            "epsilon": "auto",
            "bias_share": self.bias_share,
            "equal_bias": self.equal_bias,
            **({"glasso_alpha": glasso.alpha} if self.equal_bias else fixed),
        }
        return strict_json(
            {
                "format": FORMAT,
                "experiment": self.name,
                "synthetic": True,
                "settings": settings,
                "table": self.table().to_dict("records"),
                "warnings": self._warnings(),
                "versions": versions(),
            }
        )

    def export(self, folder: str | os.PathLike[str]) -> None:
        """Write ``NAME.csv``, ``NAME-trials.csv``, ``NAME.json`` and ``NAME.png``.

        At equal bias, NAME ends in ``-equal-bias``, so that both runs can share a folder.
        """
        table, stem = self.table(), self.name + "-equal-bias" * self.equal_bias
        with atomic_folder(folder) as scratch, own_style():
            for suffix, rows in (("", table), ("-trials", self.records)):
                rows.assign(data="synthetic").to_csv(
                    scratch / f"{stem}{suffix}.csv", index=False, lineterminator="\n"
                )
            text = json.dumps(self.summary(), indent=2, allow_nan=False) + "\n"
            (scratch / f"{stem}.json").write_text(text, encoding="utf-8")
            notes = [self._caption(), *self._warnings()[:1]]
            experiment_figure(DESIGNS[self.name], table, notes).savefig(scratch / f"{stem}.png")

    def _caption(self) -> str:
        size = "the paper's sizes" if self.full else "the quick size"
        held = f"all held to {self.bias_share:g} of ST's bias"
        return (
            f"Synthetic data at {size}: medians of {counted(self.trials, 'trial')}, "
            f"seed {self.seed}, {held if self.equal_bias else f'bias share {self.bias_share:g}'}."
        )

    def _warnings(self) -> list[str]:
        unconverged = (self.records["status"] == "unconverged").sum()
        failed = self.records[self.records["status"] == "failed"]
        if not unconverged and failed.empty:
            return self._misses()
        reasons = failed.drop_duplicates(["method", "message"])
        return [
            f"{counted(unconverged, 'solve')} did not converge (kept in the medians), and "
            f"{len(failed)} failed.",
            *(f"{row.method} failed: {row.message}" for row in reasons.itertuples()),
            *self._misses(),
        ]

    def _misses(self) -> list[str]:
        if not self.equal_bias or not self.records["missed"].any():
            return []
        missed = self.records.groupby("method", sort=False)["missed"].agg(["sum", "size"])
        counts = (
            f"{name} in {count} of {size}" for name, count, size in missed.itertuples() if count
        )
        return [f"Trials that stayed above the target (kept in the medians): {', '.join(counts)}."]

    def _page(self) -> Page:
        design, table = DESIGNS[self.name], self.table()
        return Page(
            [f"{design.title} ({self.name})", self._caption()],
            [_scenario_table(scenario, table) for scenario in design.scenarios],
            {"Warnings": self._warnings()},
        )

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()


def _scenario_table(scenario: Scenario, table: pd.DataFrame) -> Table:
    rows = [
        (
            *(row["method"], f"{row['level']:,.10g}", str(row["nodes"])),
            *("n/a" if math.isnan(row[name]) else f"{row[name]:.3f}" for name in MEASURES),
            *(str(row["unconverged"]), str(row["failed"])),
        )
        for row in table[table["scenario"] == scenario.name].to_dict("records")
    ]
    header = ("Method", "Level", "Nodes", "Error", "Group\nbias", "Node\nbias")
    return Table(f"Level: {scenario.label.lower()}", (*header, "Not\nconverged", "Failed"), rows)
