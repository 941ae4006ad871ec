import re

import pytest

from fairfolio.cli import main

STRATEGY_COMMANDS = ["backtest", "tune", "robustness", "signal", "graphs", "sectors"]


@pytest.fixture
def panels(capsys):
    """Read the flags under each title from the help as it is printed."""

    def read(command):
        assert main([*command.split(), "--help"]) == 0
        text = re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)
        parts = re.split(r"^[╭┌]─ (.+?) ─", text, flags=re.MULTILINE)[1:]
        return {
            title: re.findall(r"^│ (--[\w-]+)", body, re.MULTILINE)
            for title, body in zip(parts[::2], parts[1::2], strict=True)
            if title != "Arguments"
        }

    return read


def test_backtest_leads_with_the_flags_that_most_runs_need(panels):
    assert next(iter(panels("backtest").values())) == [
        *("--prices", "--sectors", "--start", "--end", "--method"),
        *("--window", "--step", "--threshold", "--cost-bps", "--out"),
    ]


@pytest.mark.parametrize("command", STRATEGY_COMMANDS)
def test_ten_flags_come_first_and_the_solvers_and_readers_last(command, panels):
    first, *_, solver, reader = panels(command).values()
    assert len(first) == 10
    assert {"--prices", "--method", "--out"} <= set(first)
    assert solver == ["--solver", "--tol", "--max-iter"]
    assert {"--date-order", "--decimal", "--encoding", "--column"} <= set(reader)


@pytest.mark.parametrize(
    ("command", "leader"),
    [("data check", "--prices"), ("data fetch", "--ticker"), ("reproduce", "--full")],
)
def test_the_other_commands_end_with_the_readers_flags(command, leader, panels):
    first, *_, reader = panels(command).values()
    assert first[0] == leader
    assert {"--date-order", "--encoding"} <= set(reader)
