"""The paper's study of the S&P 500, as the paper ran it and as it could have been traded."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from fairfolio import defaults
from fairfolio.backtesting import (
    BENCHMARK,
    BacktestResult,
    backtest,
    first_phase,
    load_strategy,
    strategy_market,
    strategy_schedule,
)
from fairfolio.evidence.verdict import p_text
from fairfolio.experiments.plots import period_figure
from fairfolio.phrases import counted
from fairfolio.plots.canvas import own_style
from fairfolio.results.page import Page, Table
from fairfolio.results.provenance import strict_json
from fairfolio.storage.folders import atomic_folder

FORMAT = 1
PERIODS = ("short", "long")
METHODS = ("st", "st-rewire", "fst-c-group", "fst-c-node", "corr", BENCHMARK)

_TRADING = {"threshold": "walk-forward", "lag": defaults.LAG, "cost_bps": defaults.COST_BPS}

_Path = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class MarketStudy:
    """Two backtests of each period, ``"short"`` and ``"long"``.

    Attributes
    ----------
    hindsight : mapping of period to BacktestResult
        As in the paper: the best threshold in hindsight, with no lag and no costs.
    tradable : mapping of period to BacktestResult
        The same signals under the walk-forward rule, with the default lag and costs.
    """

    hindsight: Mapping[str, BacktestResult]
    tradable: Mapping[str, BacktestResult]

    def table(self) -> pd.DataFrame:
        """Return the metrics and evidence, a row for each period, run and method."""
        rows = [
            {
                **{"period": period, "run": run, "method": name},
                **{"lag": result.strategy.lag, "cost_bps": result.strategy.cost_bps},
                **first_phase.under(result.strategy.rule, blend).figures(),
                "simulated": result.simulated,
            }
            for period in self.hindsight
            for run, result in self._runs(period).items()
            for name, blend in result.portfolios.items()
        ]
        return pd.DataFrame(rows)

    def summary(self) -> dict[str, Any]:
        """Return the content of ``market.json``, which holds each backtest's own summary."""
        periods = {
            period: {run: result.summary() for run, result in self._runs(period).items()}
            for period in self.hindsight
        }
        table = strict_json(self.table().to_dict("records"))
        return {"format": FORMAT, "experiment": "market", "table": table, "periods": periods}

    def export(self, folder: _Path) -> None:
        """Write ``market.csv``, ``market.json``, and each period's plot and backtests."""
        with atomic_folder(folder) as scratch, own_style():
            self.table().to_csv(scratch / "market.csv", index=False, lineterminator="\n")
            text = json.dumps(self.summary(), indent=2, allow_nan=False) + "\n"
            (scratch / "market.json").write_text(text, encoding="utf-8")
            for period in self.hindsight:
                runs = self._runs(period)
                period_figure(*runs.values()).savefig(scratch / f"market-{period}.png")
                for run, result in runs.items():
                    result.export(scratch / f"market-{period}" / run)

    def _runs(self, period: str) -> dict[str, BacktestResult]:
        return {"hindsight": self.hindsight[period], "tradable": self.tradable[period]}

    def _page(self) -> Page:
        paper, traded = self.hindsight[PERIODS[0]], self.tradable[PERIODS[0]].strategy
        opening = [
            f"The paper's market study (market): {paper.data.source}",
            *paper.notices,
            f"Hindsight has no lag and no costs, as in the paper. Tradable is {traded.rule}, with "
            f"lag {traded.lag} and costs of {traded.cost_bps:g} bps; it always invests for the "
            f"first {traded.warm_up} periods.",
        ]
        lists = {}
        for period, result in self.hindsight.items():
            cautions = [result.coverage.sentence, *result.warnings, *self.tradable[period].warnings]
            lists[f"Coverage and warnings, {period} period"] = list(dict.fromkeys(cautions))
        return Page(opening, [self._period_table(period) for period in self.hindsight], lists)

    def _period_table(self, period: str) -> Table:
        paper, traded = self._runs(period).values()
        first = paper.portfolio().phases[0]
        title = (
            f"Final value of 1, {period} period: {counted(len(first.positions), 'decision')}, "
            f"{first.first_decision} to {first.values.index[-1].date()}"
        )
        rows: list[tuple[str, ...]] = [
            (
                name,
                f"{first_phase.in_hindsight(paper.portfolio(name)).metrics.final_value:.3f}",
                f"{blend.metrics.final_value:.3f}",
                p_text(blend.p_adjusted),
            )
            for name, blend in traded.portfolios.items()
        ]
        header = ("Method", "Hindsight\nvalue", "Tradable\nvalue", "p")
        return Table(title, header, rows)

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()


def run_market_study(
    prices: _Path | None = None,
    sectors: _Path | None = None,
    membership: _Path | None = None,
    *,
    jobs: int | None = None,
    progress: bool = False,
    **overrides: Any,
) -> MarketStudy:
    """Run the paper's six methods over ``paper-short`` and ``paper-long``.

    Parameters
    ----------
    prices, sectors, membership : str or path, optional
        As in a strategy file. With no prices, they are downloaded from Yahoo.
    jobs : int, optional
        Local workers; by default all cores.
    progress : bool
        Whether to show progress on standard error.
    **overrides
        Other fields of `Strategy`, such as ``seed`` or ``date_order``, for both periods.

    Returns
    -------
    MarketStudy
        A backtest of each period in hindsight, as in the paper, and one as it could be traded.
    """
    files = {"prices": prices, "sectors": sectors, "membership": membership}
    given = {key: value for key, value in {**files, **overrides}.items() if value is not None}
    plans = {}
    # Prices that cannot serve the long period are refused before the short one is solved.
    for period in PERIODS:
        strategy = load_strategy(f"paper-{period}", **{"methods": METHODS, **given})
        market = strategy_market(strategy, progress=progress)
        strategy_schedule(strategy, market.select(strategy.only, strategy.exclude))
        plans[period] = strategy, market

    hindsight, tradable = {}, {}
    for period, (strategy, market) in plans.items():
        # The paper runs one schedule.
        run = partial(backtest, market=market, phases=1, jobs=jobs)
        traded = strategy.replace(description="", **_TRADING)
        # A backtest on a passed market forgets its source, which strategy.toml needs.
        hindsight[period] = replace(run(strategy, progress=progress), strategy=strategy)
        tradable[period] = replace(run(traded), strategy=traded)
    return MarketStudy(hindsight, tradable)
