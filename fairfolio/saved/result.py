"""The result of a comparison of runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from textwrap import shorten
from typing import Any

import pandas as pd

from fairfolio.data.coverage import Coverage
from fairfolio.defaults import SIGNIFICANCE
from fairfolio.evidence.run import Run
from fairfolio.evidence.verdict import p_text
from fairfolio.methods import BENCHMARK
from fairfolio.phrases import counted, listed
from fairfolio.results import lines, tables
from fairfolio.results.columns import table
from fairfolio.results.page import Page, Table
from fairfolio.results.portfolios import PortfolioResult
from fairfolio.results.provenance import DataSource
from fairfolio.strategy import Strategy
from fairfolio.strategy.paths import beside_its_data
from fairfolio.tuning.records import TUNED

_HASH_SHOWN = 8
_LONGEST_SETTING = 32


def curve_name(run: str, method: str) -> str:
    """Return the name of one run's method in a comparison."""
    return f"{run}/{method}"


@dataclass(frozen=True)
class ComparedRun:
    """One run of a comparison. ``can_claim`` is that of its own `Verdict`."""

    name: str
    strategy: Strategy
    data: DataSource
    methods: tuple[str, ...]
    can_claim: bool


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonResult(PortfolioResult):
    """Several runs on their common dates, as `compare` returns them.

    Start with `stats`, `plot`, `portfolio` and `settings`. A curve is called ``RUN/METHOD``.

    Attributes
    ----------
    runs : tuple of ComparedRun
        The runs that are compared, each with its name and strategy.
    curves : mapping of name to Portfolio
        Each run's methods, on the common dates.
    strategy, data, coverage
        Those of the first run.
    warnings : tuple of str
        What to keep in mind when reading the result.
    versions : mapping of str to str
        The version of each library that made the result.
    """

    kind = "comparison"
    noun = "comparison"
    _records = (ComparedRun,)
    _row_name = "curve"

    runs: tuple[ComparedRun, ...]
    curves: Mapping[str, Run]
    strategy: Strategy
    data: DataSource
    coverage: Coverage
    warnings: tuple[str, ...]
    versions: Mapping[str, str]

    @property
    def portfolios(self) -> Mapping[str, Run]:
        """Each run's blends, from 1 on the first common date."""
        return self.curves

    def stats(self) -> pd.DataFrame:
        """Return the statistics of each run and method on the common dates.

        Returns
        -------
        DataFrame
            The columns of a backtest's ``stats()``, and then ``run`` and ``method``. The Sharpe
            gap is to the run's own Strategy I, and ``p_adjusted`` allows for all the rows.
        """
        runs, methods = zip(
            *((run.name, method) for run, method in self._rows.values()), strict=True
        )
        return super().stats().assign(run=runs, method=methods)

    def settings(self) -> pd.DataFrame:
        """Return the settings that differ between the runs.

        Returns
        -------
        DataFrame
            Text, with a row a setting and a column a run. ``data`` is the start of the data's hash.
        """
        columns = {}
        for run in self.runs:
            fields = beside_its_data(run.strategy).to_dict()
            fields["data"] = run.data.hash[:_HASH_SHOWN]
            # A search tries the methods of its own table, and a backtest ignores that table.
            if TUNED in run.methods:
                fields["methods"] = fields["search"].pop("method")
            else:
                fields["search"] = {}
            columns[run.name] = {key: _setting_text(value) for key, value in fields.items()}
        found = pd.DataFrame(columns).drop(index=["name", "description"]).rename_axis("setting")
        return found[found.nunique(axis="columns") > 1]

    def beats_luck(self, name: str) -> bool:
        """Tell whether a curve's timing is better than luck, allowing for every run.

        Parameters
        ----------
        name : str
            A row of `stats`.

        Returns
        -------
        bool
            True only if the verdict makes that claim.
        """
        if name not in self.curves or self.curves[name].ruined_on:
            return False
        return self._rows[name][0].can_claim and self.curves[name].p_adjusted < SIGNIFICANCE

    @property
    def verdict(self) -> str:
        """What the statistics show, in plain words."""
        return " ".join(self.sentences)

    @property
    def sentences(self) -> list[str]:
        """The verdict: its headline, and then the sentences that back it."""
        finals = {name: round(run.metrics.final_value, 3) for name, run in self.curves.items()}
        usual = {
            name: finals[curve_name(run.name, BENCHMARK)]
            for name, (run, _) in self._rows.items()
            if self.curves[name].rule is not None or self.curves[name].timing is not None
        }
        if not usual:
            return ["Every curve here is always invested, so there is no timing to judge."]
        ahead = sum(finals[name] > usual[name] for name in usual)
        best = max(usual, key=finals.__getitem__)
        found = [
            f"On the common dates, {ahead} of {counted(len(usual), 'timed curve')} ended ahead of "
            "staying invested.",
            f"The highest, {best}, ended at {finals[best]:.3f} against its Strategy I's "
            f"{usual[best]:.3f}.",
        ]
        allowing = "Allowing for every run"
        if skilled := [name for name in usual if self.beats_luck(name)]:
            names = listed(f"{name} (p={p_text(self.curves[name].p_adjusted)})" for name in skilled)
            found.append(f"{allowing}, luck seldom matches the timing of {names}.")
        else:
            found.append(f"{allowing}, there is no evidence of skill in the timing.")
        if unable := [run.name for run in self.runs if not run.can_claim]:
            found.append(
                f"Nothing is claimed for {listed(unable)}, which ran too few phases or was tuned "
                "on these dates."
            )
        return found

    @property
    def curve_note(self) -> str:
        """Which curves a plot shows, in a few words."""
        days = self.portfolio().values.index
        return f"Each run's blend on the common dates, {days[0].date()} to {days[-1].date()}"

    def page(self, verbose: bool = False) -> Page:
        """Return what a terminal and a notebook show. ``verbose`` adds every other table."""
        stats, settings = self.stats(), self.settings()
        differing = [
            tuple(
                shorten(cell, _LONGEST_SETTING, placeholder=" ...") if " " in cell else cell
                for cell in row
            )
            for row in settings.itertuples(name=None)
        ]
        keys = [key for key in tables.HEADLINE if key != "phase_range"]
        shown = [
            Table("The settings that differ", ("Setting", *settings.columns), differing),
            table(self.curve_note, stats, keys).without_empty_columns(),
        ]
        if verbose:
            shown += tables.risk_tables(stats, "each run's benchmark")
        return Page(
            [f"Comparison of {len(self.runs)} runs", *lines.simulation_notice(self.simulated)],
            [each for each in shown if each.rows],
            {"Warnings": list(self.warnings)},
            self.verdict,
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return each table that `export` writes, under the name of its CSV file."""
        return super().tables() | {"settings": self.settings()}

    @property
    def _rows(self) -> dict[str, tuple[ComparedRun, str]]:
        return {curve_name(run.name, x): (run, x) for run in self.runs for x in run.methods}

    def _summary(self) -> dict[str, Any]:
        runs = [run.name for run in self.runs]
        return {**super()._summary(), "runs": runs, "settings": self.settings().to_dict("index")}


def _setting_text(value: Any) -> str:
    if isinstance(value, dict):
        value = [f"{key}={_setting_text(each)}" for key, each in value.items()]
    if isinstance(value, list):
        return ", ".join(map(_setting_text, value))
    return "" if value is None else str(value)
