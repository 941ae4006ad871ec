"""A graph for every window: read from the cache, or solved in chains on the workers."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import astuple, dataclass, replace
from typing import Any

from sklearn.base import BaseEstimator, clone

from fairfolio.data import Market
from fairfolio.data.readers.loading import TableSource, as_market
from fairfolio.data.validation import DateLike
from fairfolio.defaults import STEP, WINDOW
from fairfolio.errors import FairfolioError, FairfolioWarning
from fairfolio.graphs import FairSpecTemp, GraphEstimator
from fairfolio.rolling import windows
from fairfolio.rolling.cache import GraphCache, entry_keys
from fairfolio.rolling.chain import EditChain, FitChain, run_chain
from fairfolio.rolling.covariance import Correlation
from fairfolio.rolling.estimator_specs import EstimatorSpec, families, specs_for
from fairfolio.rolling.identity import identity
from fairfolio.rolling.sequence import GraphSequence
from fairfolio.rolling.snapshot import Snapshot
from fairfolio.rolling.windows import Schedule
from fairfolio.runtime.interrupts import stop_on_interrupt
from fairfolio.runtime.progress import track
from fairfolio.runtime.workers import SECONDS_WORTH_WORKERS, run_tasks, worker_count

# Counted from the first decision, so no result depends on the worker count or on later data.
CHAIN_LENGTH = 10

# A low guess at a fit's time, which only spares long runs the trial in this process.
_SECONDS_A_STOCK_SQUARED = 1e-6


def rolling_graphs(
    market: Market | TableSource,
    estimator: GraphEstimator | None = None,
    *,
    sectors: TableSource | None = None,
    window: int = WINDOW,
    step: int = STEP,
    start: DateLike | None = None,
    end: DateLike | None = None,
    rebalance: str | None = None,
    covariance: str | BaseEstimator | None = None,
    half_life: float | None = None,
    remove_market: bool = False,
    jobs: int | None = None,
    scheduler: Any = None,
    cache: bool = True,
    progress: bool = False,
) -> GraphSequence:
    """Estimate a graph of the stocks on each rolling window, from that window's past alone.

    Parameters
    ----------
    market : Market, table or mapping
        Prices in memory are read as `load_market` reads them.
    estimator : GraphEstimator, optional
        ``FairSpecTemp()`` by default. It is copied, and never fitted itself.
    sectors : path, table or mapping, optional
        The sectors of a table of prices.
    window : int
        The number of daily returns that a graph sees, the last of them on its own date.
    step : int
        Trading days between graphs.
    start, end : date, optional
        The first graph is on or after ``start``; earlier rows feed its window. The last is before
        the last trading day up to ``end``, as a decision needs a later day to earn anything.
    rebalance : {"monday", ..., "friday", "monthly", "quarterly"}, optional
        In place of ``step``, the first trading day on or after each such day.
    covariance : str or scikit-learn covariance estimator, optional
        ``pearson`` (the default), ``spearman``, ``spatial-sign``, ``ledoit-wolf`` or ``oas``.
    half_life : float, optional
        A day's weight in the window halves every so many days.
    remove_market : bool
        Whether to regress each stock on the mean return of all stocks first.
    jobs : int, optional
        Local worker processes. The default is all cores, unless the run is short.
    scheduler : str or dask.distributed.Client, optional
        A Dask cluster to use in place of local workers.
    cache : bool
        Whether to read and write the graph cache.
    progress : bool
        Whether to show progress on standard error.

    Returns
    -------
    GraphSequence
        Its ``warnings`` name the stocks left out and the windows that did not converge. Those
        about the fits and the cache are also issued as a ``FairfolioWarning``.

    Examples
    --------
    >>> from fairfolio import sample_market
    >>> graphs = rolling_graphs(sample_market(), step=250, cache=False)
    >>> list(graphs.bias().columns)
    ['group_bias', 'node_bias']
    """
    schedule = windows.schedule(
        as_market(market, sectors),
        window=window,
        step=step,
        start=start,
        end=end,
        rebalance=rebalance,
    )
    correlation = Correlation(
        "pearson" if covariance is None else covariance, half_life, remove_market
    )
    (result,) = solve_windows(
        schedule,
        [FairSpecTemp() if estimator is None else estimator],
        covariance=correlation,
        jobs=jobs,
        scheduler=scheduler,
        cache=cache,
        progress=progress,
    )
    if isinstance(result, FairfolioError):
        raise result
    for line in result.warnings:
        if line not in schedule.warnings:
            warnings.warn(line, FairfolioWarning, stacklevel=2)
    return result


def solve_windows(
    schedule: Schedule,
    estimators: Sequence[GraphEstimator],
    *,
    covariance: str | BaseEstimator | Correlation | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    cache: bool = True,
    progress: bool = False,
    keep_edges: bool = True,
) -> list[GraphSequence | FairfolioError]:
    """Run several estimators over one schedule, in one pool of workers.

    Estimators with equal answers are solved once, and so is the fit that ``RewiredSpecTemp`` and
    ``BalancedSpecTemp`` edit. Neighbouring penalties warm-start each other. The options are those
    of :func:`rolling_graphs`, and:

    Parameters
    ----------
    keep_edges : bool
        False keeps only each graph's bias, connectivity and diagnostics in memory, for a search
        over more estimators than would fit. The cache still gets the whole graph.

    Returns
    -------
    list
        For each estimator its graphs, or the error of its earliest window that failed.
    """
    worker_count(jobs)
    specs, chosen = specs_for(estimators)
    store = GraphCache() if cache else None
    run = _Run(schedule, Correlation.chosen(covariance), store, keep_edges)
    for spec in specs:
        run.read_cache(spec)
    missing = sum(len(schedule) - len(spec.snapshots) for spec in specs)
    with stop_on_interrupt(), track("Graphs", missing, progress) as advance:
        run.solve([spec for spec in specs if spec.source is None], jobs, scheduler, advance)
        if edits := [spec for spec in specs if spec.source is not None]:
            run.solve(edits, jobs, scheduler, advance)
    if store is not None:
        store.trim()
    return [run.result(spec) for spec in chosen]


@dataclass(frozen=True)
class _Run:
    """The settings that all estimators of one :func:`solve_windows` call share."""

    schedule: Schedule
    covariance: Correlation
    cache: GraphCache | None
    keep_edges: bool

    def read_cache(self, spec: EstimatorSpec) -> None:
        covariance = identity(astuple(self.covariance))
        if self.cache is None or spec.identity is None or covariance is None:
            return
        spec.keys = entry_keys(covariance + spec.identity, self.schedule.digests)
        for position, key in enumerate(spec.keys):
            if (snapshot := self.cache.read(key)) is not None:
                self._keep(spec, position, snapshot)
                spec.cached.add(position)

    def solve(
        self,
        specs: list[EstimatorSpec],
        jobs: int | None,
        scheduler: Any,
        advance: Callable[[int], None],
    ) -> None:
        for spec in specs:
            if spec.source is not None:
                spec.errors.update(spec.source.errors)
        starts, chains = self._chains([spec for spec in specs if not spec.errors])
        if jobs is None and self._surely_long(starts, chains):
            jobs = worker_count(jobs)
        numbered = {spec.number: spec for spec in specs}
        with closing(run_tasks(run_chain, chains, jobs=jobs, scheduler=scheduler)) as finished:
            for index, outcomes in finished:
                for (number, offset), outcome in outcomes.items():
                    spec, position = numbered[number], starts[index] + offset
                    if isinstance(outcome, FairfolioError):
                        spec.errors[position] = outcome
                        continue
                    if self.cache is not None and spec.keys:
                        self.cache.write(spec.keys[position], outcome)
                    self._keep(spec, position, outcome)
                if any(isinstance(outcome, FairfolioError) for outcome in outcomes.values()):
                    _cancel_failed_chains(chains, starts, numbered)
                advance(len(outcomes))

    def result(self, spec: EstimatorSpec) -> GraphSequence | FairfolioError:
        if spec.errors:
            return spec.errors[min(spec.errors)]
        schedule, positions = self.schedule, range(len(self.schedule))
        return GraphSequence(
            schedule.dates,
            schedule.universes,
            tuple(spec.snapshots[position] for position in positions),
            tuple(position in spec.cached for position in positions),
            (*schedule.warnings, *(self.cache.warnings if self.cache else ())),
            " ".join(repr(spec.estimator).split()),
            schedule.window,
            schedule.step,
            schedule.simulated,
            spec.estimator.uses_groups,
        )

    def _keep(self, spec: EstimatorSpec, position: int, snapshot: Snapshot) -> None:
        whole = self.keep_edges or spec.is_source
        spec.snapshots[position] = snapshot if whole else snapshot.without_edges()

    def _chains(self, specs: list[EstimatorSpec]) -> tuple[list[int], list[FitChain | EditChain]]:
        """Return the chains with work to do, in date order, and each one's first position."""
        starts, chains = [], []
        groups = list(families(specs))
        for start in range(0, len(self.schedule), CHAIN_LENGTH):
            offsets = range(min(CHAIN_LENGTH, len(self.schedule) - start))
            for family in groups:
                wanted = {
                    spec: missing
                    for spec in family
                    if (missing := [at for at in offsets if start + at not in spec.snapshots])
                }
                if wanted:
                    starts.append(start)
                    chains.append(self._chain(start, wanted))
        return starts, chains

    def _chain(self, start: int, wanted: dict[EstimatorSpec, list[int]]) -> FitChain | EditChain:
        part = self.schedule.part(start, start + CHAIN_LENGTH)
        numbered = {spec.number: offsets for spec, offsets in wanted.items()}
        edits = {spec.number: spec.edit for spec in wanted if spec.edit is not None}
        if not edits:
            estimators = {spec.number: clone(spec.estimator) for spec in wanted}
            return FitChain(part, self.covariance, estimators, numbered)
        sources = {
            (spec.number, offset): spec.source.snapshots[start + offset]
            for spec, offsets in wanted.items()
            for offset in offsets
            if spec.source is not None
        }
        return EditChain(part, edits, sources, numbered)

    def _surely_long(self, starts: list[int], chains: list[FitChain | EditChain]) -> bool:
        squares = sum(
            len(self.schedule.universes[start]) ** 2 * sum(map(len, chain.wanted.values()))
            for start, chain in zip(starts, chains, strict=True)
            if isinstance(chain, FitChain)
        )
        return squares * _SECONDS_A_STOCK_SQUARED > SECONDS_WORTH_WORKERS


def _cancel_failed_chains(
    chains: list[FitChain | EditChain], starts: list[int], specs: dict[int, EstimatorSpec]
) -> None:
    """Empty each chain whose estimators have all failed on earlier windows, so that it is skipped.

    Any other chain stays whole, or its warm starts would depend on the workers' timing.
    """
    failed_at = {number: min(each.errors) for number, each in specs.items() if each.errors}
    for index, (start, chain) in enumerate(zip(starts, chains, strict=True)):
        if chain.wanted and all(failed_at.get(number, start) < start for number in chain.wanted):
            chains[index] = replace(chain, wanted={})
