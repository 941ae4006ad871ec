"""``fairfolio backtest``."""

from pathlib import Path
from typing import Annotated

import typer

from fairfolio.cli import terminal
from fairfolio.cli.flags import JsonFlag, Request, strategy_flags
from fairfolio.storage import atomic_folder, check_output_folder


@strategy_flags()
def backtest(
    request: Request,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the tables and the report here.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Value curves, metrics and evidence for each method, beside Strategy I.

    With no strategy and no --prices, it runs demo on a simulated market.

    Example: fairfolio backtest --out results/demo

    Example: fairfolio backtest paper-long --prices prices.csv --threshold walk-forward
    """
    if out is not None:
        check_output_folder(out)

    from fairfolio import backtesting
    from fairfolio.backtesting.display import result_page

    result = backtesting.backtest(request.strategy(), **request.work)
    if out is not None:
        from fairfolio import report

        with atomic_folder(out) as folder:
            result.export(folder)
            report.write_report(result, folder / "report.html")
            report.save_overview(result, folder / "values.png")
    if json:
        terminal.say_json(result.summary())
    else:
        terminal.say_lines(result_page(result).text(terminal.width()))
    if out is not None and request.work["progress"]:
        terminal.complain(f"\nWrote the results to {out}")
