"""The results that hold portfolios: a backtest, a search and a comparison."""

import os
from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from fairfolio.errors import InputError
from fairfolio.evidence.run import Run
from fairfolio.portfolio.metrics import yearly_returns
from fairfolio.results import tables
from fairfolio.results.export import by_method
from fairfolio.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PortfolioResult(Result):
    """A result whose verdict rests on value curves. Start with `stats`, `plot` and `portfolio`."""

    optional_files = ("trades.csv",)
    # What the index of `stats` is called.
    _row_name: ClassVar[str] = "method"

    @property
    @abstractmethod
    def portfolios(self) -> Mapping[str, Run]:
        """Each curve by name, as the blend of all its phases."""

    @property
    @abstractmethod
    def sentences(self) -> list[str]:
        """The verdict: its headline, and then the sentences that back it."""

    @abstractmethod
    def beats_luck(self, name: str) -> bool:
        """Tell whether the verdict claims that a curve's timing is better than luck."""

    def stats(self) -> pd.DataFrame:
        """Return the statistics on which the verdict rests.

        Returns
        -------
        DataFrame
            A row for each curve. The columns are those of `Portfolio.stats`, then ``p_adjusted``,
            the ``sharpe_gap`` to Strategy I with its 95% interval, the number of ``phases`` with
            their lowest and highest final value, ``beats_luck`` and ``is_hindsight``.
        """
        rows = {
            name: {
                **run.stats(),
                "p_adjusted": run.p_adjusted,
                **run.gap_figures(),
                "phases": len(run.phases),
                "lowest_phase": run.final_range[0],
                "highest_phase": run.final_range[1],
                "beats_luck": self.beats_luck(name),
                "is_hindsight": run.uses_hindsight,
            }
            for name, run in self.portfolios.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(self._row_name)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the value of 1 invested in each curve of `stats`.

        Parameters
        ----------
        ax : Axes, optional
            By default, those of a new pyplot figure.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        from fairfolio.plots.curves import draw_values

        runs = self.portfolios.values()
        values = pd.DataFrame({run.label: run.values for run in runs})
        colours = [run.colour for run in runs]
        return draw_values(values, colours, ax, note=self.curve_note, simulated=self.simulated)

    def portfolio(self, name: str | None = None) -> Run:
        """Return one curve, with its returns, holdings, trades and tear sheet.

        Parameters
        ----------
        name : str, optional
            A row of `stats`. By default, the first.

        Returns
        -------
        Portfolio
            The blend of all phases, as it could have been traded.
        """
        if name is None:
            return next(iter(self.portfolios.values()))
        if name not in self.portfolios:
            choices = ", ".join(self.portfolios)
            raise InputError(f"No {self._row_name} {name!r} here. Choose from {choices}.")
        return self.portfolios[name]

    @property
    @abstractmethod
    def curve_note(self) -> str:
        """Which curves a plot shows, in a few words."""

    @property
    def blend(self) -> pd.DataFrame:
        """Each blend's value by trading day."""
        return tables.blend_values(self._exported)

    def yearly_returns(self) -> pd.DataFrame:
        """Return each blend's return in each calendar year.

        Returns
        -------
        DataFrame
            A row a year and a column a curve. The first and last years may be partial.
        """
        return yearly_returns(self.blend)

    def phase_table(self) -> pd.DataFrame:
        """Return each phase on its own.

        Returns
        -------
        DataFrame
            A row for each curve and phase, with its final value, Sharpe ratio and drawdown.
        """
        return tables.phase_frame(self._exported)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return each table that `export` writes, under the name of its CSV file."""
        return {
            "stats": self.stats(),
            "blend": self.blend,
            "phases": self.phase_table().set_index("method"),
            "years": self.yearly_returns(),
        }

    def export(self, folder: str | os.PathLike[str], *, trades: bool = False) -> None:
        """Write the tables, the summary, the notes and the saved result into a folder.

        It writes no page. To add one, or to replace that of an earlier run, call `write_report`.

        Parameters
        ----------
        folder : str or path
            `load_result` opens it again. A file that fairfolio did not write is never replaced.
        trades : bool
            Whether to add ``trades.csv``, which can be large.
        """
        found = self.tables()
        if trades:
            found["trades"] = by_method(self._exported_trades, self._exported)
        self._export(folder, found)

    @property
    def _exported(self) -> Mapping[str, Run]:
        """The curves that have a column in the tables of values."""
        return self.portfolios

    def _exported_trades(self, name: str) -> pd.DataFrame:
        return self.portfolio(name).trades()

    def _summary(self) -> dict[str, Any]:
        days = self.portfolio().values.index
        return {
            "start": days[0].date().isoformat(),
            "end": days[-1].date().isoformat(),
            "verdict": " ".join(self.sentences),
            "stats": self.stats().to_dict("index"),
        }
