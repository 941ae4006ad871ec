"""A study of sectors from end to end."""

import warnings
from typing import Any

from fairfolio.arguments import check_count
from fairfolio.backtesting import Study
from fairfolio.backtesting.markets import resolve_strategy
from fairfolio.backtesting.warnings import graph_warnings
from fairfolio.data import Market
from fairfolio.errors import FairfolioWarning, InputError
from fairfolio.methods.evaluation import RunOptions
from fairfolio.phrases import counted
from fairfolio.results.provenance import versions
from fairfolio.rolling.sequence import SAW_SECTORS
from fairfolio.runtime.interrupts import stop_on_interrupt
from fairfolio.sectors.result import SectorStudy
from fairfolio.sectors.scores import BASELINES, HELD_OUT_DAYS, held_out_scores
from fairfolio.strategy import Strategy
from fairfolio.strategy.files import StrategyLike

_DEFAULT_METHOD = "st"


@stop_on_interrupt()
def sector_study(
    strategy: StrategyLike = None,
    *,
    market: Market | None = None,
    band: bool = False,
    resamples: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool = False,
    allow_code: bool = False,
    **overrides: Any,
) -> SectorStudy:
    """Find which stocks fit their sectors, and how closely the sectors hold together.

    Parameters
    ----------
    strategy : Strategy, str or path, optional
        A TOML file or the name of a bundled one. With no strategy and no prices, the study runs
        on the simulated sample.
    market : Market, optional
        Used in place of the strategy's prices and sectors.
    band : bool
        Whether to add a band around b_G, by solving each graph ``resamples`` times more. It aims
        at 95%, and covers a little less.
    resamples : int, optional
        How many times each graph is solved again for the band; 20 by default.
    jobs, scheduler, cache, progress, allow_code
        As for `backtest`.
    **overrides
        Fields of `Strategy`, such as ``start``, ``end``, ``group_by`` or ``mu``. The first of
        ``methods`` is studied, and all are scored. The default is ``st``, which never sees the
        sectors, unless the strategy lists its methods without it.

    Returns
    -------
    SectorStudy
        Its ``misfits()`` ranks the stocks that are closer to another sector than to their own, and
        ``cohesion()`` says how closely the sectors hold together on each date.

    Examples
    --------
    >>> study = sector_study(methods="corr", step=250)
    >>> list(study.misfits().columns)
    ['sector', 'leans_to', 'score']
    """
    # The report imports this package, and should not have to load scikit-learn for that.
    from fairfolio.rolling.correlation_graph import CorrelationGraph
    from fairfolio.sectors.band import RESAMPLES, bias_band

    resamples = RESAMPLES if resamples is None else check_count(resamples, "resamples", 2)
    if band not in (True, False):
        raise InputError(f"band must be True or False, not {band!r}. resamples sets their number.")
    chosen = resolve_strategy(strategy, market, overrides, allow_code).replace(signal=())
    if _DEFAULT_METHOD in chosen.methods and "methods" not in Strategy.known_keys(overrides):
        chosen = chosen.replace(methods=[_DEFAULT_METHOD])
    if taken := [name for name in chosen.methods if name in BASELINES]:
        raise InputError(f"{taken[0]!r} is the name of a baseline. Choose another label.")

    study = Study(chosen, market, RunOptions(jobs, scheduler, cache, progress))
    signals, schedule = study.graphs(), study.schedule()
    sequences = {name: each.graphs for name, each in signals.items() if each.graphs is not None}
    name, graphs = next(iter(sequences.items()))
    notes = graph_warnings(study, signals)
    if graphs.saw_sectors:
        notes.insert(0, f"{name}: {SAW_SECTORS}")
        warnings.warn(notes[0], FairfolioWarning, stacklevel=3)
    with warnings.catch_warnings(action="ignore", category=FairfolioWarning):
        affinity, misfits, cohesion = graphs.affinity(), graphs.misfits(), graphs.cohesion()

    if band:
        method = study.methods[name]
        ends = bias_band(
            cohesion["group_bias"],
            schedule,
            method.build_estimator() or CorrelationGraph(),
            method.settings.correlation,
            resamples=resamples,
            seed=chosen.seed,
            options=study.options,
        )
        cohesion = cohesion.join(ends)
        if missing := int(ends["low"].isna().sum()):
            notes.append(
                f"There is no band on {counted(missing, 'date')}, where most resamples gave no "
                "graph. Lengthen the window, or exclude stocks whose prices seldom move."
            )
    scores = held_out_scores(sequences, schedule, study.market.log_returns)
    if scores.empty:
        notes.append(
            f"There are no held-out scores, as no graph has {HELD_OUT_DAYS} days of prices after "
            "it. Start earlier or end later."
        )
    return SectorStudy(
        strategy=study.strategy,
        method=name,
        graphs=graphs,
        data=study.data_source(),
        coverage=study.coverage(schedule.dates[0]),
        warnings=tuple(notes),
        versions=versions(),
        _affinity=affinity,
        _misfits=misfits,
        _cohesion=cohesion,
        _scores=scores,
    )
