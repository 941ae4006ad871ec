"""The description of a backtest that files, flags and Python share."""

import datetime
from collections.abc import Mapping
from dataclasses import fields as dataclass_fields
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    model_validator,
)

from fairfolio import defaults
from fairfolio.data.french import FRENCH
from fairfolio.errors import InputError
from fairfolio.methods.builtin import BENCHMARK
from fairfolio.methods.method import EstimatorSettings
from fairfolio.portfolio.costs import LIMITS, check_cash_rate
from fairfolio.portfolio.rules import Rule
from fairfolio.rolling.rebalancing import usual_step
from fairfolio.strategy import fields, holdings, thresholds
from fairfolio.strategy.delays import days_by_label, read_known_after
from fairfolio.strategy.fields import Day, FrozenTable, Names, Number, Text, Whole, Word
from fairfolio.strategy.method_list import read_definitions, read_methods
from fairfolio.strategy.paths import with_paths_from
from fairfolio.strategy.references import stored

FORMAT = 1
SEARCHABLE = (
    *("method", "window", "step", "threshold", "covariance", "mu", "beta", "epsilon", "tau"),
    *("operator", "bias_on", "swaps", "strength", "glasso_alpha", "glasso_beta"),
    *("max_bias", "half_life", "remove_market", "rebalance"),
)
MAX_PHASES = 100

# A new value of each key lifts the others, which would stand in its place.
_DISPLACES = {
    "source": ("prices",),
    "step": ("rebalance",),
    "mu": ("epsilon",),
    "beta": ("tau", "max_bias"),
    "tau": ("max_bias",),
    "max_bias": ("tau",),
}


def _limits(name: str) -> Any:
    least, most, reached = LIMITS[name]
    return Field(ge=least, le=most) if reached else Field(ge=least, lt=most)


_Stored = Annotated[Any, PlainSerializer(stored)]
_Weights = Annotated[_Stored, BeforeValidator(holdings.read_weights)]


class Strategy(BaseModel):
    """Everything that decides a backtest's result. It is validated and immutable.

    The fields are the keys of a strategy file and the flags; docs/strategies.md lists them.
    An estimator parameter that is None takes the estimator's own default.

    ``methods`` may be given as a list or as a mapping from labels, and may hold functions, dated
    Series and estimators. It then keeps the labels, and ``definitions`` keeps what they stand for.

    Examples
    --------
    >>> Strategy(window=60, methods=["corr"]).replace(lag=2).lag
    2
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: str = "custom"
    description: str = ""
    tuned_until: Day | None = None

    source: Annotated[Literal["sample", "yahoo", "french", "file"], Word] = "sample"
    prices: Annotated[_Stored, BeforeValidator(holdings.read_prices)] = None
    sectors: Annotated[_Stored, BeforeValidator(holdings.read_labels)] = None
    membership: Annotated[_Stored, BeforeValidator(holdings.read_labels)] = None
    date_order: Annotated[Literal["dmy", "mdy"], Word] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Text | None = None
    columns: Annotated[_Stored, BeforeValidator(fields.column_roles)] = FrozenTable()
    values: Annotated[fields.ValueKind, Word] | None = None
    timezone: Text | None = None
    group_by: Text | None = None
    table: Annotated[int | str | None, BeforeValidator(fields.table_choice)] = None
    only: Names = ()
    exclude: Names = ()

    start: Day | None = None
    end: Day | None = None
    window: Annotated[Whole, Field(ge=2, le=100_000)] = defaults.WINDOW
    step: Annotated[Whole, Field(ge=1, le=100_000)] = defaults.STEP
    rebalance: Annotated[fields.Rebalance, Word] | None = None
    phases: Annotated[Whole, Field(ge=1, le=MAX_PHASES)] | Annotated[Literal["auto"], Word] = "auto"

    methods: Names = defaults.METHODS
    definitions: _Stored = Field(default_factory=FrozenTable)
    signal: Annotated[_Stored, BeforeValidator(holdings.read_tables)] = ()
    known_after: Annotated[_Stored, BeforeValidator(read_known_after)] = None
    mu: Annotated[Number, Field(gt=0)] = defaults.MU
    beta: Annotated[Number, Field(ge=0)] = defaults.BETA
    epsilon: Annotated[Number, Field(ge=0)] | Annotated[Literal["auto"], Word] | None = None
    tau: Annotated[Number, Field(ge=0)] | None = None
    max_bias: Annotated[Number, Field(ge=0)] | None = None
    operator: Annotated[Literal["adjacency", "laplacian"], Word] = "adjacency"
    bias_on: Annotated[Literal["spectrum", "graph"], Word] | None = None
    covariance: Annotated[fields.Covariance, Word] = "pearson"
    half_life: Annotated[Number, Field(ge=1)] | None = None
    remove_market: bool = False
    solver: Annotated[Literal["admm", "fista", "cvxpy"], Word] = "admm"
    tol: Annotated[Number, Field(gt=0)] | None = None
    max_iter: Annotated[Whole, Field(ge=1)] | None = None
    swaps: Annotated[Number, Field(ge=0, le=1)] | None = None
    strength: Annotated[Number, Field(ge=0, le=1)] | None = None
    glasso_alpha: Annotated[Number, Field(gt=0)] | None = None
    glasso_beta: Annotated[Number, Field(ge=0)] | None = None
    seed: Annotated[Whole, Field(ge=0, lt=2**32)] = 0

    threshold: Annotated[_Stored, BeforeValidator(thresholds.read_threshold)] = defaults.THRESHOLD
    warm_up: Annotated[Whole, Field(ge=0, le=100_000)] = defaults.WARM_UP
    lag: Annotated[Whole, _limits("lag")] = defaults.LAG
    cost_bps: Annotated[Number, _limits("cost_bps")] = defaults.COST_BPS
    cash_rate: Annotated[_Stored, BeforeValidator(holdings.read_cash_rate)] = defaults.CASH_RATE
    rate_unit: Annotated[fields.RateUnit, Word] | None = None
    risk_on: _Weights = defaults.RISK_ON
    risk_off: _Weights = defaults.RISK_OFF
    assets: Annotated[_Stored, BeforeValidator(holdings.read_assets)] = None
    asset_values: Annotated[fields.ValueKind, Word] | None = None
    benchmark: Text | None = None
    borrow_bps: Annotated[Number, _limits("borrow_bps")] = 0.0
    delisting_return: Annotated[Number, _limits("delisting_return")] = 0.0

    search: fields.Search = Field(default_factory=FrozenTable)

    def __init__(self, /, **given: Any) -> None:
        try:
            super().__init__(
                **self._with_labels(
                    holdings.with_benchmark_file(_with_source(self.known_keys(given)))
                )
            )
        except ValidationError as error:
            raise InputError(fields.describe(error)) from None

    @classmethod
    def known_keys(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return ``given`` under the fields' own spellings, refusing any other key."""
        # First, as a newer format's keys would otherwise be called mistakes.
        fields.check_format(given.get("format", FORMAT), FORMAT)
        known = fields.spelled_keys(given, ["format", *cls.model_fields])
        fields.check_format(known.pop("format", FORMAT), FORMAT)
        return known

    @classmethod
    def _with_labels(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Leave only labels in the methods and the search, and define those that are used."""
        known = read_definitions(given.get("definitions", {}))
        methods, used = read_methods(given.get("methods", defaults.METHODS), known)
        try:
            search = fields.search_table(given.get("search", {}), SEARCHABLE, cls)
            if "method" in search:
                search["method"], searched = read_methods(search["method"], known | used)
                used |= searched
            if "threshold" in search:
                search["threshold"] = thresholds.search_row(search["threshold"])
        except InputError as error:
            raise InputError(f"In search: {error}") from None
        return given | {"methods": methods, "definitions": FrozenTable(used), "search": search}

    @property
    def rule(self) -> Rule:
        """The threshold rule of every method that has none of its own."""
        return self.rule_of(thresholds.GENERAL)

    @property
    def rules(self) -> dict[str, Rule]:
        """The rule of each method that has a signal."""
        return {label: self.rule_of(label) for label in self.timed_methods}

    def rule_of(self, label: str) -> Rule:
        """Return the threshold rule of one method, with the strategy's ``warm_up``."""
        rules = {thresholds.GENERAL: defaults.THRESHOLD} | thresholds.rules_by_label(self.threshold)
        return replace(
            Rule.parse(rules.get(label, rules[thresholds.GENERAL])), warm_up=self.warm_up
        )

    def uses_rule(self, kind: str) -> bool:
        """Tell whether any method follows a rule of this kind, such as ``hindsight``."""
        return any(rule.kind == kind for rule in self.rules.values() or [self.rule])

    @property
    def usual_step(self) -> int:
        """The trading days between two decisions, whether ``step`` or ``rebalance`` sets them."""
        return usual_step(self.rebalance) if self.rebalance else self.step

    @property
    def timed_methods(self) -> tuple[str, ...]:
        """The methods that have a signal, which is all but ``strategy-i``."""
        return tuple(name for name in self.methods if name != BENCHMARK)

    @property
    def estimator_settings(self) -> EstimatorSettings:
        """The settings that shape the graphs."""
        names = [each.name for each in dataclass_fields(EstimatorSettings)]
        return EstimatorSettings(**{name: getattr(self, name) for name in names})

    def was_tuned_after(self, day: datetime.date) -> bool:
        """Tell whether `tune` chose these settings with prices after ``day`` in view."""
        return self.tuned_until is not None and day < self.tuned_until

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some fields changed.

        New ``prices`` replace the source and a new ``source`` replaces the prices. Likewise a new
        ``step`` lifts ``rebalance``, and a new ``mu`` or ``beta`` lifts any bound on that term.
        Rules for labels join those that there are. A method that is dropped takes its rule and its
        ``known_after`` with it.
        """
        changes = self.known_keys(changes)
        # Prices stand in for French's download, and leave its sectors and cash rate in force.
        if self.source != FRENCH:
            changes = _with_source(changes)
        for key, displaced in _DISPLACES.items():
            if changes.get(key) is not None:
                changes = dict.fromkeys(displaced) | changes
        own = thresholds.rules_by_label(self.threshold)
        if thresholds.labels_in(changes.get("threshold", ())):
            changes["threshold"] = own | thresholds.rules_by_label(changes["threshold"])
        changed = type(self)(**{**dict(self), **changes})
        if dropped := self._labels - changed._labels:
            changed = changed._without_rules(dropped)
        gone = self.definitions.keys() - changed.definitions.keys()
        if "known_after" in changes or not gone.intersection(
            days := days_by_label(self.known_after)
        ):
            return changed
        return changed.replace(known_after={label: days[label] for label in days.keys() - gone})

    @property
    def _labels(self) -> set[str]:
        return {*self.methods, *self.search.get("method", ())}

    def _without_rules(self, labels: set[str]) -> Self:
        rules = thresholds.rules_by_label(self.threshold)
        kept = {label: rule for label, rule in rules.items() if label not in labels}
        search = dict(self.search)
        if row := thresholds.without(labels, search.pop("threshold", ())):
            search = {**self.search, "threshold": row}
        changes = {"threshold": thresholds.read_threshold(kept), "search": FrozenTable(search)}
        return self.model_copy(update=changes)

    def to_dict(self) -> dict[str, Any]:
        """Return every field as JSON's types; ``Strategy(**fields)`` reads it back."""
        return {"format": FORMAT, **self.model_dump(mode="json")}

    def to_toml(self) -> str:
        """Return a strategy file that `load_strategy` reads back, wherever it is saved."""
        return toml_text(with_paths_from(self, Path.cwd()))

    def __repr_args__(self) -> list[tuple[str, Any]]:
        declared = type(self).model_fields
        return [
            (key, value)
            for key, value in self
            if value != declared[key].get_default(call_default_factory=True)
        ]

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.start and self.end and self.start >= self.end:
            raise InputError(f"start ({self.start}) must be before end ({self.end}).")
        if self.prices and self.source not in ("file", FRENCH):
            raise InputError(f"Give prices or source = {self.source!r}, not both.")
        if isinstance(self.cash_rate, float):
            check_cash_rate(self.cash_rate, self.rate_unit)
        if self.tau is not None and self.max_bias is not None:
            raise InputError("Give tau or max_bias, not both: each is a bound on the bias.")
        return self


def toml_text(strategy: Strategy) -> str:
    """Return the strategy's file, with its paths as they are."""
    written = strategy.model_dump(exclude_none=True)
    written["search"] = {
        key: ["none" if value is None else value for value in values]
        for key, values in written["search"].items()
    }
    for key in ("columns", "signal", "definitions", "search"):
        if not written[key]:
            del written[key]
    return tomli_w.dumps({"format": FORMAT, **written})


def _with_source(given: dict[str, Any]) -> dict[str, Any]:
    return {"source": "file", **given} if given.get("prices") is not None else given
