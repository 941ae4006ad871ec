"""``fairfolio signal``."""

from fairfolio.cli import output
from fairfolio.cli.flags import JsonFlag, Request, strategy_flags


@strategy_flags()
def signal(request: Request, json: JsonFlag = False) -> None:
    """The decision and the target weights as of the latest close, and why.

    It is the decision that a backtest makes on that date. Between decision dates, the last stands.

    Example: fairfolio signal --prices prices.csv --method fst-c-group --json
    """
    from fairfolio.backtesting import latest_signal

    latest = latest_signal(request.strategy(), **request.work)
    output.print_result(latest, json, verbose=False)
