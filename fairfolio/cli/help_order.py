"""The order of the flags in ``--help``: those that most runs need first, the rarest last."""

from collections.abc import Sequence
from typing import Any

_DATA = ("--prices", "--sectors", "--start", "--end")
_BACKTEST = (*_DATA, "--method", "--window", "--step", "--threshold", "--cost-bps", "--out")

_LEADING = {
    "backtest": _BACKTEST,
    "tune": (*_DATA, "--method", "--window", "--threshold", "--samples", "--folds", "--out"),
    "robustness": (*_DATA, "--method", "--window", "--only", "--subsets", "--samples", "--out"),
    "signal": (
        *("--prices", "--sectors", "--method", "--window", "--step", "--threshold"),
        *("--holdings", "--cash", "--out", "--json"),
    ),
    "graphs": (*_DATA, "--method", "--window", "--step", "--format", "--min-weight", "--out"),
    "sectors": (*_DATA, "--method", "--window", "--step", "--group-by", "--band", "--out"),
    "reproduce": ("--full", "--trials", "--bias-share", "--equal-bias", "--seed", "--out"),
    "check": ("--prices", "--sectors", "--membership", "--group-by", "--all", "--json"),
    "fetch": ("--ticker", "--start", "--end", "--refresh", "--out"),
}

# These flags go under the same title in every command, after the panels that it declares.
_LAST_PANELS = {
    "Output": ("--trades", "--verbose", "--json", "--quiet", "--help"),
    "Work": ("--jobs", "--scheduler", "--no-cache", "--allow-code"),
    "Graph estimators": (
        *("--mu", "--beta", "--epsilon", "--tau", "--max-bias", "--operator", "--bias-on"),
        *("--swaps", "--strength", "--glasso-alpha", "--glasso-beta"),
    ),
    "Solver": ("--solver", "--tol", "--max-iter"),
    "Reading files": (
        *("--date-order", "--decimal", "--encoding", "--column", "--values", "--timezone"),
        *("--table", "--rate-unit", "--asset-values"),
    ),
}
_PANEL_OF = {flag: title for title, flags in _LAST_PANELS.items() for flag in flags}
_FIRST_PANEL, _OWN_PANEL = "Main options", "More options"
_ORDER = (
    *(_FIRST_PANEL, _OWN_PANEL, "Search", "Market study", "Market", "Timing", "Methods"),
    *("Trading", *_LAST_PANELS),
)


def in_help_order(command: str | None, parameters: Sequence[Any]) -> list[Any]:
    """Put each flag of a command in its panel, and return them in the order of the help.

    A command that names no leading flags has few enough to show them as they are declared.
    """
    if command not in _LEADING:
        return list(parameters)
    leading = _LEADING[command]
    arguments = [each for each in parameters if each.param_type_name == "argument"]
    places = {}
    for flag in (each for each in parameters if each not in arguments):
        name = max(flag.opts, key=len)
        if name in leading:
            flag.rich_help_panel = _FIRST_PANEL
        else:
            flag.rich_help_panel = _PANEL_OF.get(name) or flag.rich_help_panel or _OWN_PANEL
        within = leading.index(name) if name in leading else 0
        places[flag] = (_ORDER.index(flag.rich_help_panel), within)
    return [*arguments, *sorted(places, key=places.__getitem__)]
