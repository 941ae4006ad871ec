"""``fairfolio sectors``."""

import warnings
from typing import Annotated, Any

import typer

from fairfolio.cli import output
from fairfolio.cli.flags import JsonFlag, OutFlag, Request, VerboseFlag, strategy_flags
from fairfolio.defaults import TRADING_KEYS
from fairfolio.errors import FairfolioWarning, InputError

_TABLES = ("affinity.csv", "misfits.csv", "neighbors.csv", "cohesion.csv", "scores.csv")
_FILES = (*_TABLES, "sectors.json", *output.RESULT_FILES)


@strategy_flags(without=TRADING_KEYS)
def sectors(
    request: Request,
    out: OutFlag = None,
    band: Annotated[
        bool, typer.Option("--band", help="Add a band around the bias, by solving again.")
    ] = False,
    resamples: Annotated[
        int | None, typer.Option(metavar="N", help="Solves a date for --band. Default: 20.")
    ] = None,
    verbose: VerboseFlag = False,
    json: JsonFlag = False,
) -> None:
    """Which stocks fit their sectors, and how closely the sectors hold together.

    The method is st unless you name others: then the first is studied, and all are scored.
    With no strategy and no --prices, it runs on a simulated market.

    Example: fairfolio sectors --out results/sectors

    Example: fairfolio sectors --prices prices.csv --start 2022-01-01 --rebalance monthly
    """
    if resamples is not None and not band:
        raise InputError("--resamples sets the work behind the band. Add --band.")
    strategy = request.strategy()
    if out is not None:
        request.check_output(out, _FILES, strategy, kind="sectors")

    from fairfolio.sectors import sector_study

    # Methods that a flag names are studied, while those of a strategy give way to st.
    named: dict[str, Any] = {"methods": strategy.methods} if "methods" in request.overrides else {}
    # The study lists its own warnings.
    with warnings.catch_warnings(action="ignore", category=FairfolioWarning):
        study = sector_study(strategy, band=band, resamples=resamples, **request.work, **named)
    if out is not None:
        output.write_folder(study, out, request.work["progress"])
    output.print_result(study, json, verbose)
