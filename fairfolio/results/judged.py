"""What a backtest and a search share: one `Verdict`, and their signals' forecasts."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from fairfolio.arguments import check_option
from fairfolio.errors import InputError
from fairfolio.evidence import Comparison, Verdict, forecasts
from fairfolio.evidence.forecasts import Outcomes
from fairfolio.evidence.run import Run
from fairfolio.methods import BENCHMARK
from fairfolio.results.columns import table
from fairfolio.results.naming import EQUAL_WEIGHTS
from fairfolio.results.page import Table
from fairfolio.results.portfolios import PortfolioResult


class JudgedResult(PortfolioResult):
    """A result whose curves all stand beside one Strategy I."""

    _runs: Mapping[str, Run]
    equal_weights: Run | None

    @property
    @abstractmethod
    def full_verdict(self) -> Verdict:
        """What the statistics show, as data and in words."""

    @property
    def portfolios(self) -> Mapping[str, Run]:
        """Each curve by name, as the blend of all its phases.

        Where ``risk_on`` picks its own weights, the last is ``equal-weights`` of the same stocks.
        """
        if self.equal_weights is None or EQUAL_WEIGHTS in self._runs:
            return self._runs
        return {**self._runs, EQUAL_WEIGHTS: self.equal_weights}

    @property
    def sentences(self) -> list[str]:
        """The verdict: its headline, and then the sentences that back it."""
        return self.full_verdict.sentences

    def beats_luck(self, name: str) -> bool:
        """Tell whether the verdict claims that a curve's timing is better than luck.

        Parameters
        ----------
        name : str
            A row of `stats`.

        Returns
        -------
        bool
            True only if the verdict makes that claim.
        """
        return self.full_verdict.beats_luck(name)

    def forecasts(self) -> pd.DataFrame:
        """Return what each signal says about Strategy I's coming return and volatility.

        It needs no threshold, and uses the decisions of every phase.

        Returns
        -------
        DataFrame
            A row for each ``method``, ``target`` and ``horizon`` of 5, 21 or 63 days from the
            trade. ``correlation`` is Spearman's, and ``p_value`` is two-sided for that row alone.
            ``beyond_volatility`` is the correlation once past volatility is allowed for.
        """
        return self._forecasts.copy()

    def outcomes_by_fifth(self, target: str = "return", horizon: int = 21) -> pd.DataFrame:
        """Return what followed each fifth of each signal. The fifths are cut in hindsight.

        Parameters
        ----------
        target : {"return", "volatility"}
            Which of Strategy I's outcomes to average.
        horizon : {5, 21, 63}
            In trading days from the trade.

        Returns
        -------
        DataFrame
            Strategy I's mean return over the horizon, or its mean yearly volatility. There is a row
            for each fifth, from the lowest signals (1) to the highest (5), and a column a method.
        """
        check_option(target, "target", forecasts.TARGETS)
        if horizon not in forecasts.HORIZONS:
            raise InputError(f"horizon must be one of {forecasts.HORIZONS}, not {horizon!r}.")
        means = {
            name: forecasts.outcome_by_fifth(signal, self._outcomes, target, horizon)
            for name, signal in forecasts.pooled_signals(self._runs).items()
        }
        scale = 1.0 if target == "return" else self.portfolio().context.periods_per_year ** 0.5
        return scale * pd.DataFrame(means, pd.RangeIndex(1, 6, name="fifth"), dtype=float)

    def forecast_tables(self) -> list[Table]:
        """Return `forecasts` as text, if any method has a signal."""
        title = "What each signal forecasts: its rank correlation with what Strategy I then did"
        known = self._forecasts.dropna(subset="correlation").set_index("method")
        return [table(title, known)] if len(known) else []

    def forecast_findings(self) -> dict[str, str]:
        """Return what `forecasts` shows in words, by method."""
        return forecasts.findings(self._forecasts)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return each table that `export` writes, under the name of its CSV file."""
        return super().tables() | {"forecasts": self._forecasts.set_index("method")}

    @property
    def _exported(self) -> Mapping[str, Run]:
        return self._runs

    def _verdict_extras(self) -> dict[str, Any]:
        """Return the arguments of a `Verdict` that do not depend on the kind of result."""
        clear, equal = forecasts.clear_forecasts(self._forecasts, "return"), self.equal_weights
        return {
            "equal_weights": equal and Comparison(equal.label, equal),
            "wrong_way": tuple(
                self._runs[x].label for x in clear["method"][clear["correlation"] < 0]
            ),
        }

    @cached_property
    def _outcomes(self) -> Outcomes:
        return Outcomes(self._runs[BENCHMARK])

    @cached_property
    def _forecasts(self) -> pd.DataFrame:
        return forecasts.forecast_table(forecasts.pooled_signals(self._runs), self._outcomes)
