"""``fairfolio show`` and ``fairfolio compare``."""

from pathlib import Path
from typing import Annotated

import typer

from fairfolio.cli import output
from fairfolio.cli.flags import JsonFlag, OutFlag, VerboseFlag
from fairfolio.storage.folders import atomic_folder, check_output_folder


def show(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="An output folder or a saved file.")],
    out: OutFlag = None,
    verbose: VerboseFlag = False,
    json: JsonFlag = False,
) -> None:
    """Print an earlier run, or write its report again. Nothing is solved.

    Example: fairfolio show results/demo --verbose
    """
    from fairfolio.saved import load_result

    result = load_result(path)
    if out is not None and out.expanduser().resolve() == path.expanduser().resolve():
        # The tables there are already this result's, and may hold more than it can write again.
        with atomic_folder(out) as folder:
            output.write_pages(result, folder)
    elif out is not None:
        output.write_folder(result, out, announce=True)
    output.print_result(result, json, verbose)


def compare(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Output folders or saved files.")
    ],
    out: OutFlag = None,
    verbose: VerboseFlag = False,
    json: JsonFlag = False,
) -> None:
    """Set earlier runs side by side, with a p-value that allows for all of them.

    Example: fairfolio compare results/short results/long
    """
    if out is not None:
        check_output_folder(out, [*output.PORTFOLIO_FILES, "settings.csv"], kind="comparison")

    from fairfolio import saved

    result = saved.compare(*paths)
    if out is not None:
        output.write_folder(result, out, announce=True)
    output.print_result(result, json, verbose)
