"""The unit of work: a few consecutive windows, each warm-started from the one before."""

import datetime
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from fairfolio.errors import FairfolioError, InputError
from fairfolio.graphs import FairSpecTemp, GraphEstimator
from fairfolio.graphs.groups import Groups
from fairfolio.rolling.covariance import Correlation
from fairfolio.rolling.snapshot import Snapshot
from fairfolio.rolling.windows import Schedule

Edit = Callable[[np.ndarray, Groups], np.ndarray]
# Keyed by the number of the EstimatorSpec and the window's position in the chain.
Outcomes = dict[tuple[int, int], Snapshot | FairfolioError]


@dataclass(frozen=True)
class FitChain:
    """Fit each of ``estimators``, which differ in penalties alone, on its ``wanted`` windows.

    A window's first fit starts from the first of the window before. The others start from the
    neighbouring penalty on their own window, which is closer.
    """

    windows: Schedule
    covariance: Correlation
    estimators: Mapping[int, GraphEstimator]
    wanted: Mapping[int, list[int]]

    def run(self) -> Outcomes:
        outcomes: Outcomes = {}
        alive, earlier = list(self.wanted), None
        dates, partitions = self.windows.dates.date, _partitions(self.windows)
        for position in sorted(set().union(*self.wanted.values())):
            groups, tickers = partitions[position], self.windows.universes[position].index
            matrix, neighbour = None, None
            for spec in [spec for spec in alive if position in self.wanted[spec]]:
                try:
                    with _dated(dates[position]):
                        if matrix is None:
                            with _caught_warnings() as notes:
                                returns = self.windows.returns_of(position)
                                matrix = self.covariance.of_array(returns, tickers)
                        model = _starting_from(neighbour or earlier, self.estimators[spec])
                        outcomes[spec, position] = _fit(model, matrix, groups, notes)
                except FairfolioError as error:
                    outcomes[spec, position] = error
                    alive.remove(spec)
                    continue
                if neighbour is None:
                    earlier = model
                neighbour = model
        return outcomes


@dataclass(frozen=True)
class EditChain:
    """Edit graphs that are already solved. ``sources`` is keyed like the outcomes."""

    windows: Schedule
    edits: Mapping[int, Edit]
    sources: Mapping[tuple[int, int], Snapshot]
    wanted: Mapping[int, list[int]]

    def run(self) -> Outcomes:
        outcomes: Outcomes = {}
        dates, partitions = self.windows.dates.date, _partitions(self.windows)
        for spec, positions in self.wanted.items():
            for position in positions:
                groups, source = partitions[position], self.sources[spec, position]
                try:
                    with _dated(dates[position]):
                        outcomes[spec, position] = Snapshot.from_adjacency(
                            self.edits[spec](source.adjacency(), groups),
                            groups,
                            converged=source.converged,
                            n_iter=source.n_iter,
                            objective=source.objective,
                            warnings=source.warnings,
                        )
                except FairfolioError as error:
                    outcomes[spec, position] = error
                    break
        return outcomes


def run_chain(chain: FitChain | EditChain) -> Outcomes:
    return chain.run()


def _partitions(windows: Schedule) -> list[Groups]:
    """Return each window's groups. Equal universes are one object, and are read once."""
    distinct = {id(sectors): sectors for sectors in windows.universes}
    read = {key: Groups(*sectors.factorize()) for key, sectors in distinct.items()}
    return [read[id(sectors)] for sectors in windows.universes]


def _starting_from(fitted: GraphEstimator | None, estimator: GraphEstimator) -> GraphEstimator:
    """Return a copy of ``estimator`` that starts from the solution of ``fitted``, if it can."""
    if type(estimator) is FairSpecTemp:
        # It edits neither its settings nor what it has fitted, so nothing needs a deep copy.
        model = FairSpecTemp()
        model.__dict__.update(vars(fitted or model) | vars(estimator), warm_start=True)
        return model
    settings = estimator.get_params(deep=False)
    if "warm_start" not in settings:
        return clone(estimator)
    model = clone(estimator) if fitted is None else deepcopy(fitted)
    return model.set_params(**deepcopy(settings) | {"warm_start": True})


def _fit(
    model: GraphEstimator, matrix: pd.DataFrame, groups: Groups, shared_notes: list[Warning]
) -> Snapshot:
    # A user's estimator expects labels, and ours need not read them again.
    labels: Any = groups if type(model) is FairSpecTemp else groups.labels
    with _caught_warnings() as notes:
        model.fit_covariance(matrix, groups=labels)
    # The flag already says that the fit did not converge.
    own = [note for note in notes if model.converged_ or not isinstance(note, ConvergenceWarning)]
    return Snapshot.from_adjacency(
        _as_array(model.adjacency_),
        groups,
        converged=model.converged_,
        n_iter=model.n_iter_,
        objective=model.objective_,
        warnings=tuple(dict.fromkeys(str(note) for note in shared_notes + own)),
    )


def _as_array(graph: Any) -> np.ndarray:
    return graph.to_numpy() if isinstance(graph, pd.DataFrame) else np.asarray(graph)


@contextmanager
def _caught_warnings() -> Iterator[list[Warning]]:
    """Record what concerns the result. The caller's filters must not decide what is cached."""
    notes: list[Warning] = []
    thread, show = threading.get_ident(), warnings.showwarning

    def record(message: Any, *where: Any, **more: Any) -> None:
        # Another thread's warning, such as a progress bar's, says nothing about this graph.
        if threading.get_ident() == thread:
            notes.append(message)
        else:
            show(message, *where, **more)

    with warnings.catch_warnings():
        warnings.showwarning = record
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("always", RuntimeWarning)
        yield notes


@contextmanager
def _dated(date: datetime.date) -> Iterator[None]:
    """Give any failure the window's date, in its message and as its ``date``."""
    place = f"Window ending {date}"
    try:
        yield
    except FairfolioError as error:
        error.args = (f"{place}: {error}", *error.args[1:])
        error.date = date
        raise
    except Exception as error:
        # scikit-learn keeps this class private.
        kind = InputError if type(error).__name__ == "InvalidParameterError" else FairfolioError
        message = f"{place}: the estimator failed with {type(error).__name__}: {error}"
        raise kind(message, date=date) from error
