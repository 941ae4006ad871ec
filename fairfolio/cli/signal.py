"""``fairfolio signal``."""

from pathlib import Path
from typing import Annotated

from fairfolio.cli import output
from fairfolio.cli.flags import (
    JsonFlag,
    OutFlag,
    Request,
    VerboseFlag,
    strategy_flags,
    value_option,
)

_FILES = ("weights.csv", "summary.json", "NOTES.txt", *output.RESULT_FILES)


@strategy_flags()
def signal(
    request: Request,
    holdings: Annotated[
        Path | None, value_option("FILE", "The account's tickers and shares, for orders.")
    ] = None,
    cash: Annotated[
        float | None, value_option("AMOUNT", "The account's cash, for orders. Default: 0.")
    ] = None,
    out: OutFlag = None,
    verbose: VerboseFlag = False,
    json: JsonFlag = False,
) -> None:
    """The decision, the target weights and any orders as of the latest close.

    It is the decision that a backtest makes on that date. Between decision dates, the last stands.
    With --holdings or --cash, it lists whole-share orders for the first method. It sends none.

    Example: fairfolio signal --prices prices.csv --method fst-c-group --json

    Example: fairfolio signal chosen.toml --holdings positions.csv --cash 2500 --out today
    """
    from fairfolio.backtesting import latest_signal
    from fairfolio.backtesting.latest_result import with_orders
    from fairfolio.backtesting.markets import conventions_of
    from fairfolio.data.readers.holdings import read_holdings

    strategy, ordering = request.strategy(), holdings is not None or cash is not None
    if out is not None:
        files = [*_FILES, "orders.csv"] if ordering else _FILES
        also_read = [] if holdings is None else [str(holdings)]
        request.check_output(out, files, strategy, kind="signal", also_read=also_read)
    held = read_holdings(holdings, conventions_of(strategy))
    latest = latest_signal(strategy, **request.work)
    if ordering:
        latest = with_orders(latest, held, cash or 0.0)
    if out is not None:
        output.write_folder(latest, out, request.work["progress"])
    output.print_result(latest, json, verbose)
