"""``fairfolio tune``."""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from fairfolio.cli import output
from fairfolio.cli.flags import JsonFlag, Request, TradesFlag, VerboseFlag, strategy_flags
from fairfolio.errors import InputError

_FILES = (
    *output.PORTFOLIO_FILES,
    *output.FIRST_PHASE_FILES,
    "forecasts.csv",
    "trials.csv",
    "folds.csv",
    "search.toml",
    "chosen.toml",
)

SEARCH_FLAGS = (
    *("methods", "window", "step", "threshold", "covariance", "mu", "beta", "epsilon", "tau"),
    *("operator", "bias_on", "swaps", "strength", "glasso_alpha", "glasso_beta"),
    *("max_bias", "half_life", "remove_market", "rebalance"),
)
_COMMA_FLAGS = set(SEARCH_FLAGS) - {"methods", "remove_market"}


def _option(placeholder: str | None, text: str, *names: str) -> Any:
    return typer.Option(
        *names, metavar=placeholder, help=text, rich_help_panel="Search", show_default=False
    )


def _as_list(flag: inspect.Parameter) -> inspect.Parameter:
    kind, declared = get_args(flag.annotation)
    several = list[bool] if bool in get_args(kind) else list[str]
    return flag.replace(annotation=Annotated[several | None, declared])


def _repeatable(command: Callable[..., None]) -> Callable[..., None]:
    """Let each searchable flag be given several times, where otherwise the last would win."""
    parameters = [
        _as_list(one) if one.name in SEARCH_FLAGS else one
        for one in inspect.signature(command).parameters.values()
    ]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {one.name: one.annotation for one in parameters}
    return command


@_repeatable
@strategy_flags()
def tune(
    request: Request,
    samples: Annotated[
        int | None, _option("N", "Draw this many trials from the grid, with --seed.")
    ] = None,
    scheme: Annotated[
        str, _option("NAME", "Train on all the past, expanding (default), or rolling.")
    ] = "expanding",
    folds: Annotated[int | None, _option("N", "Test folds. Default: 5.")] = None,
    train_days: Annotated[
        int | None, _option("DAYS", "Days before the first choice. Default: one fold's.")
    ] = None,
    test_days: Annotated[
        int | None, _option("DAYS", "Days between choices, in place of --folds.")
    ] = None,
    rivals: Annotated[
        bool, _option(None, "Show connectivity, absorption, volatility and trend too.", "--rivals")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the tables, the report and chosen.toml here."),
    ] = None,
    trades: TradesFlag = False,
    verbose: VerboseFlag = False,
    json: JsonFlag = False,
) -> None:
    """A parameter search, chosen on the past and scored on what followed.

    It tries the values in the strategy's search table. A flag such as --window replaces its row.

    Repeat the flag or use commas to try several methods, windows, steps, penalties or thresholds.

    Example: fairfolio tune --out results/tuned

    Example: fairfolio tune --prices prices.csv --method corr --window 63,157 --rivals
    """
    files = [*_FILES, *output.trade_files(trades, out)]
    options: dict[str, Any] = {
        key: _values(key, given) if key in _COMMA_FLAGS else given
        for key, given in request.overrides.items()
    }

    from fairfolio import tuning
    from fairfolio.tuning.grid import searched_strategy

    if out is not None:
        request.check_output(
            out, files, searched_strategy(request.name, None, options), kind="tuning"
        )
    options |= {"scheme": scheme.lower(), "train_days": train_days, "test_days": test_days}
    options |= {"samples": samples, "folds": folds, "rivals": rivals}
    result = tuning.tune(request.name, allow_code=request.allow_code, **options, **request.work)
    if out is not None:
        output.write_folder(result, out, request.work["progress"], trades=trades)
    output.print_result(result, json, verbose)


def _values(key: str, given: list[str]) -> list[str]:
    for text in given:
        if re.search(r",0\d|^-?0,\d+$", text):
            raise InputError(
                f"--{key.replace('_', '-')} {text} looks like a decimal comma, but commas separate "
                "values. Write decimals with a point, or repeat the flag."
            )
    return [value.strip() for text in given for value in text.split(",") if value.strip()]
