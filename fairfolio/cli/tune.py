"""``fairfolio tune``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fairfolio.cli import output
from fairfolio.cli.flags import JsonFlag, Request, TradesFlag, VerboseFlag, strategy_flags
from fairfolio.cli.lists import listed_overrides, repeatable

_FILES = (
    *output.PORTFOLIO_FILES,
    *output.FIRST_PHASE_FILES,
    "forecasts.csv",
    "trials.csv",
    "folds.csv",
    "search.toml",
    "chosen.toml",
)


def _option(placeholder: str | None, text: str, *names: str) -> Any:
    return typer.Option(
        *names, metavar=placeholder, help=text, rich_help_panel="Search", show_default=False
    )


@repeatable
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
    options = listed_overrides(request)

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
