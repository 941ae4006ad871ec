"""The list of commands."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from fairfolio._version import __version__
from fairfolio.cli.backtest import backtest
from fairfolio.cli.data import app as data
from fairfolio.cli.graphs import graphs
from fairfolio.cli.help_order import in_help_order
from fairfolio.cli.reproduce import reproduce
from fairfolio.cli.robustness import robustness
from fairfolio.cli.saved import compare, show
from fairfolio.cli.sectors import sectors
from fairfolio.cli.signal import signal
from fairfolio.cli.tune import tune


class _BareSwitches:
    """Typer's help shows <bool> beside a switch, as if it took a value."""

    def get_params(self, ctx: Any) -> Any:
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _Command(_BareSwitches, TyperCommand):
    def get_params(self, ctx: Any) -> Any:
        return in_help_order(self.name, super().get_params(ctx))


class _Group(_BareSwitches, TyperGroup):
    pass


app = typer.Typer(cls=_Group, add_completion=False, pretty_exceptions_enable=False)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"fairfolio {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def fairfolio(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Backtests on fair graphs of stocks: invest while edges keep within sectors.

    Example: fairfolio backtest demo --out results/demo
    """


app.command()(backtest)
app.command()(tune)
app.command()(robustness)
app.command()(signal)
app.command()(show)
app.command()(compare)
app.command()(graphs)
app.command()(sectors)
app.command()(reproduce)
app.add_typer(data, name="data", cls=_Group)
for command in (*app.registered_commands, *data.registered_commands):
    command.cls = _Command
