"""``fairfolio reproduce``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fairfolio.cli import terminal
from fairfolio.cli.flags import JsonFlag
from fairfolio.errors import InputError
from fairfolio.storage.folders import check_output_folder

SYNTHETIC = ("group-vs-individual", "graph-size", "biased-data", "imbalanced-groups")
MARKET = "market"

_FORMAT = 1
_NAMES = f"{', '.join(SYNTHETIC)} or {MARKET}"


def _market_flag(placeholder: str, text: str) -> Any:
    return typer.Option(metavar=placeholder, help=text, rich_help_panel="Market study")


def reproduce(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="NAME",
            help=f"{_NAMES}. Default: the first four, and {MARKET} too if --prices is given.",
            show_default=False,
        ),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Use the paper's sizes for the synthetic graphs.")
    ] = False,
    trials: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Graphs a point. Default: 5, or 10 with --full."),
    ] = None,
    bias_share: Annotated[
        float | None,
        typer.Option(
            metavar="X", min=0, help="Hold the bias to X times ST's, at most. Default: 0.5."
        ),
    ] = None,
    equal_bias: Annotated[
        bool,
        typer.Option(
            "--equal-bias", help="Bring every method to that bias, in place of using tau."
        ),
    ] = False,
    seed: Annotated[
        int, typer.Option(metavar="N", min=0, max=2**32 - 1, help="Seed of every random draw.")
    ] = 0,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Local workers. Default: all cores.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the tables and figures here.")
    ] = None,
    json: JsonFlag = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no progress.")] = False,
    prices: Annotated[
        str | None, _market_flag("PATH", "A price file or folder. Default: download from Yahoo.")
    ] = None,
    sectors: Annotated[
        str | None, _market_flag("PATH", "Ticker and sector table. Default: S&P 500 GICS sectors.")
    ] = None,
    membership: Annotated[
        str | None, _market_flag("PATH", "Ticker, start, end table; or sp500 for the built-in one.")
    ] = None,
    date_order: Annotated[
        str | None, _market_flag("dmy|mdy", "How to read a date such as 03/04/2020.")
    ] = None,
    decimal: Annotated[str | None, _market_flag(".|,", "The decimal mark of the prices.")] = None,
    encoding: Annotated[
        str | None, _market_flag("NAME", "The files' text encoding, such as cp1252.")
    ] = None,
) -> None:
    """The paper's experiments: four on synthetic graphs, and its study of the S&P 500.

    Example: fairfolio reproduce --equal-bias --out results/paper

    Example: fairfolio reproduce market --prices prices.csv --out results/paper
    """
    files: dict[str, Any] = {
        **{"prices": prices, "sectors": sectors, "membership": membership},
        **{"date_order": date_order, "decimal": decimal, "encoding": encoding},
    }
    draws: dict[str, Any] = {
        **{"full": full or None, "trials": trials},
        **{"bias_share": bias_share, "equal_bias": equal_bias or None},
    }
    names = _chosen(name, _given(draws), _given(files))
    if out is not None:
        written = [file for each in names for file in _output_files(each, equal_bias)]
        check_output_folder(out, written, [prices, sectors, membership])

    from fairfolio import experiments

    work: dict[str, Any] = {"seed": seed, "jobs": jobs, "progress": not quiet}
    summaries = {}
    for each in names:
        result = (
            experiments.run_market_study(**files, **work)
            if each == MARKET
            else experiments.run_experiment(each, **_given(draws), **work)
        )
        if out is not None:
            result.export(out)
        if json:
            summaries[each] = result.summary()
        else:
            terminal.say_lines(f"{result!r}\n")
    if json:
        terminal.say_json({"format": _FORMAT, "experiments": summaries})
    if not quiet:
        terminal.complain(
            f"Wrote the results to {out}" if out else "Add --out DIR for the tables and figures."
        )


def _output_files(name: str, equal_bias: bool) -> list[str]:
    """Return the files that an experiment exports, relative to the output folder."""
    if name != MARKET:
        stem = name + "-equal-bias" * equal_bias
        return [stem + ending for ending in (".csv", "-trials.csv", ".json", ".png")]
    tables = ("signals.csv", "positions.csv", "values.csv")
    backtest = (*tables, "summary.json", "strategy.toml", "NOTES.txt")
    periods = ("market-short", "market-long")
    folders = [f"{period}/{run}" for period in periods for run in ("hindsight", "tradable")]
    return [
        *("market.csv", "market.json"),
        *(f"{period}.png" for period in periods),
        *(f"{folder}/{file}" for folder in folders for file in backtest),
    ]


def _given(flags: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in flags.items() if value is not None}


def _chosen(name: str | None, draws: dict[str, Any], files: dict[str, Any]) -> tuple[str, ...]:
    """Return the experiments to run, refusing a flag that none of them would read."""
    names: tuple[str, ...]
    if name is None:
        # The market goes first, so that a fault in the user's files shows at once.
        names = (MARKET, *SYNTHETIC) if "prices" in files else SYNTHETIC
    else:
        names = (name.strip().lower().replace("_", "-"),)
        if names[0] not in (*SYNTHETIC, MARKET):
            raise InputError(f"Unknown experiment {name!r}. Choose {_NAMES}.")
    if files and MARKET not in names:
        flag = next(iter(files)).replace("_", "-")
        raise InputError(
            f"--{flag} is for the market study. Drop it, or run: fairfolio reproduce {MARKET}"
        )
    if draws and names == (MARKET,):
        flag = next(iter(draws)).replace("_", "-")
        raise InputError(f"--{flag} is for the synthetic experiments. Drop it, or name one.")
    return names
