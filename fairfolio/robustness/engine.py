"""A robustness study from end to end."""

import sys
from collections.abc import Mapping
from typing import Any

from fairfolio.backtesting import Study
from fairfolio.backtesting.markets import whole_market
from fairfolio.backtesting.warnings import market_warnings
from fairfolio.data import Market
from fairfolio.data.market import NO_SECTOR
from fairfolio.errors import InputError
from fairfolio.methods.evaluation import RunOptions
from fairfolio.phrases import counted
from fairfolio.results.provenance import versions
from fairfolio.robustness import runner
from fairfolio.robustness.findings import Findings
from fairfolio.robustness.result import RobustnessStudy
from fairfolio.robustness.specifications import USUAL_SUBSETS, specifications, subset_size
from fairfolio.runtime.interrupts import stop_on_interrupt
from fairfolio.strategy import Strategy
from fairfolio.strategy.files import StrategyLike
from fairfolio.tuning.grid import Grid, listed_strategy


@stop_on_interrupt()
def robustness_study(
    strategy: StrategyLike = None,
    *,
    market: Market | None = None,
    subsets: int | None = None,
    samples: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool = False,
    allow_code: bool = False,
    **overrides: Any,
) -> RobustnessStudy:
    """Backtest a strategy on every choice of sectors and every listed setting, and choose nothing.

    Parameters
    ----------
    strategy : Strategy, str or path, optional
        A TOML file or the name of a bundled one, whose ``search`` table lists the values to run.
        With no strategy and no prices, ``demo`` runs on the simulated sample.
    market : Market, optional
        Used in place of the strategy's prices and sectors.
    subsets : int, optional
        Run every choice of this many sectors. By default 3, or one fewer than there are.
    samples : int, optional
        Draw this many specifications, with the strategy's ``seed``. By default all run.
    jobs, scheduler, cache, progress, allow_code
        As for `backtest`. An interrupted study resumes from the cache.
    **overrides
        Fields of `Strategy`. Those that `tune` searches may be lists, such as ``window=[63, 157]``.
        ``only`` names the sectors to choose from.

    Returns
    -------
    RobustnessStudy
        Each specification's result, each part of the period, and one joint verdict a method.

    Examples
    --------
    >>> study = robustness_study(search={}, methods="corr", step=20, phases=1)
    >>> study.specifications()["sectors"].nunique()
    4
    """
    options = RunOptions(jobs, scheduler, cache, progress)
    listed = _with_all_sectors(
        listed_strategy(strategy, market, overrides, allow_code), overrides, subsets
    )
    windows = listed.search.get("window", [listed.window])
    whole = whole_market(listed, market, lookback=max(windows), progress=progress)
    study = Study(listed.replace(membership=None), whole, options, search=True)
    study.find_booleans()
    grid = Grid.from_strategy(study.strategy, study.methods, study.weights_use_graphs)
    sectors = _sector_names(study.market)
    size = subset_size(subsets, sectors)
    planned, total = specifications(grid, sectors, size, samples)

    schedule = study.schedule(window=min(windows), rebalance=None)
    # The market holds the prices already, so no table of them need travel to a worker.
    base = grid.base.model_copy(update={"prices": None, "sectors": None})
    work = runner.batches(planned, base, whole, options)
    graphs = runner.graphs_needed(work)
    if progress:
        need = f"about {counted(graphs, 'graph')}, cached ones included" if graphs else "no graphs"
        sys.stderr.write(
            f"{counted(len(planned), 'backtest')} on {len({x.sectors for x in planned}):,} choices "
            f"of {size} sectors need {need}.\n"
        )
    days = study.market.prices.index
    findings = Findings(planned, days[days >= schedule.dates[0]])
    for specification, ending in runner.run_batches(work, options):
        findings.add(specification, ending)
    table = findings.table()
    if table["failure"].notna().all():
        raise InputError(f"Every specification failed. {planned[0].label}: {table['failure'][0]}")
    return RobustnessStudy(
        strategy=study.strategy.replace(membership=listed.membership),
        sectors=tuple(sectors),
        subsets=size,
        samples=None if samples is None or samples >= total else samples,
        graphs_needed=graphs,
        p_joint=findings.p_values(),
        can_claim=findings.can_claim,
        data=study.data_source(),
        coverage=study.coverage(schedule.dates[0]),
        warnings=(*findings.warnings(), *market_warnings(study, [schedule])),
        versions=versions(),
        _table=table,
        _choices=tuple(each.sectors for each in planned),
        _periods=findings.periods(),
        _curve_dates=findings.curve_dates,
        _curves=findings.curves,
    )


def _with_all_sectors(
    strategy: Strategy, overrides: Mapping[str, Any], subsets: int | None
) -> Strategy:
    """Lift a strategy's own ``only`` where it is one choice among the others, as in the paper."""
    is_one_choice = len(strategy.only) <= (subsets if isinstance(subsets, int) else USUAL_SUBSETS)
    if is_one_choice and "only" not in Strategy.known_keys(overrides):
        return strategy.replace(only=())
    return strategy


def _sector_names(market: Market) -> list[str]:
    dated = () if market.sector_history is None else market.sector_history["sector"]
    return sorted({*market.sectors, *dated} - {NO_SECTOR})
