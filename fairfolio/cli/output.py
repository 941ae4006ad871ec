"""Printing a result and writing its folder, as every command does."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from fairfolio.cli import terminal
from fairfolio.errors import InputError
from fairfolio.storage.folders import atomic_folder

if TYPE_CHECKING:
    from fairfolio.results.result import Result

# These are checked before any work. The rest of a result's files are checked as they are written.
RESULT_FILES = ("result.zip", "report.html")
PORTFOLIO_FILES = (
    *("stats.csv", "blend.csv", "phases.csv", "years.csv"),
    *("summary.json", "NOTES.txt", "values.png", *RESULT_FILES),
)
FIRST_PHASE_FILES = ("positions.csv", "values.csv", "spells.csv")


def trade_files(trades: bool, out: Path | None) -> list[str]:
    """Return the files that ``--trades`` adds."""
    if trades and out is None:
        raise InputError("--trades writes trades.csv. Add --out DIR.")
    return ["trades.csv"] if trades else []


def write_folder(result: "Result", out: Path, announce: bool, **options: bool) -> None:
    """Write a result's files and its report. ``options`` are those of its ``export``."""
    with atomic_folder(out, replaces=result.optional_files, kind=result.kind) as folder:
        result.export(folder, **options)
        write_pages(result, folder)
    if announce:
        terminal.complain(f"Wrote the results to {out}")


def write_pages(result: "Result", folder: Path) -> None:
    """Write the report, and the picture of any value curves."""
    from fairfolio import report
    from fairfolio.results.portfolios import PortfolioResult

    report.write_report(result, folder / "report.html")
    if isinstance(result, PortfolioResult):
        report.save_overview(result, folder / "values.png")


def print_result(result: "Result", json: bool, verbose: bool) -> None:
    """Print the summary or the page, which ends with the verdict."""
    if json:
        terminal.say_json(result.summary())
        return
    page = result.page(verbose)
    if verbose:
        page = replace(page, lists=page.lists | {"Next": result.next_steps()})
    terminal.say_lines(page.text(terminal.width()))
