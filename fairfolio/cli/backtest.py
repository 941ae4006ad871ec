"""``fairfolio backtest``."""

from pathlib import Path
from typing import Annotated

import typer

from fairfolio.cli import terminal
from fairfolio.cli.flags import JsonFlag, Request, TradesFlag, strategy_flags
from fairfolio.errors import InputError
from fairfolio.storage.folders import atomic_folder

# What a backtest and a search both write.
RESULT_FILES = (
    "positions.csv",
    "values.csv",
    "spells.csv",
    "blend.csv",
    "phases.csv",
    "years.csv",
    "summary.json",
    "NOTES.txt",
    "report.html",
)
_FILES = (*RESULT_FILES, "signals.csv", "strategy.toml", "values.png")


@strategy_flags()
def backtest(
    request: Request,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the tables and the report here.")
    ] = None,
    trades: TradesFlag = False,
    json: JsonFlag = False,
) -> None:
    """Value curves, metrics and evidence for each method, beside Strategy I.

    With no strategy and no --prices, it runs demo on a simulated market.

    Example: fairfolio backtest --out results/demo

    Example: fairfolio backtest paper-long --prices prices.csv --threshold walk-forward
    """
    files, strategy = [*_FILES, *trade_files(trades, out)], request.strategy()
    if out is not None:
        request.check_output(out, files, strategy, kind="backtest")

    from fairfolio import backtesting
    from fairfolio.backtesting.display import next_steps, result_page
    from fairfolio.results.export import OPTIONAL_FILES

    result = backtesting.backtest(strategy, **request.work)
    if out is not None:
        from fairfolio import report

        with atomic_folder(out, replaces=OPTIONAL_FILES) as folder:
            result.export(folder, trades=trades)
            report.write_report(result, folder / "report.html")
            report.save_overview(result, folder / "values.png")
    if json:
        terminal.say_json(result.summary())
    else:
        terminal.say_page(result_page(result), next_steps(result), out)
    if out is not None and request.work["progress"]:
        terminal.complain(f"\nWrote the results to {out}")


def trade_files(trades: bool, out: Path | None) -> list[str]:
    """Return the files that ``--trades`` adds."""
    if trades and out is None:
        raise InputError("--trades writes trades.csv. Add --out DIR.")
    return ["trades.csv"] if trades else []
