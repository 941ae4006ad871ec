"""Each method's signal on each decision date."""

from dataclasses import dataclass

import pandas as pd

from fairfolio.backtesting.methods import METHODS
from fairfolio.backtesting.strategy import Strategy
from fairfolio.errors import FairfolioError
from fairfolio.graphs import GraphEstimator
from fairfolio.progress import track
from fairfolio.rolling import GraphSequence, Schedule, solve_windows


@dataclass(frozen=True, eq=False)
class Signals:
    """A dated table with a column a method, and the graphs of the methods that estimate any."""

    table: pd.DataFrame
    graphs: dict[str, GraphSequence]


def compute_signals(
    strategy: Strategy,
    schedule: Schedule,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool = False,
) -> Signals:
    """Return the signals of the strategy's methods."""
    estimators = strategy_estimators(strategy)
    outcomes = solve_windows(
        schedule,
        list(estimators.values()),
        covariance=strategy.covariance,
        jobs=jobs,
        scheduler=scheduler,
        cache=cache,
        progress=progress,
    )
    graphs = {}
    for name, outcome in zip(estimators, outcomes, strict=True):
        if isinstance(outcome, FairfolioError):
            outcome.args = (f"{name}: {outcome}",)
            raise outcome
        graphs[name] = outcome
    signals = {
        name: method_signal(name, schedule, graphs.get(name), progress=progress)
        for name in strategy.timed_methods
    }
    return Signals(pd.DataFrame(signals, index=schedule.dates, dtype=float), graphs)


def strategy_estimators(strategy: Strategy) -> dict[str, GraphEstimator]:
    """Return an unfitted estimator for each of the strategy's methods that needs graphs."""
    return {
        name: build(strategy) for name in strategy.methods if (build := METHODS[name].estimator)
    }


def method_signal(
    name: str, schedule: Schedule, graphs: GraphSequence | None = None, *, progress: bool = False
) -> pd.Series:
    """Return one method's signal. ``graphs`` are those of its estimator, if it has one."""
    method = METHODS[name]
    if method.of_graphs and graphs is not None:
        return method.of_graphs(graphs).rename(name)
    if method.of_window is None:
        raise ValueError(f"{name} has no signal without graphs")
    values = []
    with track(f"Signal of {name}", len(schedule), progress) as advance:
        for window in schedule:
            values.append(method.of_window(window))
            advance(1)
    return pd.Series(values, index=schedule.dates, name=name)
