"""The distinct pieces of work behind a list of estimators."""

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

# A family's chain is one task: a larger one would balance badly and lose more when killed.
_LARGEST_FAMILY = 6


@dataclass(eq=False)
class Recipe:
    """A fit, or an ``edit`` of the graphs of a ``source``, with its results by window."""

    number: int
    estimator: GraphEstimator
    identity: str | None
    source: "Recipe | None" = None
    edit: Edit | None = None
    is_source: bool = False
    keys: list[str] = field(default_factory=list)
    snapshots: dict[int, Snapshot] = field(default_factory=dict)
    cached: set[int] = field(default_factory=set)
    errors: dict[int, FairfolioError] = field(default_factory=dict)


def recipes_for(estimators: Sequence[GraphEstimator]) -> tuple[list[Recipe], list[Recipe]]:
    """Return the distinct recipes, each after its source, and the recipe of each estimator."""
    distinct: dict[str | int, Recipe] = {}

    def recipe_of(estimator: GraphEstimator) -> Recipe:
        if not isinstance(estimator, GraphEstimator):
            raise InputError(
                f"estimator must be a graph estimator such as FairSpecTemp(), not {estimator!r}."
            )
        inner, edit = _as_edit(estimator)
        source = None if inner is None else recipe_of(inner)
        name = identity(estimator)
        if source is not None:
            source.is_source = True
            own = identity(estimator, ignoring=frozenset({"estimator"}))
            name = own and source.identity and own + source.identity
        fresh = Recipe(len(distinct), estimator, name, source, edit)
        return distinct.setdefault(name or fresh.number, fresh)

    chosen = [recipe_of(estimator) for estimator in estimators]
    return list(distinct.values()), chosen


def families(recipes: Sequence[Recipe]) -> Iterator[list[Recipe]]:
    """Group the recipes that differ in penalties alone, with neighbours next to each other."""
    grouped: dict[str | int, list[Recipe]] = {}
    for recipe in recipes:
        grouped.setdefault(identity(recipe.estimator, PENALTIES) or recipe.number, []).append(
            recipe
        )
    for family in grouped.values():
        family.sort(key=_penalties)
        for first in range(0, len(family), _LARGEST_FAMILY):
            yield family[first : first + _LARGEST_FAMILY]


def _penalties(recipe: Recipe) -> list[float]:
    values = [getattr(recipe.estimator, name, None) for name in sorted(PENALTIES, reverse=True)]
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
