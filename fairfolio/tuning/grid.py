"""From a search table to its trials, without listing a grid that is too large."""

import math
import random
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from fairfolio.arguments import check_count
from fairfolio.backtesting.markets import resolve_strategy
from fairfolio.data import Market
from fairfolio.errors import InputError
from fairfolio.methods import BENCHMARK, METHODS, Method
from fairfolio.phrases import option
from fairfolio.rolling.identity import identity
from fairfolio.strategy import Strategy, thresholds
from fairfolio.strategy.fields import listed_values, spelled_keys
from fairfolio.strategy.files import StrategyLike
from fairfolio.strategy.strategy import SEARCHABLE

MAX_TRIALS = 10_000
DEFAULT_THRESHOLDS = ("walk-forward", "quantile:0.1", "quantile:0.3")

# A bound stands in place of its weight, and rebalance in place of step, so they share an axis.
_ALTERNATIVES = {"mu": ("epsilon",), "beta": ("tau", "max_bias"), "step": ("rebalance",)}
_AXIS_OF = {other: key for key, others in _ALTERNATIVES.items() for other in others}
_CALENDAR = ("window", "step")
_CORRELATION = ("covariance", "half_life", "remove_market")

Settings = dict[str, Any]
Axis = tuple[Settings, ...]


def searched_strategy(
    strategy: StrategyLike,
    market: Market | None,
    overrides: Mapping[str, Any],
    allow_code: bool = False,
) -> Strategy:
    """Return `listed_strategy` for a search, which tries a few rules if nothing else varies."""
    resolved, table, varies = _with_table(strategy, market, overrides, allow_code)
    asked = Strategy.known_keys(overrides).get("threshold", ())
    if not varies and not thresholds.listed_for(thresholds.GENERAL, listed_values(asked)):
        table["threshold"] = (*table["threshold"], *DEFAULT_THRESHOLDS)
    if tuple(thresholds.tradable(table["threshold"])) != thresholds.search_row(table["threshold"]):
        raise InputError(
            "hindsight cannot be a trial, as nobody could have traded it. "
            "Use walk-forward, quantile:Q or a number."
        )
    return resolved.replace(search=table)


def listed_strategy(
    strategy: StrategyLike,
    market: Market | None,
    overrides: Mapping[str, Any],
    allow_code: bool = False,
) -> Strategy:
    """Return the strategy with each override of a searchable key as a row of its search table."""
    resolved, table, _ = _with_table(strategy, market, overrides, allow_code)
    table["threshold"] = thresholds.tradable(table["threshold"])
    return resolved.replace(search=table)


def _with_table(
    strategy: StrategyLike, market: Market | None, overrides: Mapping[str, Any], allow_code: bool
) -> tuple[Strategy, dict[str, Any], bool]:
    """Return the strategy, its table of values, and whether the user listed several of any."""
    given = Strategy.known_keys(overrides)
    asked = {key: given.pop(key) for key in ("methods", *SEARCHABLE) if key in given}
    resolved = resolve_strategy(strategy, market, given, allow_code)
    listed = {key: [None] if value is None else value for key, value in asked.items()}
    flags = resolved.replace(search=spelled_keys(listed, SEARCHABLE))
    rows = dict(flags.search)
    replaced = {_AXIS_OF.get(key, key) for key in rows}
    table = {
        key: row
        for key, row in resolved.search.items()
        if key in rows or _AXIS_OF.get(key, key) not in replaced
    }
    varies = bool(resolved.search) or any(
        len(thresholds.listed_for(thresholds.GENERAL, row) if key == "threshold" else row) > 1
        for key, row in rows.items()
        if key != "method"
    )
    table = {"method": resolved.methods, **table, **rows}
    # Rules for single methods leave the others with the rules that they would have had.
    for more in (resolved.search.get("threshold", ()), [str(resolved.rule.tradable)]):
        if not thresholds.listed_for(thresholds.GENERAL, table.get("threshold", ())):
            general = thresholds.listed_for(thresholds.GENERAL, more)
            table["threshold"] = (*general, *table.get("threshold", ()))
    timed = tuple(name for name in table["method"] if name != BENCHMARK)
    # The study adds the columns of a signal table, and the grid leaves out Strategy I.
    table["method"] = timed or (BENCHMARK,)
    if not (timed or resolved.signal):
        raise InputError(f"{BENCHMARK} has nothing to tune. Name another method, such as corr.")
    definitions = {**resolved.definitions, **flags.definitions}
    return resolved.replace(search=table, definitions=definitions), table, varies


@dataclass(frozen=True)
class Grid:
    """For each method, the axes that it uses. A trial takes one option from each.

    ``base`` has the values that all trials share, and the calendar of Strategy I and the rivals.
    """

    base: Strategy
    axes: Mapping[str, Sequence[Axis]]

    @classmethod
    def from_strategy(
        cls,
        strategy: Strategy,
        methods: Mapping[str, Method] = METHODS,
        weights_use_graphs: bool = False,
    ) -> Self:
        """Lay out the table of a `searched_strategy`, whose methods are among ``methods``.

        Where the weights come from the graphs of ``st``, its settings vary for every method.
        """
        table = strategy.search
        names = [name for name in table["method"] if name != BENCHMARK]
        base = strategy.replace(search={}, methods=names, threshold=str(strategy.rule.tradable))
        varied = []
        for axis in _axes(table):
            if len(axis) == 1:
                base = base.replace(**axis[0])
            else:
                varied.append(axis)
        for key in _CALENDAR:
            if key in table and getattr(base, key) not in table[key]:
                base = base.replace(**{key: min(table[key])})
        for_all = [
            axis for axis in varied if weights_use_graphs and _uses(METHODS["st"], axis, base)
        ]
        axes = {
            name: [
                *(x for x in varied if x in for_all or _uses(methods[name], x, base)),
                _rules(strategy, name),
            ]
            for name in names
        }
        return cls(base, axes)

    @property
    def all_axes(self) -> list[Axis]:
        """The axes that any method uses, with the threshold rules last."""
        found: list[Axis] = []
        for axes in self.axes.values():
            found += [axis for axis in axes[:-1] if axis not in found]
        for axes in self.axes.values():
            found += [] if axes[-1] in found else [axes[-1]]
        return found

    @property
    def size(self) -> int:
        """The number of trials."""
        return sum(math.prod(map(len, axes)) for axes in self.axes.values())

    def trials(self, samples: int | None = None) -> list[Settings]:
        """Return every trial, or ``samples`` of them at random, in the order of the grid."""
        size = self.size
        count = size if samples is None else min(size, check_count(samples, "samples"))
        if count > MAX_TRIALS:
            what = "grid" if count == size else "sample"
            raise InputError(
                f"The {what} has {count:,} trials, and a search takes at most {MAX_TRIALS:,}. "
                f"List fewer values, or draw a smaller sample with {option('samples')}."
            )
        return [self._trial(index) for index in drawn_indices(size, count, self.base.seed)]

    def _trial(self, index: int) -> Settings:
        for method, axes in self.axes.items():
            if index < (size := math.prod(map(len, axes))):
                settings = {"method": method}
                for axis in axes:
                    size //= len(axis)
                    option, index = divmod(index, size)
                    settings |= axis[option]
                return settings
            index -= size
        raise IndexError(index)


def drawn_indices(size: int, count: int, seed: int) -> list[int]:
    """Return ``count`` different numbers below ``size``, in order."""
    # Floyd's sampling, as random.sample refuses a range beyond 2**63.
    generator, drawn = random.Random(seed), set()
    for last in range(size - count, size):
        index = generator.randrange(last + 1)
        drawn.add(last if index in drawn else index)
    return sorted(drawn)


def label(settings: Settings) -> str:
    """Return a trial's name, such as ``corr window=63 quantile:0.1``."""
    return " ".join(
        value if key in ("method", "threshold") and isinstance(value, str) else _pair(key, value)
        for key, value in settings.items()
    )


def _pair(key: str, value: Any) -> str:
    return f"{key}={'none' if value is None else str(value).removesuffix('.0')}"


def has_own_rule(strategy: Strategy, name: str) -> bool:
    """Tell whether a method of a search has rules under its label, in place of the general ones."""
    return name in thresholds.labels_in([strategy.threshold, *strategy.search["threshold"]])


def _rules(strategy: Strategy, name: str) -> Axis:
    row = strategy.search["threshold"]
    if not has_own_rule(strategy, name):
        rules = thresholds.listed_for(thresholds.GENERAL, row)
    else:
        rules = thresholds.listed_for(name, row) or thresholds.tradable(strategy.rule_of(name))
    return tuple({"threshold": rule} for rule in rules)


def _axes(table: Mapping[str, tuple[Any, ...]]) -> Iterable[Axis]:
    for key in SEARCHABLE:
        if key in ("method", "threshold", *_AXIS_OF):
            continue
        options = [{key: value} for value in table.get(key, ())]
        for other in _ALTERNATIVES.get(key, ()):
            # With no bound, the weight applies, and its own values already cover that.
            values = [one for one in table.get(other, ()) if one is not None or key not in table]
            options += [{other: value} for value in values]
        if options:
            yield tuple(options)


def _uses(method: Method, axis: Axis, base: Strategy) -> bool:
    """Ask the method's estimator, so that a new method needs no entry here."""
    key = next(iter(axis[0]))
    if _AXIS_OF.get(key, key) in _CALENDAR:
        return True
    settings = (base.replace(**option).estimator_settings for option in axis)
    if method.uses_correlation and key in _CORRELATION:
        return len({each.correlation.unshrunk() for each in settings}) > 1
    if method.estimator is None:
        return False
    identities = (identity(method.with_settings(each).build_estimator()) for each in settings)
    first = next(identities)
    return key in _CORRELATION or any(other != first for other in identities)
