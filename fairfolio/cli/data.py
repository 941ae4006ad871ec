"""``fairfolio data``."""

import typer

from fairfolio.cli.data_check import check
from fairfolio.cli.data_fetch import fetch

app = typer.Typer(
    no_args_is_help=True,
    help="Download prices into the cache, or report on their quality.\n\n"
    "Example: fairfolio data fetch paper-long",
)
app.command()(fetch)
app.command()(check)
