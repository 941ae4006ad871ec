"""The description of a backtest that files, flags and Python share."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from fairfolio import defaults
from fairfolio.backtesting import settings
from fairfolio.backtesting.methods import BENCHMARK
from fairfolio.backtesting.rules import Rule
from fairfolio.backtesting.settings import Day, Names, Number, Text, Whole, Word
from fairfolio.errors import InputError

FORMAT = 1
BUILT_IN_MEMBERSHIP = "sp500"
PATH_KEYS = ("prices", "sectors", "membership")
SEARCHABLE = (
    *("method", "window", "step", "threshold", "covariance", "mu", "beta", "epsilon", "tau"),
    *("operator", "bias_on", "swaps", "strength", "glasso_alpha", "glasso_beta"),
)


class Strategy(BaseModel):
    """Everything that decides a backtest's result. It is validated and immutable.

    The fields are the keys of a strategy file and the flags; docs/strategies.md lists them.
    An estimator parameter that is None takes the estimator's own default.

    Examples
    --------
    >>> Strategy(window=60, methods=["corr"]).replace(lag=2).lag
    2
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: str = "custom"
    description: str = ""
    tuned_until: Day | None = None

    source: Annotated[Literal["sample", "yahoo", "file"], Word] = "sample"
    prices: Text | None = None
    sectors: Text | None = None
    membership: Text | None = None
    date_order: Annotated[Literal["dmy", "mdy"], Word] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Text | None = None
    only: Names = ()
    exclude: Names = ()

    start: Day | None = None
    end: Day | None = None
    window: Annotated[Whole, Field(ge=2, le=100_000)] = defaults.WINDOW
    step: Annotated[Whole, Field(ge=1, le=100_000)] = defaults.STEP

    methods: Names = defaults.METHODS
    mu: Annotated[Number, Field(gt=0)] = defaults.MU
    beta: Annotated[Number, Field(ge=0)] = defaults.BETA
    epsilon: Annotated[Number, Field(ge=0)] | Annotated[Literal["auto"], Word] | None = None
    tau: Annotated[Number, Field(ge=0)] | None = None
    operator: Annotated[Literal["adjacency", "laplacian"], Word] = "adjacency"
    bias_on: Annotated[Literal["spectrum", "graph"], Word] | None = None
    covariance: Annotated[Literal["pearson", "ledoit-wolf", "oas"], Word] = "pearson"
    solver: Annotated[Literal["admm", "fista", "cvxpy"], Word] = "admm"
    tol: Annotated[Number, Field(gt=0)] | None = None
    max_iter: Annotated[Whole, Field(ge=1)] | None = None
    swaps: Annotated[Number, Field(ge=0, le=1)] | None = None
    strength: Annotated[Number, Field(ge=0, le=1)] | None = None
    glasso_alpha: Annotated[Number, Field(gt=0)] | None = None
    glasso_beta: Annotated[Number, Field(ge=0)] | None = None
    seed: Annotated[Whole, Field(ge=0, lt=2**32)] = 0

    threshold: str | float = defaults.THRESHOLD
    lag: Annotated[Whole, Field(ge=0, le=100_000)] = defaults.LAG
    cost_bps: Annotated[Number, Field(ge=0, lt=5_000)] = defaults.COST_BPS
    cash_rate: Number = defaults.CASH_RATE

    search: settings.Search = Field(default_factory=settings.FrozenTable)

    def __init__(self, /, **given: Any) -> None:
        try:
            super().__init__(**_with_source(self.known_keys(given)))
        except ValidationError as error:
            raise InputError(settings.describe(error)) from None

    @classmethod
    def known_keys(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return ``given`` under the fields' own spellings, refusing any other key."""
        # First, as a newer format's keys would otherwise be called mistakes.
        settings.check_format(given.get("format", FORMAT), FORMAT)
        fields = settings.spelled_keys(given, ["format", *cls.model_fields])
        settings.check_format(fields.pop("format", FORMAT), FORMAT)
        return fields

    @property
    def rule(self) -> Rule:
        """The threshold rule."""
        return Rule.parse(self.threshold)

    @property
    def timed_methods(self) -> tuple[str, ...]:
        """The methods that have a signal, which is all but ``strategy-i``."""
        return tuple(name for name in self.methods if name != BENCHMARK)

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some fields changed.

        New ``prices`` replace the source and a new ``source`` replaces the prices. Likewise a new
        ``mu`` or ``beta`` lifts the ``epsilon`` or ``tau`` that would stand in its place.
        """
        changes = _with_source(self.known_keys(changes))
        for key, displaced in (("source", "prices"), ("mu", "epsilon"), ("beta", "tau")):
            if key in changes:
                changes.setdefault(displaced, None)
        return type(self)(**{**dict(self), **changes})

    def to_dict(self) -> dict[str, Any]:
        """Return every field as JSON's types; ``Strategy(**fields)`` reads it back."""
        return {"format": FORMAT, **self.model_dump(mode="json")}

    def to_toml(self) -> str:
        """Return a strategy file that `load_strategy` reads back, wherever it is saved."""
        return toml_text(with_paths_from(self, Path.cwd()))

    def __repr_args__(self) -> list[tuple[str, Any]]:
        fields = type(self).model_fields
        return [
            (key, value)
            for key, value in self
            if value != fields[key].get_default(call_default_factory=True)
        ]

    @field_validator("methods")
    @classmethod
    def _check_methods(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return settings.method_names(names)

    @field_validator("threshold", mode="before")
    @classmethod
    def _check_threshold(cls, threshold: Any) -> str | float:
        rule = Rule.parse(threshold)
        return rule.level if rule.kind == "fixed" else str(rule)

    @field_validator("cash_rate")
    @classmethod
    def _check_cash_rate(cls, rate: float) -> float:
        if not -1 < rate < 1:
            raise InputError(f"cash_rate is {rate:g}, but it is a fraction: write 0.03 for 3%.")
        return rate

    @field_validator("search", mode="before")
    @classmethod
    def _check_search(cls, table: Any) -> dict[str, tuple[Any, ...]]:
        return settings.search_table(table, SEARCHABLE, cls)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.start and self.end and self.start >= self.end:
            raise InputError(f"start ({self.start}) must be before end ({self.end}).")
        if self.prices and self.source != "file":
            raise InputError(f"Give prices or source = {self.source!r}, not both.")
        return self


def toml_text(strategy: Strategy) -> str:
    """Return the strategy's file, with its paths as they are."""
    fields = strategy.model_dump(exclude_none=True)
    search = {
        key: ["none" if value is None else value for value in values]
        for key, values in fields.pop("search").items()
    }
    return tomli_w.dumps({"format": FORMAT, **fields, **({"search": search} if search else {})})


def data_paths(strategy: Strategy) -> dict[str, str]:
    """Return the files that the strategy names, by key."""
    return {
        key: path
        for key in PATH_KEYS
        if (path := getattr(strategy, key)) and (key, path) != ("membership", BUILT_IN_MEMBERSHIP)
    }


def with_paths_from(strategy: Strategy, folder: Path) -> Strategy:
    """Return a copy whose relative paths are made absolute, starting from ``folder``."""
    paths = {
        key: os.path.abspath(folder / os.path.expanduser(path))  # noqa: PTH100, PTH111
        for key, path in data_paths(strategy).items()
    }
    return strategy.model_copy(update=paths)


def _with_source(fields: dict[str, Any]) -> dict[str, Any]:
    return {"source": "file", **fields} if fields.get("prices") is not None else fields
