"""Reducing a list of estimators to the distinct ones, so that no graph is solved twice."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from fairfolio.errors import FairfolioError, InputError
from fairfolio.graphs import (
    BalancedSpecTemp,
    FairSpecTemp,
    GraphEstimator,
    RewiredSpecTemp,
    balance,
    rewire,
)
from fairfolio.graphs.groups import Groups
from fairfolio.rolling.chain import Edit
from fairfolio.rolling.identity import PENALTIES, identity
from fairfolio.rolling.snapshot import Snapshot

# A family is solved in one task for each chain of windows. Larger tasks would spread unevenly over
# the workers, and more work would be lost when a run is killed.
_LARGEST_FAMILY = 6


@dataclass(eq=False)
class EstimatorSpec:
    """One distinct estimator, how to compute its graphs, and its results so far.

    Attributes
    ----------
    number
        Its position among the distinct estimators.
    identity
        Text that is equal for estimators with equal answers, or None if they cannot be cached.
    source, edit
        For a baseline that reweights another estimator's graphs, that estimator and the function
        that reweights them. Both are None for an estimator that is fitted.
    is_source
        Whether another estimator edits these graphs, so that their edges must stay in memory.
    keys
        The cache key of each window.
    snapshots, cached, errors
        By the window's position: the graphs, those that came from the cache, and the failures.
    """

    number: int
    estimator: GraphEstimator
    identity: str | None
    source: "EstimatorSpec | None" = None
    edit: Edit | None = None
    is_source: bool = False
    keys: list[str] = field(default_factory=list)
    snapshots: dict[int, Snapshot] = field(default_factory=dict)
    cached: set[int] = field(default_factory=set)
    errors: dict[int, FairfolioError] = field(default_factory=dict)


def specs_for(
    estimators: Sequence[GraphEstimator],
) -> tuple[list[EstimatorSpec], list[EstimatorSpec]]:
    """Return the distinct specs, each after its source, and the spec of each estimator."""
    distinct: dict[str | int, EstimatorSpec] = {}

    def spec_of(estimator: GraphEstimator) -> EstimatorSpec:
        if not isinstance(estimator, GraphEstimator):
            raise InputError(
                f"estimator must be a graph estimator such as FairSpecTemp(), not {estimator!r}."
            )
        inner, edit = _as_edit(estimator)
        source = None if inner is None else spec_of(inner)
        name = identity(estimator)
        if source is not None:
            source.is_source = True
            own = identity(estimator, ignoring=frozenset({"estimator"}))
            name = own and source.identity and own + source.identity
        fresh = EstimatorSpec(len(distinct), estimator, name, source, edit)
        return distinct.setdefault(name or fresh.number, fresh)

    chosen = [spec_of(estimator) for estimator in estimators]
    return list(distinct.values()), chosen


def families(specs: Sequence[EstimatorSpec]) -> Iterator[list[EstimatorSpec]]:
    """Group the specs that differ in penalties alone, with neighbours next to each other."""
    grouped: dict[str | int, list[EstimatorSpec]] = {}
    for spec in specs:
        grouped.setdefault(identity(spec.estimator, PENALTIES) or spec.number, []).append(spec)
    for family in grouped.values():
        family.sort(key=_penalties)
        for first in range(0, len(family), _LARGEST_FAMILY):
            yield family[first : first + _LARGEST_FAMILY]


def _penalties(spec: EstimatorSpec) -> list[float]:
    values = [getattr(spec.estimator, name, None) for name in sorted(PENALTIES, reverse=True)]
    return [float(value) if isinstance(value, Real) else -1.0 for value in values]


def _as_edit(estimator: Any) -> tuple[GraphEstimator | None, Edit | None]:
    """Split a baseline into the fit, which it shares with plain SpecTemp, and its own edit."""
    if type(estimator) is RewiredSpecTemp:
        edit = partial(_rewire, swaps=estimator.swaps, seed=estimator.random_state)
    elif type(estimator) is BalancedSpecTemp:
        edit = partial(balance, strength=estimator.strength)
    else:
        return None, None
    if type(estimator.estimator) in (RewiredSpecTemp, BalancedSpecTemp):
        return None, None
    return FairSpecTemp(bias=None) if estimator.estimator is None else estimator.estimator, edit


def _rewire(adjacency: np.ndarray, groups: Groups, *, swaps: float, seed: Any) -> np.ndarray:
    # A copy, as drawing from the user's generator would change it.
    return rewire(adjacency, swaps, deepcopy(seed))
