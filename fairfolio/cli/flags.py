"""The flags that describe a strategy, declared once for every command that takes one."""

import functools
import inspect
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fairfolio import defaults
from fairfolio.storage.folders import check_output_folder

if TYPE_CHECKING:
    from fairfolio.strategy import Strategy

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON alone on standard output.")]

TradesFlag = Annotated[bool, typer.Option("--trades", help="Also write trades.csv to --out.")]

VerboseFlag = Annotated[bool, typer.Option("--verbose", help="Print every table.")]

OutFlag = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write the tables and the report here.")
]

_SPELLINGS = {
    "methods": "--method",
    "columns": "--column",
    "remove_market": "--remove-market/--keep-market",
}

_Command = Callable[..., None]


@dataclass(frozen=True)
class Request:
    """What the shared flags asked for.

    ``overrides`` holds only the flags that were given, under their strategy keys. ``work`` holds
    the keyword arguments ``jobs``, ``scheduler``, ``cache`` and ``progress``.
    """

    name: str | None
    overrides: dict[str, Any]
    work: dict[str, Any]
    allow_code: bool = False

    def strategy(self) -> "Strategy":
        """Return the named strategy with the flags applied."""
        from fairfolio.strategy import load_strategy

        given = dict(self.overrides)
        if "threshold" in given:  # As with any other flag, the last one for a label wins.
            given["threshold"] = dict(text.rpartition("=")[::2] for text in given["threshold"])
        return load_strategy(self.name, allow_code=self.allow_code, **given)

    def check_output(
        self,
        out: Path,
        names: Iterable[str],
        strategy: "Strategy",
        *,
        kind: str | None = None,
        also_read: Iterable[str] = (),
    ) -> None:
        """Refuse, before any work, a folder in which these files would replace the user's own."""
        from fairfolio.strategy.paths import data_paths

        own = [] if self.name is None else [self.name, f"{self.name}.toml"]
        # The columns of a signal file join the settings only once that file is read.
        text = None if strategy.signal else strategy.to_toml()
        inputs = [*own, *data_paths(strategy), *also_read]
        check_output_folder(out, names, inputs, kind=kind, strategy_text=text)


def strategy_flags(without: Collection[str] = ()) -> Callable[[_Command], _Command]:
    """Give a command the shared flags; its first parameter receives them as a `Request`.

    ``without`` names the strategy keys that mean nothing to this command.
    """

    def decorate(command: _Command) -> _Command:
        own = list(inspect.signature(command, eval_str=True).parameters.values())[1:]
        shared = [flag for flag in _FLAGS if flag.name not in without]

        @functools.wraps(command)
        def run(**given: Any) -> None:
            extra = {parameter.name: given.pop(parameter.name) for parameter in own}
            name, allow_code = given.pop("strategy"), given.pop("allow_code")
            work = {
                "jobs": given.pop("jobs"),
                "scheduler": given.pop("scheduler"),
                "cache": not given.pop("no_cache"),
                "progress": not given.pop("quiet"),
            }
            overrides = {key: value for key, value in given.items() if value not in (None, [])}
            command(Request(name, overrides, work, allow_code), **extra)

        parameters = [one.replace(kind=one.KEYWORD_ONLY) for one in (*shared, *own)]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {one.name: one.annotation for one in parameters}
        return run

    return decorate


def _parameter(key: str, kind: Any, declared: Any) -> inspect.Parameter:
    if kind is bool:
        annotation, default = Annotated[bool, declared], False
    else:
        annotation, default = Annotated[kind | None, declared], None
    return inspect.Parameter(
        key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _panel(title: str, *rows: tuple[str, Any, str | None, str]) -> list[inspect.Parameter]:
    """Declare flags from rows of strategy key, type, placeholder and help."""
    return [
        _parameter(
            key,
            kind,
            typer.Option(
                _SPELLINGS.get(key) or "--" + key.replace("_", "-"),
                metavar=placeholder,
                help=text,
                rich_help_panel=title,
                show_default=False,
            ),
        )
        for key, kind, placeholder, text in rows
    ]


_METHODS = (
    "Repeatable: fst-c-group, fst-c-node, st, fst-v-group, fst-v-node, st-v, st-rewire, "
    "st-balance, fair-glasso, corr, connectivity, absorption, volatility, trend; or "
    "FILE.py:NAME for your own function or estimator. strategy-i is "
    f"always added. Default: {', '.join(defaults.METHODS)}."
)
_THRESHOLDS = (
    "walk-forward, hindsight, quantile:Q, position or a number; or LABEL=RULE for one method. "
    f"Repeatable. Default: {defaults.THRESHOLD}."
)
_WARM_UP = f"Periods for which a learned rule always invests. Default: {defaults.WARM_UP}."
_RISK_ON = (
    "What investing holds: equal (default), inverse-volatility, min-variance, peripheral, cash, "
    "a ticker, SPY=0.6,IEF=0.4, a file of weights, proportional:FILE or FILE.py:NAME."
)
COLUMNS_HELP = "Name the date, id, ticker, value, factor or sector column. Repeatable."
GROUP_BY_HELP = "The sector table's column to group by, such as Industry."
VALUES_HELP = "prices, returns, percent-returns, log-returns or gross-returns."
TABLE_HELP = "Which of the price file's stacked tables, by number or title. Default: the first."
SIGNAL_HELP = "Add each column of a dated table as a method, or FILE:COLUMN for one. Repeatable."
KNOWN_AFTER_HELP = (
    "Calendar days from a signal's date until it was known, or LABEL=DAYS. Repeatable."
)
RATE_UNIT_HELP = "Of dated rates: fraction or percent a year, daily-fraction or daily-percent."
ASSET_VALUES_HELP = "As --values, for the assets."
_PHASES = "Staggered copies of the schedule to blend. Default: auto, up to 5 if that is quick."
_COVARIANCES = "pearson (default), spearman, spatial-sign, ledoit-wolf or oas."
_CASH_RATE = "Yearly interest, 0.03 for 3%, or dated rates as FILE or FILE:COLUMN. Default: 0."
_STRATEGY = "A TOML file, or demo, century, paper-short, paper-long or sp500. Flags override it."

# Values stay text, so that a flag and a file get the same checks and the same messages.
_FLAGS = [
    _parameter("strategy", str, typer.Argument(metavar="STRATEGY", help=_STRATEGY)),
    *_panel(
        "Market",
        ("prices", str, "PATH", "A price file, or a folder with a file a ticker."),
        ("source", str, "NAME", "sample, yahoo or french, in place of --prices."),
        ("sectors", str, "PATH", "Ticker and sector table. Default: S&P 500 GICS sectors."),
        ("membership", str, "PATH", "Ticker, start, end table; or sp500 for the built-in one."),
        ("only", list[str], "SECTOR", "Keep this sector. Repeatable."),
        ("exclude", list[str], "TICKER", "Leave this stock out. Repeatable."),
        ("date_order", str, "dmy|mdy", "How to read a date such as 03/04/2020."),
        ("decimal", str, ".|,", "The files' decimal mark."),
        ("encoding", str, "NAME", "The files' text encoding, such as cp1252."),
        ("columns", list[str], "ROLE=NAME", COLUMNS_HELP),
        ("values", str, "KIND", VALUES_HELP),
        ("timezone", str, "ZONE", "The exchange's zone, for timestamps saved in another."),
        ("group_by", str, "COLUMN", GROUP_BY_HELP),
        ("table", str, "N|WORDS", TABLE_HELP),
    ),
    *_panel(
        "Timing",
        ("start", str, "DATE", "First decision date; earlier rows feed the window."),
        ("end", str, "DATE", "Last valuation date, inclusive."),
        ("window", str, "DAYS", f"Returns behind each graph. Default: {defaults.WINDOW}."),
        ("step", str, "DAYS", f"Trading days between decisions. Default: {defaults.STEP}."),
        ("rebalance", str, "WHEN", "monday to friday, monthly or quarterly, in place of --step."),
        ("phases", str, "N|auto", _PHASES),
    ),
    *_panel(
        "Methods",
        ("methods", list[str], "NAME", _METHODS),
        ("signal", list[str], "FILE", SIGNAL_HELP),
        ("known_after", list[str], "DAYS", KNOWN_AFTER_HELP),
        ("mu", str, "X", f"Weight of the fit. Default: {defaults.MU}."),
        ("beta", str, "X", f"Weight of the bias. Default: {defaults.BETA}."),
        ("epsilon", str, "X|auto", "Bound on the fit, in place of --mu."),
        ("tau", str, "X", "Bound on the bias, in place of --beta."),
        ("max_bias", str, "X", "Bound on b itself, in place of --beta or --tau."),
        ("operator", str, "NAME", "adjacency (default) or laplacian."),
        ("bias_on", str, "NAME", "For fst-v-*: spectrum (default) or graph."),
        ("covariance", str, "NAME", _COVARIANCES),
        ("half_life", str, "DAYS", "Halve a day's weight in the window every so many days."),
        ("remove_market", bool | None, None, "Regress each stock on the mean return first."),
        ("solver", str, "NAME", "admm (default), fista or cvxpy."),
        ("tol", str, "X", "The solver's tolerance."),
        ("max_iter", str, "N", "The solver's limit on iterations."),
        ("swaps", str, "SHARE", "For st-rewire: the share of node pairs to swap."),
        ("strength", str, "X", "For st-balance: from 0 to 1."),
        ("glasso_alpha", str, "X", "For fair-glasso: weight of sparsity."),
        ("glasso_beta", str, "X", "For fair-glasso: weight of the bias."),
        ("seed", str, "N", "Seed of st-rewire and of resampling. Default: 0."),
    ),
    *_panel(
        "Trading",
        ("threshold", list[str], "RULE", _THRESHOLDS),
        ("warm_up", str, "N", _WARM_UP),
        ("lag", str, "DAYS", f"Trading days from decision to trade. Default: {defaults.LAG}."),
        ("cost_bps", str, "X", f"Basis points of value traded. Default: {defaults.COST_BPS:g}."),
        ("cash_rate", str, "X|FILE", _CASH_RATE),
        ("rate_unit", str, "UNIT", RATE_UNIT_HELP),
        ("risk_on", str, "WEIGHTS", _RISK_ON),
        ("risk_off", str, "WEIGHTS", "What is held otherwise, in the same forms. Default: cash."),
        ("assets", str, "PATH", "Prices of funds that can be held but are not in the graphs."),
        ("asset_values", str, "KIND", ASSET_VALUES_HELP),
        ("benchmark", str, "TICKER", "Also show this ticker, bought once and held."),
        ("borrow_bps", str, "X", "Yearly fee on short positions, in basis points. Default: 0."),
        ("delisting_return", str, "X", "Return of a holding whose prices end. Default: 0."),
    ),
    *_panel(
        "Work",
        ("jobs", int, "N", "Local workers. Default: all cores."),
        ("scheduler", str, "ADDRESS", "A Dask scheduler, in place of local workers."),
        ("no_cache", bool, None, "Neither read nor write cached graphs."),
        ("allow_code", bool, None, "Let a strategy file run the Python files that it names."),
        ("quiet", bool, None, "Show no progress."),
    ),
]


def value_option(placeholder: str, text: str) -> Any:
    """Declare a command's own flag that takes a value, with no default shown in the help."""
    return typer.Option(metavar=placeholder, help=text, show_default=False)
