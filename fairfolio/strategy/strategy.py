"""The description of a backtest that files, flags and Python share."""

import datetime
from collections.abc import Mapping
from dataclasses import fields as dataclass_fields
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

import tomli_w
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetPydanticSchema,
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
from fairfolio.strategy.references import PythonObject, stored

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


_T = TypeVar("_T")
# A setting that our own reader checks, so pydantic takes whatever that reader returns.
_Stored = Annotated[_T, GetPydanticSchema(lambda _, schema: schema(Any)), PlainSerializer(stored)]
_Source = _Stored[str | PythonObject | None]
_Signals = Annotated[_Stored[tuple[holdings.Table, ...]], BeforeValidator(holdings.read_tables)]
_Delays = Annotated[_Stored[int | FrozenTable | None], BeforeValidator(read_known_after)]
_Threshold = Annotated[
    _Stored[str | float | FrozenTable], BeforeValidator(thresholds.read_threshold)
]
_CashRate = Annotated[_Stored[float | holdings.Table], BeforeValidator(holdings.read_cash_rate)]
_Assets = Annotated[_Stored[holdings.Table | None], BeforeValidator(holdings.read_assets)]
_Weights = Annotated[_Stored[holdings.Weights], BeforeValidator(holdings.read_weights)]


class Strategy(BaseModel):
    """Everything that decides a backtest's result. It is validated and immutable.

    The fields are the keys of a strategy file and the flags. An estimator parameter that is None
    takes the estimator's own default.

    Parameters
    ----------
    name, description : str
        Free text that labels the run.
    tuned_until : str or date, optional
        The last date that `tune` saw. A backtest that starts earlier is labelled in sample.
    source : {"sample", "yahoo", "french", "file"}
        Where the prices come from. Giving ``prices`` implies ``"file"``.
    prices, sectors, membership : path, table or mapping, optional
        The market, in any form that `load_market` reads.
    date_order, decimal, encoding, columns, values, timezone, group_by, table : optional
        How to read the files, as for `load_market`. By default it is detected.
    only, exclude : str or sequence of str
        The sectors to keep, and the tickers to leave out.
    start, end : str or date, optional
        The first decision date, and the last date on which the portfolio is valued.
    window : int
        The number of daily returns that each decision sees.
    step : int
        The trading days between decisions.
    rebalance : {"monday", ..., "friday", "monthly", "quarterly"}, optional
        Decide by the calendar, in place of ``step``.
    phases : int or "auto"
        How many staggered copies of the schedule to blend.
    methods : sequence or mapping
        Names of built-in methods, or your own functions, dated Series, estimators and `Method`
        objects. A mapping gives their labels. The strategy keeps only the labels here.
    definitions : mapping
        What each label of your own stands for. It is filled in from ``methods``.
    signal : path, table or a sequence of them
        Dated tables, each column of which is added as a method.
    known_after : int or mapping, optional
        The calendar days from a signal's date until it was known, for all signals or by label.
    mu, beta, epsilon, tau, max_bias, operator, bias_on : optional
        The parameters of `FairSpecTemp`, for the methods that use it.
    covariance, half_life, remove_market : optional
        How each window's correlation is estimated, as for `rolling_graphs`.
    solver, tol, max_iter : optional
        The solver and when it stops, as for `FairSpecTemp`.
    swaps, strength : float, optional
        The parameters of `RewiredSpecTemp` and of `BalancedSpecTemp`.
    glasso_alpha, glasso_beta : float, optional
        The ``alpha`` and ``beta`` of `FairGLASSO`.
    seed : int
        The seed of ``st-rewire`` and of all resampling.
    threshold : str, float or mapping
        When to invest: ``"walk-forward"``, ``"hindsight"``, ``"quantile:Q"``, ``"position"`` or a
        number. A mapping gives a rule for each label.
    warm_up : int
        The periods for which a rule that learns from the past always invests.
    lag : int
        The trading days from a decision to its trade.
    cost_bps : float
        The cost of trading, in basis points of the value traded.
    cash_rate : float, path or table
        The yearly interest on cash, where 0.03 is 3%, or dated rates.
    rate_unit : {"fraction", "percent", "daily-fraction", "daily-percent"}, optional
        The unit of dated rates. By default it is detected.
    risk_on, risk_off : str, mapping, table or function
        What is held when investing, and otherwise: a rule such as ``"equal"`` or ``"cash"``, a
        ticker, fixed or dated weights, or a function that returns weights.
    assets : path, table or sequence of str, optional
        The prices of funds that can be held but are not in the graphs, or tickers to download.
    asset_values : str, optional
        As ``values``, for the assets.
    benchmark : str or Series, optional
        A ticker, or its named closes, to show as bought once and held.
    borrow_bps : float
        The yearly fee on short positions, in basis points.
    delisting_return : float
        The return of a holding whose prices end, such as -0.3.
    search : mapping of str to sequence
        The values of each setting that `tune` and `robustness_study` try.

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
    prices: Annotated[_Source, BeforeValidator(holdings.read_prices)] = None
    sectors: Annotated[_Source, BeforeValidator(holdings.read_labels)] = None
    membership: Annotated[_Source, BeforeValidator(holdings.read_labels)] = None
    date_order: Annotated[Literal["dmy", "mdy"], Word] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Text | None = None
    columns: Annotated[_Stored[FrozenTable], BeforeValidator(fields.column_roles)] = FrozenTable()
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
    definitions: _Stored[FrozenTable] = Field(default_factory=FrozenTable)
    signal: _Signals = ()
    known_after: _Delays = None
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

    threshold: _Threshold = defaults.THRESHOLD
    warm_up: Annotated[Whole, Field(ge=0, le=100_000)] = defaults.WARM_UP
    lag: Annotated[Whole, _limits("lag")] = defaults.LAG
    cost_bps: Annotated[Number, _limits("cost_bps")] = defaults.COST_BPS
    cash_rate: _CashRate = defaults.CASH_RATE
    rate_unit: Annotated[fields.RateUnit, Word] | None = None
    risk_on: _Weights = defaults.RISK_ON
    risk_off: _Weights = defaults.RISK_OFF
    assets: _Assets = None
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

        Parameters
        ----------
        **changes
            The fields to change, such as ``cost_bps=10``.

        Returns
        -------
        Strategy
            The copy. This strategy stays as it is.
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
        """Return every field as JSON's types; ``Strategy(**fields)`` reads it back.

        Returns
        -------
        dict
            Each field under its name, and the version of the ``format``.
        """
        return {"format": FORMAT, **self.model_dump(mode="json")}

    def to_toml(self) -> str:
        """Return a strategy file that `load_strategy` reads back, wherever it is saved.

        Returns
        -------
        str
            The text of the TOML file.
        """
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
