"""The result of a study of sectors: its tables, its display and its files."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from fairfolio.backtesting.display import coverage_lines, market_line, simulation_notice
from fairfolio.data.coverage import Coverage
from fairfolio.phrases import counted
from fairfolio.results.export import as_text
from fairfolio.results.page import Page, Table, number
from fairfolio.results.provenance import DataSource, provenance, strict_json
from fairfolio.rolling import GraphSequence
from fairfolio.rolling.dates import span
from fairfolio.rolling.sequence import NEIGHBORS
from fairfolio.sectors import findings
from fairfolio.sectors.scores import HELD_OUT_DAYS
from fairfolio.storage.folders import atomic_folder
from fairfolio.strategy import Strategy

FORMAT = 1

_MISFITS_SHOWN = 10
_DATES_SHOWN = 6
_COHESION_COLUMNS = {
    "group_bias": ("Group\nbias", ".3f"),
    "low": ("Band\nfrom", ".3f"),
    "high": ("to", ".3f"),
    "chance": ("By\nchance", ".3f"),
    "percentile": ("Percentile", ".0%"),
    "within_share": ("Weight\nwithin", ".0%"),
    "modularity": ("Modularity", ".3f"),
}


@dataclass(frozen=True, eq=False, repr=False)
class SectorStudy:
    """What one method's graphs say about the sectors, as :func:`sector_study` returns it.

    Attributes
    ----------
    strategy : Strategy
    method : str
        The method whose graphs are studied.
    graphs : GraphSequence
        ``graphs.between(start, end)`` gives the same tables for a part of the period.
    data : DataSource
    coverage : Coverage
    warnings : tuple of str
    versions : mapping of str to str
    """

    strategy: Strategy
    method: str
    graphs: GraphSequence
    data: DataSource
    coverage: Coverage
    warnings: tuple[str, ...]
    versions: Mapping[str, str]
    _affinity: pd.DataFrame
    _misfits: pd.DataFrame
    _cohesion: pd.DataFrame
    _scores: pd.DataFrame

    @property
    def simulated(self) -> bool:
        """Whether the prices were made up."""
        return self.data.simulated

    @property
    def findings(self) -> tuple[str, ...]:
        """What the tables show, in a few sentences."""
        return (
            *findings.on_misfits(self._misfits),
            *findings.on_sectors(self.by_sector()),
            *findings.on_cohesion(self._cohesion, self.graphs),
            *findings.on_scores(self._scores, self.method),
        )

    def affinity(self) -> pd.DataFrame:
        """Return :meth:`GraphSequence.affinity`: a row a stock, a column a sector."""
        return self._affinity.copy()

    def misfits(self) -> pd.DataFrame:
        """Return :meth:`GraphSequence.misfits`: every stock, the most misplaced first."""
        return self._misfits.copy()

    def neighbors(self, ticker: str | None = None, count: int = NEIGHBORS) -> pd.DataFrame:
        """Return :meth:`GraphSequence.neighbors`: the heaviest partners of one stock, or of all."""
        return self.graphs.neighbors(ticker, count)

    def cohesion(self) -> pd.DataFrame:
        """Return :meth:`GraphSequence.cohesion`, with ``low`` and ``high`` if there is a band."""
        return self._cohesion.copy()

    def scores(self) -> pd.DataFrame:
        """Return the held-out peer correlation by date, a column a method and then a baseline."""
        return self._scores.copy()

    def score_table(self) -> pd.DataFrame:
        """Return each mean ``peer_correlation``, and the share of dates when it is ``best``."""
        scores = self._scores
        best = scores.eq(scores.max(axis=1), axis=0).mean()
        return pd.DataFrame({"peer_correlation": scores.mean(), "best": best}).rename_axis("peers")

    def by_sector(self) -> pd.DataFrame:
        """Return a row a sector, the one that holds together most first.

        The columns are its ``stocks``, their mean ``own_affinity``, how many are ``misfits`` with
        a score above 0, and the other sector that is ``closest`` to them.
        """
        misfits = self._misfits
        means = self._affinity.groupby(misfits["sector"]).mean()
        others = {name: row.drop(name) for name, row in means.iterrows()}
        columns = {
            "stocks": misfits.groupby("sector").size(),
            "own_affinity": {name: means.at[name, name] for name in means.index},
            "misfits": (misfits["score"] > 0).groupby(misfits["sector"]).sum(),
            "closest": {name: row.idxmax() for name, row in others.items() if row.max() > 0},
        }
        table = pd.DataFrame(columns, means.index)
        return table.sort_values("own_affinity", ascending=False, kind="stable")

    def summary(self) -> dict[str, Any]:
        """Return the content of ``sectors.json``: plain types, with None for what is undefined."""
        cohesion = self._cohesion.set_axis(self._cohesion.index.strftime("%Y-%m-%d"))
        return strict_json(
            {
                "format": FORMAT,
                "simulated": self.simulated,
                "method": self.method,
                "saw_sectors": self.graphs.saw_sectors,
                "findings": self.findings,
                "warnings": self.warnings,
                "misfits": self._misfits.reset_index().to_dict("records"),
                "sectors": self.by_sector().reset_index().to_dict("records"),
                "cohesion": cohesion.reset_index(names="date").to_dict("records"),
                "scores": self.score_table().to_dict("index"),
                **provenance(self.strategy, self.data, self.coverage, self.versions),
            }
        )

    def export(self, folder: str | os.PathLike[str]) -> None:
        """Write the five tables as CSV files, and :meth:`summary` as ``sectors.json``."""
        tables = {
            "affinity": self._affinity,
            "misfits": self._misfits,
            "neighbors": self.neighbors(),
            "cohesion": self._cohesion,
            "scores": self._scores,
        }
        summary = json.dumps(self.summary(), indent=2, allow_nan=False) + "\n"
        with atomic_folder(folder) as scratch:
            for name, table in tables.items():
                as_text(table).to_csv(
                    scratch / f"{name}.csv", date_format="%Y-%m-%d", lineterminator="\n"
                )
            (scratch / "sectors.json").write_text(summary, "utf-8")

    def page(self) -> Page:
        """Return what a terminal and a notebook show."""
        graphs = self.graphs
        title = f"Sectors in {counted(len(graphs), 'graph')} of {self.method}, {span(graphs.dates)}"
        in_graphs = replace(self.data, stocks=len(self._affinity), sectors=self._affinity.shape[1])
        tables = [self.misfits_table(), self.cohesion_table(), self.scores_table()]
        return Page(
            [title, market_line(in_graphs), *simulation_notice(self.simulated)],
            [table for table in tables if table.rows],
            {
                "What this shows": list(self.findings[1:]),
                "Coverage": coverage_lines(self.data, self.coverage),
                "Warnings": list(self.warnings),
            },
            self.findings[0],
        )

    def __repr__(self) -> str:
        return self.page().text()

    def _repr_html_(self) -> str:
        return self.page().html()

    def misfits_table(self, count: int | None = _MISFITS_SHOWN) -> Table:
        """Return the highest misfit scores as text. A ``count`` of None gives all."""
        top = self._misfits.iloc[:count].join(self.graphs.appearances())
        rows: list[tuple[str, ...]] = [
            (ticker, sector, "" if pd.isna(other) else other, number(score), str(graphs))
            for ticker, sector, other, score, graphs in top.itertuples()
        ]
        title = "Highest misfit scores: above 0, a stock is closer to another sector than its own"
        return Table(title, ("Stock", "Sector", "Leans to", "Score", "Graphs"), rows)

    def cohesion_table(self, count: int | None = _DATES_SHOWN) -> Table:
        """Return the cohesion on the latest dates as text. A ``count`` of None gives all."""
        shown = {key: each for key, each in _COHESION_COLUMNS.items() if key in self._cohesion}
        rows = [
            (f"{day:%Y-%m-%d}", *(number(row[key], form) for key, (_, form) in shown.items()))
            for day, row in self._cohesion.tail(count or len(self._cohesion)).iterrows()
        ]
        header = ("Date", *(title for title, _ in shown.values()))
        return Table("Cohesion on the latest dates" if count else "Cohesion by date", header, rows)

    def scores_table(self) -> Table:
        """Return :meth:`score_table` as text."""
        rows: list[tuple[str, ...]] = [
            (name, number(mean, ".3f"), number(best, ".0%"))
            for name, mean, best in self.score_table().dropna().itertuples()
        ]
        title = f"Correlation with a stock's peers over the next {HELD_OUT_DAYS} days"
        return Table(f"{title}, market removed", ("Peers", "Mean", "Best on\ndates"), rows)
