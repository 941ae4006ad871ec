"""The result of a study of sectors: its tables, its display and its files."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from fairfolio.data.coverage import Coverage
from fairfolio.phrases import counted
from fairfolio.results.columns import table
from fairfolio.results.lines import coverage_lines, input_lines, market_line, simulation_notice
from fairfolio.results.page import Page, Table
from fairfolio.results.provenance import DataSource
from fairfolio.results.result import Result
from fairfolio.rolling import GraphSequence
from fairfolio.rolling.dates import span
from fairfolio.rolling.sequence import NEIGHBORS
from fairfolio.sectors import findings
from fairfolio.sectors.scores import HELD_OUT_DAYS
from fairfolio.strategy import Strategy

_MISFITS_SHOWN = 10
_DATES_SHOWN = 6
_COHESION = ("group_bias", "low", "high", "chance", "percentile", "within_share", "modularity")


@dataclass(frozen=True, eq=False, repr=False)
class SectorStudy(Result):
    """What one method's graphs say about the sectors, as :func:`sector_study` returns it.

    Attributes
    ----------
    strategy : Strategy
        The settings that were run.
    method : str
        The method whose graphs are studied.
    graphs : GraphSequence
        ``graphs.between(start, end)`` gives the same tables for a part of the period.
    data : DataSource
        Where the prices came from, with their hash.
    coverage : Coverage
        How many of the index's members have prices.
    warnings : tuple of str
        What to keep in mind when reading the result.
    versions : mapping of str to str
        The version of each library that made the result.
    """

    kind = "sectors"
    noun = "sector study"
    _summary_file = "sectors.json"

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
    def findings(self) -> tuple[str, ...]:
        """What the tables show, in a few sentences."""
        return (
            *findings.on_misfits(self._misfits),
            *findings.on_sectors(self.by_sector()),
            *findings.on_cohesion(self._cohesion, self.graphs),
            *findings.on_scores(self._scores, self.method),
        )

    def affinity(self) -> pd.DataFrame:
        """Return how strongly each stock is tied to each sector, as `GraphSequence.affinity` does.

        Returns
        -------
        DataFrame
            A row a stock and a column a sector. Each row sums to 1.
        """
        return self._affinity.copy()

    def misfits(self) -> pd.DataFrame:
        """Rank the stocks by how poorly they fit their sectors, as `GraphSequence.misfits` does.

        Returns
        -------
        DataFrame
            A row a stock, the most misplaced first, with its ``sector``, the other sector that it
            ``leans_to``, and a ``score`` that is above 0 if it is closer to that one.
        """
        return self._misfits.copy()

    def neighbors(self, ticker: str | None = None, count: int = NEIGHBORS) -> pd.DataFrame:
        """Return the stocks to which a stock has its heaviest edges.

        Parameters
        ----------
        ticker : str, optional
            The stock. By default, every stock.
        count : int
            The most partners to list for a stock.

        Returns
        -------
        DataFrame
            A row a partner, with its ``sector``, the mean edge ``weight``, and the ``share`` of all
            the stock's weight. With no ticker, the column ``neighbor`` names the partner.
        """
        return self.graphs.neighbors(ticker, count)

    def cohesion(self) -> pd.DataFrame:
        """Return how closely the sectors hold together on each date.

        Returns
        -------
        DataFrame
            A row a date, with the columns of `GraphSequence.cohesion`, and ``low`` and ``high`` if
            the study has a band.
        """
        return self._cohesion.copy()

    def scores(self) -> pd.DataFrame:
        """Return how well each stock's peers track it on the days after each graph.

        Returns
        -------
        DataFrame
            The held-out peer correlation, with a row a date and a column for each method and
            baseline.
        """
        return self._scores.copy()

    def score_table(self) -> pd.DataFrame:
        """Return a summary of `scores` over all dates.

        Returns
        -------
        DataFrame
            A row for each method and baseline, with its mean ``peer_correlation`` and the share of
            dates on which it is ``best``.
        """
        scores = self._scores
        best = scores.eq(scores.max(axis=1), axis=0).mean()
        return pd.DataFrame({"peer_correlation": scores.mean(), "best": best}).rename_axis("peers")

    def by_sector(self) -> pd.DataFrame:
        """Return how well each sector holds together.

        Returns
        -------
        DataFrame
            A row a sector, the most cohesive first. The columns are its ``stocks``, their mean
            ``own_affinity``, how many are ``misfits`` with a score above 0, and the other sector
            that is ``closest`` to them.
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
        sectors = pd.DataFrame(columns, means.index)
        return sectors.sort_values("own_affinity", ascending=False, kind="stable")

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return each table that `export` writes, under the name of its CSV file."""
        return {
            "affinity": self._affinity,
            "misfits": self._misfits,
            "neighbors": self.neighbors(),
            "cohesion": self._cohesion,
            "scores": self._scores,
        }

    def _summary(self) -> dict[str, Any]:
        cohesion = self._cohesion.set_axis(self._cohesion.index.strftime("%Y-%m-%d"))
        return {
            "method": self.method,
            "saw_sectors": self.graphs.saw_sectors,
            "findings": self.findings,
            "misfits": self._misfits.reset_index().to_dict("records"),
            "sectors": self.by_sector().reset_index().to_dict("records"),
            "cohesion": cohesion.reset_index(names="date").to_dict("records"),
            "scores": self.score_table().to_dict("index"),
        }

    def _texts(self) -> dict[str, str]:
        return {}

    def next_steps(self) -> list[str]:
        """Return what a user of the command line might try after this study."""
        return ["Judge another grouping, such as industries: add --group-by COLUMN."]

    def page(self, verbose: bool = False) -> Page:
        """Return what a terminal and a notebook show."""
        dates = self._cohesion.index
        title = f"Sectors in {counted(len(dates), 'graph')} of {self.method}, {span(dates)}"
        in_graphs = replace(self.data, stocks=len(self._affinity), sectors=self._affinity.shape[1])
        tables = [self.misfits_table(), self.cohesion_table(), self.scores_table()]
        return Page(
            [title, market_line(in_graphs), *simulation_notice(self.simulated)],
            [each for each in tables if each.rows],
            {
                "What this shows": list(self.findings[1:]),
                "Inputs": input_lines(self.data) if verbose else [],
                "Coverage": coverage_lines(self.data, self.coverage),
                "Warnings": list(self.warnings),
            },
            self.findings[0],
        )

    def misfits_table(self, count: int | None = _MISFITS_SHOWN) -> Table:
        """Return the highest misfit scores as text. A ``count`` of None gives all."""
        title = "Highest misfit scores: above 0, a stock is closer to another sector than its own"
        top = self._misfits.iloc[:count]
        return table(title, top.assign(graphs=self.graphs.appearances().astype("Int64")))

    def cohesion_table(self, count: int | None = _DATES_SHOWN) -> Table:
        """Return the cohesion on the latest dates as text. A ``count`` of None gives all."""
        return table(
            "Cohesion on the latest dates" if count else "Cohesion by date",
            self._cohesion.tail(count or len(self._cohesion)).rename_axis("date"),
            [key for key in _COHESION if key in self._cohesion],
        )

    def scores_table(self) -> Table:
        """Return :meth:`score_table` as text."""
        title = f"Correlation with a stock's peers over the next {HELD_OUT_DAYS} days"
        return table(f"{title}, market removed", self.score_table().dropna())
