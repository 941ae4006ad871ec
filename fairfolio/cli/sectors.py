"""``fairfolio sectors``."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from fairfolio.cli import terminal
from fairfolio.cli.flags import TRADING_FLAGS, JsonFlag, Request, strategy_flags
from fairfolio.errors import FairfolioWarning, InputError
from fairfolio.storage.folders import atomic_folder

_TABLES = ("affinity.csv", "misfits.csv", "neighbors.csv", "cohesion.csv", "scores.csv")
_FILES = (*_TABLES, "sectors.json", "report.html")
_NEXT_STEPS = ["Judge another grouping, such as industries: add --group-by COLUMN."]


@strategy_flags(without=TRADING_FLAGS)
def sectors(
    request: Request,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the tables and the report here.")
    ] = None,
    band: Annotated[
        bool, typer.Option("--band", help="Add a band around the bias, by solving again.")
    ] = False,
    resamples: Annotated[
        int | None, typer.Option(metavar="N", help="Solves a date for --band. Default: 20.")
    ] = None,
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
        from fairfolio.report import write_report

        with atomic_folder(out) as folder:
            study.export(folder)
            write_report(study, folder / "report.html")
    if json:
        terminal.say_json(study.summary())
    else:
        terminal.say_page(study.page(), _NEXT_STEPS, out)
    if out is not None and request.work["progress"]:
        terminal.complain(f"\nWrote the results to {out}")
