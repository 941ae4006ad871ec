"""The names, parameters, flags and output keys that users can reach."""

import contextlib
import csv
import inspect
import io
import json
import pkgutil
import tomllib
from collections.abc import Mapping
from importlib import import_module

import typer

import fairfolio
from fairfolio import backtesting, cli

REQUIRED = "required"

_SMALL = "--only Energy --only Health_Care --window 40 --step 20 --jobs 1 --quiet --json"
_PHASED = f"{_SMALL} --phases 5"
_TRIALS = "--threshold quantile:0.2,walk-forward --folds 2 --rivals"
_MARCH = "--start 2020-03-02 --end 2020-03-20"
RUNS = {
    "backtest": f"backtest {_PHASED} --method st --method corr --out",
    "tune": f"tune {_PHASED} --method st,corr {_TRIALS} --out",
    "signal": f"signal {_PHASED} --method st --method corr",
    "graphs": f"graphs {_SMALL} --method st --method corr {_MARCH} --out",
    "backtest, trades": f"backtest {_PHASED} --method corr --benchmark ENER01 --trades --out",
    "tune, trades": f"tune {_PHASED} --method corr --folds 2 --start 2021-01-04 --trades --out",
    "sectors": f"sectors {_SMALL} {_MARCH} --band --resamples 20 --out",
    "data check": "data check --json",
}


def parameters(function):
    """Return each parameter's kind and default, in order."""
    return {
        name: f"{one.kind.name.lower()} {REQUIRED if one.default is one.empty else _shown(one)}"
        for name, one in inspect.signature(function).parameters.items()
        if not name.startswith("_") and name != "self"
    }


def _shown(parameter):
    plain = isinstance(parameter.default, str | int | float | tuple | None)
    return repr(parameter.default) if plain else "object"


def members(thing):
    """Return the public members of a class or an instance, with each method's parameters."""
    kind = thing if inspect.isclass(thing) else type(thing)
    names = set() if thing is kind else set(getattr(thing, "__dict__", ()))
    for base in filter(_is_ours, kind.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base)}
    special = {"__getitem__", "__len__", "__iter__", "_repr_html_"}
    found = {}
    for name in sorted(name for name in names if not name.startswith("_") or name in special):
        member = getattr(kind, name, None)
        if inspect.isroutine(member) and callable(member):
            found[name] = None if name in special else parameters(member)
        elif name not in special:
            found[name] = None
    return found


def _is_ours(kind):
    return kind.__module__.split(".")[0] == "fairfolio"


def describe(thing):
    """Return what callers rely on in an exported function or class."""
    if not inspect.isclass(thing):
        return {"parameters": parameters(thing)} if callable(thing) else {}
    bases = [base.__name__ for base in thing.__mro__[1:-1]]
    if issubclass(thing, Exception):
        return {"bases": bases, "members": members(thing)}
    return {"parameters": parameters(thing), "members": members(thing)}


def exports():
    """Return the ``__all__`` of every module that has one."""
    found = [module.name for module in pkgutil.walk_packages(fairfolio.__path__, "fairfolio.")]
    modules = [import_module(name) for name in ("fairfolio", *found) if "__main__" not in name]
    return {one.__name__: list(one.__all__) for one in modules if hasattr(one, "__all__")}


def examples():
    """Return objects from which users reach the types that no package exports."""
    market = fairfolio.simulate_market(days=300, stocks_per_sector=3, sectors=2, delistings=1)
    strategy = fairfolio.Strategy(methods=["st", "corr"], window=40, step=20, phases=5)
    schedule = backtesting.strategy_schedule(strategy, market)
    work = {"market": market, "jobs": 1}
    result = fairfolio.backtest(strategy, **work)
    return {
        "method": backtesting.METHODS["st"],
        "market": market,
        "report": fairfolio.check_market(market),
        "schedule": schedule,
        "window": schedule[0],
        "ledger": backtesting.Ledger.of(market, schedule, strategy),
        "estimator": fairfolio.FairSpecTemp().fit(schedule[0].returns, groups=schedule[0].sectors),
        "run": result["corr"].tradable,
        "backtest": result,
        "latest": fairfolio.latest_signal(strategy, **work),
        "search": fairfolio.tune(strategy, folds=2, **work),
        "study": fairfolio.sector_study(window=40, step=100, **work),
    }


def follow(thing, path):
    """Return the object at a path such as ``backtest.methods.st.tradable``."""
    for step in path.split("."):
        if isinstance(thing, Mapping):
            thing = thing[step]
        else:
            thing = thing[int(step)] if step.isdigit() else getattr(thing, step)
    return thing


def reached(roots):
    """Return the members of one object of each of our types, by its path from ``roots``."""
    found, seen, queue = {}, set(), list(roots.items())
    for path, thing in queue:
        if isinstance(thing, Mapping | tuple | list) and not hasattr(thing, "_fields"):
            steps = list(thing) if isinstance(thing, Mapping) else range(len(thing))
            queue += [(f"{path}.{step}", thing[step]) for step in steps[:1]]
        elif _is_ours(type(thing)) and type(thing) not in seen:
            seen.add(type(thing))
            found[path] = {k: v for k, v in members(thing).items() if hasattr(thing, k)}
            queue += [(f"{path}.{name}", getattr(thing, name)) for name in found[path]]
    return found


def commands(command=None, name="fairfolio"):
    """Return each command's flags, and what each flag takes."""
    command = command or typer.main.get_command(cli.app)
    flags = {}
    for one in command.params:
        takes = "nothing" if getattr(one, "is_flag", False) else "many" if one.multiple else "one"
        spellings = [flag for flag in (*one.opts, *one.secondary_opts) if flag.startswith("-")]
        flags |= dict.fromkeys(spellings or [one.name], REQUIRED if one.required else takes)
    found = {name: flags}
    for word, child in getattr(command, "commands", {}).items():
        found |= commands(child, f"{name} {word}")
    return found


def run_command(command, folder):
    """Return what a command prints. An underscore stands for a space within a word."""
    words = [word.replace("_", " ") for word in command.split()]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = cli.main([*words, str(folder)] if words[-1] == "--out" else words)
    assert status == 0
    return printed.getvalue()


def outputs(run, folder):
    """Run a command, and return the columns or keys of what it prints and of each file."""
    found = {"--json": keys(json.loads(run_command(RUNS[run], folder)))}
    for file in sorted(path for path in folder.rglob("*") if path.is_file()):
        content = []
        if file.suffix == ".csv":
            content = next(csv.reader(file.read_text("utf-8").splitlines()))
        elif read := {".json": json.loads, ".toml": tomllib.loads}.get(file.suffix):
            content = keys(read(file.read_text("utf-8")))
        found[file.relative_to(folder).as_posix()] = content
    return found


def keys(value):
    """Return the path of every key in nested tables and lists."""
    if isinstance(value, list):
        return sorted({key for item in value for key in keys(item)})
    if not isinstance(value, dict):
        return []
    return sorted({*value, *(f"{key}/{inner}" for key in value for inner in keys(value[key]))})
