"""``fairfolio backtest``."""

from fairfolio.cli import output
from fairfolio.cli.flags import JsonFlag, OutFlag, Request, TradesFlag, VerboseFlag, strategy_flags

_FILES = (
    *output.PORTFOLIO_FILES,
    *output.FIRST_PHASE_FILES,
    "forecasts.csv",
    "signals.csv",
    "strategy.toml",
)


@strategy_flags()
def backtest(
    request: Request,
    out: OutFlag = None,
    trades: TradesFlag = False,
    verbose: VerboseFlag = False,
    json: JsonFlag = False,
) -> None:
    """Value curves, metrics and evidence for each method, beside Strategy I.

    With no strategy and no --prices, it runs demo on a simulated market.

    Example: fairfolio backtest --out results/demo

    Example: fairfolio backtest paper-long --prices prices.csv --threshold walk-forward
    """
    files, strategy = [*_FILES, *output.trade_files(trades, out)], request.strategy()
    if out is not None:
        request.check_output(out, files, strategy, kind="backtest")

    from fairfolio import backtesting

    result = backtesting.backtest(strategy, **request.work)
    if out is not None:
        output.write_folder(result, out, request.work["progress"], trades=trades)
    output.print_result(result, json, verbose)
