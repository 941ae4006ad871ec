"""The command line. Commands import numerical libraries only when they run."""

import os
import sys
import warnings
from collections.abc import Sequence

from fairfolio.errors import FairfolioError, InputError
from fairfolio.phrases import naming_flags
from fairfolio.runtime.interrupts import stop_on_interrupt

# An import can swallow Ctrl-C, and these take long enough for one to arrive.
with stop_on_interrupt():
    import typer

    from fairfolio.cli.app import app
    from fairfolio.cli.terminal import complain

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0, 2 for bad input, 130 for Ctrl-C, or else 1."""
    try:
        with stop_on_interrupt():
            return _run(list(sys.argv[1:] if arguments is None else arguments))
    except KeyboardInterrupt:
        return 130


def _run(words: list[str]) -> int:
    try:
        # The inner block keeps an error that Ctrl-C caused from being reported as a failure.
        with stop_on_interrupt(), naming_flags(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *where: complain(f"Warning: {message}")
            return app(words or ["--help"], prog_name="fairfolio", standalone_mode=False) or 0
    except typer.TyperException as error:
        if message := error.format_message().strip():
            complain(f"Error: {message}\nAdd --help to see the options.")
        return error.exit_code
    except FairfolioError as error:
        complain(f"Error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except typer.Abort:
        return 130
    except MemoryError:
        complain("Error: Out of memory. Choose fewer stocks with --only, or fewer --jobs.")
        return 1
    except Exception as error:
        if os.environ.get("FAIRFOLIO_DEBUG"):
            raise
        complain(
            f"Error: Unexpected {type(error).__name__}: {error}\n"
            "Run again with FAIRFOLIO_DEBUG=1 to see where."
        )
        return 1
