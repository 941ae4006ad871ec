"""The result of a robustness study."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fairfolio.data.coverage import Coverage
from fairfolio.defaults import SIGNIFICANCE
from fairfolio.errors import InputError
from fairfolio.evidence.verdict import HINDSIGHT_NOTE, p_text
from fairfolio.phrases import counted, listed
from fairfolio.results import lines
from fairfolio.results.columns import table
from fairfolio.results.page import Page, Table, number
from fairfolio.results.provenance import DataSource
from fairfolio.results.result import Result
from fairfolio.strategy import Strategy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOT_SETTINGS = (
    *("method", "sectors", "final_value", "strategy_i"),
    *("sharpe_gap", "hindsight_value", "failure"),
)


@dataclass(frozen=True, eq=False, repr=False)
class RobustnessStudy(Result):
    """A strategy's result on every choice of sectors and settings.

    Attributes
    ----------
    strategy : Strategy
        Its ``search`` table has the values that were run.
    sectors : tuple of str
        The sectors that were chosen from.
    subsets : int
        How many of them each choice has.
    samples : int or None
        How many specifications were drawn, if not all ran.
    graphs_needed : int
        About how many graphs the study rests on.
    p_joint : mapping of method to float
        The p-value of the timing in all specifications together, allowing for every method.
    can_claim : bool
        Whether every backtest had enough phases, on dates that did not choose the settings.
    data : DataSource
        Where the prices came from, with their hash.
    coverage : Coverage
        How many of the index's members have prices.
    warnings : tuple of str
        What to keep in mind when reading the result.
    versions : mapping of str to str
        The version of each library that made the result.
    """

    kind = "robustness"
    noun = "robustness study"

    strategy: Strategy
    sectors: tuple[str, ...]
    subsets: int
    samples: int | None
    graphs_needed: int
    p_joint: Mapping[str, float]
    can_claim: bool
    data: DataSource
    coverage: Coverage
    warnings: tuple[str, ...]
    versions: Mapping[str, str]
    _table: pd.DataFrame
    _choices: tuple[tuple[str, ...], ...]
    _periods: pd.DataFrame
    _curve_dates: pd.DatetimeIndex
    _curves: np.ndarray

    def specifications(self) -> pd.DataFrame:
        """Return the result of each method under each specification.

        Returns
        -------
        DataFrame
            The columns are ``method``, ``sectors`` joined by ``+``, and each setting that varies.
            Then come the blend's ``final_value``, ``strategy_i``'s and their ``sharpe_gap``, the
            first phase's ``hindsight_value``, and the reason for any ``failure``.
        """
        return self._table.copy()

    def periods(self) -> pd.DataFrame:
        """Return how each method did in each fifth of the dates.

        Returns
        -------
        DataFrame
            A row for each ``method`` and ``period``, with its ``start``, ``end`` and
            ``median_sharpe_gap`` over the specifications. A period spent in cash has a Sharpe
            ratio of 0.
        """
        return self._periods.copy()

    def stats(self) -> pd.DataFrame:
        """Return each method's results over all its specifications that ran.

        Returns
        -------
        DataFrame
            A row a method: its number of ``specifications``, the ``share_ahead`` of Strategy I and
            that share in hindsight, the range of its final value over Strategy I's, the
            ``median_sharpe_gap``, ``p_joint`` and ``beats_luck``.
        """
        ran = self._table[self._table["failure"].isna()]
        rows = {}
        for method, p_joint in self.p_joint.items():
            own = ran[ran["method"] == method]
            ratios = own["final_value"] / own["strategy_i"]
            rows[method] = {
                "specifications": len(own),
                "share_ahead": (own["final_value"] > own["strategy_i"]).mean(),
                "share_ahead_in_hindsight": (own["hindsight_value"] > own["strategy_i"]).mean(),
                "lowest_ratio": ratios.min(),
                "highest_ratio": ratios.max(),
                "median_sharpe_gap": own["sharpe_gap"].median(),
                "p_joint": p_joint,
                "beats_luck": self.can_claim and p_joint < SIGNIFICANCE,
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")

    def curves(self, row: int) -> pd.DataFrame:
        """Return the values of one specification, on up to 200 evenly spaced dates.

        Parameters
        ----------
        row : int
            A row of `specifications`.

        Returns
        -------
        DataFrame
            The blend's ``value`` and that of ``strategy_i``, by date.
        """
        return pd.DataFrame(self._curves[row].T, self._curve_dates, ["value", "strategy_i"], float)

    def specification_curve(self, method: str | None = None) -> tuple[pd.Series, pd.DataFrame]:
        """Return a method's sorted results, and the choices behind them.

        Parameters
        ----------
        method : str, optional
            By default, the first.

        Returns
        -------
        Series
            Each final value over Strategy I's, from the lowest, by the row of `specifications`.
        DataFrame
            For the same rows, whether each sector and each value of a setting was chosen.
        """
        method = next(iter(self.p_joint)) if method is None else method
        if method not in self.p_joint:
            raise InputError(f"No method {method!r} here. Choose from {', '.join(self.p_joint)}.")
        own = self._table[self._table["method"] == method]
        ratios = (own["final_value"] / own["strategy_i"]).dropna().sort_values(kind="stable")
        chosen = {
            name: [name in self._choices[row] for row in ratios.index] for name in self.sectors
        }
        for key, values in own.loc[ratios.index].drop(columns=list(_NOT_SETTINGS)).items():
            for value in own[key].dropna().unique():
                chosen[f"{key} = {str(value).removesuffix('.0')}"] = list(values == value)
        return ratios.rename(method), pd.DataFrame(chosen, ratios.index, dtype=bool)

    def plot(self, method: str | None = None) -> "Figure":
        """Draw the specification curve: the sorted results, over the choices behind them.

        Parameters
        ----------
        method : str, optional
            By default, the first.

        Returns
        -------
        Figure
            A new pyplot figure.
        """
        from fairfolio.plots.specification_curve import draw_specification_curve

        return draw_specification_curve(*self.specification_curve(method), simulated=self.simulated)

    @property
    def sentences(self) -> list[str]:
        """The verdict: its headline, and then a sentence on each method."""
        stats = self.stats()
        if len(skilled := stats.index[stats["beats_luck"]]):
            headline = f"Taken together, luck seldom matches the timing of {listed(skilled)}."
        elif self.can_claim:
            headline = "Taken together, the specifications give no evidence of skill in the timing."
        elif self.strategy.was_tuned_after(self._curve_dates[0].date()):
            headline = "These settings were tuned on these dates, so nothing is claimed."
        else:
            headline = "Too few phases ran to claim anything: run --phases 5."
        return [headline, *(_sentence(name, row) for name, row in stats.iterrows())]

    @property
    def verdict(self) -> str:
        """What the study shows, in plain words."""
        return " ".join(self.sentences)

    @property
    def size_line(self) -> str:
        """How many backtests ran, on which choices and dates, in words."""
        days, drawn = (
            self._curve_dates,
            f", drawn with seed {self.strategy.seed}" * bool(self.samples),
        )
        choices = counted(len(set(self._choices)), "choice")
        return (
            f"{counted(len(self._table), 'backtest')} on {choices} "
            f"of {self.subsets} of the {len(self.sectors)} sectors{drawn}, "
            f"{days[0].date()} to {days[-1].date()}"
        )

    @property
    def study_flags(self) -> str:
        """The flags that repeat the study, which a strategy file does not hold."""
        return f"--subsets {self.subsets}" + f" --samples {self.samples}" * bool(self.samples)

    def page(self, verbose: bool = False) -> Page:
        """Return what a terminal and a notebook show. ``verbose`` adds every other table."""
        stats = self.stats()
        keys = ("specifications", "share_ahead", "ratio_range", "median_sharpe_gap", "p_joint")
        shown = [table("As traded, beside Strategy I on the same sectors", stats, keys)]
        if verbose:
            hindsight = table(HINDSIGHT_NOTE, stats, ("share_ahead", "share_ahead_in_hindsight"))
            shown += [self._periods_table(), hindsight]
        opening = [f"Robustness {self.strategy.name}: {self.size_line}"]
        opening.append(lines.data_notice(self.data, self.coverage))
        opening += lines.free_trading_notice(self.strategy)
        return Page(opening, shown, {"Warnings": list(self.warnings)}, self.verdict)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return each table that `export` writes, under the name of its CSV file."""
        return {
            "stats": self.stats(),
            "specifications": self._table.set_index("method"),
            "periods": self._periods.set_index("method"),
        }

    def _periods_table(self) -> Table:
        spans = self._periods.drop_duplicates("period").itertuples()
        header = ("Method", *(f"From\n{span.start.date()}" for span in spans))
        gaps = self._periods.groupby("method", sort=False)["median_sharpe_gap"]
        rows = [(method, *(number(gap, "+.2f") for gap in own)) for method, own in gaps]
        return Table("The median Sharpe gap in each fifth of the dates", header, rows)

    def _summary(self) -> dict[str, Any]:
        return {
            "start": self._curve_dates[0].date().isoformat(),
            "end": self._curve_dates[-1].date().isoformat(),
            "verdict": self.verdict,
            **{
                key: getattr(self, key)
                for key in ("sectors", "subsets", "samples", "graphs_needed")
            },
            "methods": self.stats().to_dict("index"),
        }

    def _texts(self) -> dict[str, str]:
        command = f"# fairfolio robustness search.toml {self.study_flags}\n"
        return {"search.toml": command + self.strategy.to_toml(), **super()._texts()}

    def _file_notes(self) -> list[str]:
        return [
            "In specifications.csv, hindsight_value is IN HINDSIGHT. So is any row that is picked "
            "for its result."
        ]


def _sentence(name: str, row: pd.Series) -> str:
    if not row["specifications"]:
        return f"{name} failed in every specification."
    ahead = round(row["share_ahead"] * row["specifications"])
    return (
        f"{name} ended ahead of staying invested in {ahead:,} of {row['specifications']:,} "
        f"(joint p={p_text(row['p_joint'])})."
    )
