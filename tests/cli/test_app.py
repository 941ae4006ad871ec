import re
import subprocess
import sys

import pytest
import typer

from fairfolio import Strategy, __version__
from fairfolio.backtesting import METHODS
from fairfolio.cli import main
from fairfolio.cli.app import app
from fairfolio.paths import bundled


def commands(group=None, path=()):
    group = group or typer.main.get_command(app)
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*path, name))
        else:
            yield (*path, name)


def flags_of(command):
    return {flag.name: flag for flag in typer.main.get_command(app).commands[command].params}


def modules_imported_by(command_lines):
    script = (
        "import sys; from fairfolio.cli import main\n"
        f"for words in {command_lines}: assert main(words) == 0\n"
        "sys.stderr.write(' '.join(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    return set(run.stderr.split())


def test_help_imports_no_numerical_library():
    heavy = {"numpy", "scipy", "pandas", "sklearn", "numba", "cvxpy", "matplotlib", "pyarrow"}
    assert not heavy & modules_imported_by([[*words, "--help"] for words in [(), *commands()]])


def test_a_backtest_that_solves_no_graph_does_not_import_scikit_learn():
    words = ["backtest", "--method", "corr", "--step", "50", "--threshold", "0", "--quiet"]
    assert {"pandas", "sklearn", "scipy.stats"} & modules_imported_by([words]) == {"pandas"}


@pytest.mark.parametrize("command", list(commands()), ids=" ".join)
def test_every_commands_help_has_an_example(command, capsys):
    assert main([*command, "--help"]) == 0
    after = capsys.readouterr().out.partition("Example")[2]
    assert f"fairfolio {' '.join(command)}" in after


@pytest.mark.parametrize("command", [(), ("data",), *commands()], ids=" ".join)
def test_no_switch_seems_to_take_a_value(command, capsys):
    assert main([*command, "--help"]) == 0
    assert "<bool>" not in capsys.readouterr().out


def test_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"fairfolio {__version__}\n"


def test_no_arguments_show_the_commands(capsys):
    assert main([]) == 0
    assert "backtest" in capsys.readouterr().out


def test_a_mistyped_command_gets_a_suggestion(capsys):
    assert main(["backtst"]) == 2
    assert "backtest" in capsys.readouterr().err


def test_every_setting_has_a_flag():
    unflagged = set(Strategy.model_fields) - set(flags_of("backtest"))
    assert unflagged == {"name", "description", "tuned_until", "definitions", "search"}


def test_help_names_every_method_and_bundled_strategy():
    flags = flags_of("backtest")
    assert set(METHODS) <= set(re.findall(r"[\w-]+", flags["methods"].help))
    assert all(path.stem in flags["strategy"].help for path in bundled("strategies").glob("*.toml"))
