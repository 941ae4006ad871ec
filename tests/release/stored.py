"""The files that the releases saved, and the figures that users read from them."""

import zipfile
from dataclasses import asdict
from pathlib import Path

import pandas as pd

import fairfolio
from fairfolio import BacktestResult, TuningResult
from fairfolio.data.yahoo.cache import Entry, PriceCache
from fairfolio.data.yahoo.days import Span
from tests.release import figures, interface
from tests.release.figures import curve, judged, traded

TESTS = Path(__file__).parent.parent
SAVED = Path(__file__).parent / "f697b2a"

_SMALL = "--only Energy --only Health_Care --start 2021-06-01 --window 40 --step 20 --jobs 1"
# The commands behind the folders in folders.zip, which leaves out each large report.html.
FOLDERS = {
    "backtest": f"backtest {_SMALL} --phases 5 --method st --method corr --trades --quiet --out",
    "tune": f"tune {_SMALL} --phases 5 --method corr,trend --folds 2 --quiet --out",
    "sectors": f"sectors {_SMALL} --quiet --out",
}


def unpack_folders(parent):
    """Put the released output folders ``backtest``, ``tune`` and ``sectors`` in ``parent``."""
    with zipfile.ZipFile(SAVED / "folders.zip") as archive:
        archive.extractall(parent)


def write(scratch):
    """Write the files in ``SAVED``. Only the release itself may run this."""
    market = fairfolio.simulate_market(seed=3, days=420, stocks_per_sector=3, sectors=2)
    shared = {"market": market, "jobs": 1, "step": 10, "phases": 5, "benchmark": "ENER01"}
    fairfolio.backtest(methods=["st", "corr"], window=40, **shared).save(SAVED / "backtest.zip")
    tuned = fairfolio.tune(methods=["corr", "trend"], window=[30, 60], folds=3, **shared)
    tuned.save(SAVED / "search.json")

    with zipfile.ZipFile(SAVED / "folders.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, command in FOLDERS.items():
            interface.run_command(command, scratch / name)
            for file in sorted((scratch / name).iterdir()):
                if file.name != "report.html":
                    archive.write(file, file.relative_to(scratch))

    days, cache = pd.bdate_range("2020-01-06", periods=5), PriceCache()
    closes = pd.Series([10.0, 10.5, 10.25, 11.0], days.delete(3))
    holes = (days[3], days[4] + pd.Timedelta(hours=30))
    about = ("Energy", "NYQ", "EQUITY", pd.Timestamp("1999-03-01"), holes)
    cache.write("AAA", Entry(closes, Span(days[0], days[-1]), "", *about))
    (SAVED / "yahoo.parquet").write_bytes(cache.path("AAA").read_bytes())


def backtest(file=TESTS / "backtesting" / "format1" / "backtest.zip"):
    result = BacktestResult.load(file)
    found = {"table": result.table().to_dict("list"), "coverage": asdict(result.coverage)}
    for name, signal in result.signals.items():
        found[name] = {"signal": signal.tolist(), "returns": curve(result.returns(name))}
        for kind in ("tradable", "hindsight"):
            run = getattr(result[name], kind)
            evidence = {"rotations": run.shift_test.rotations, "as_good": run.shift_test.as_good}
            found[name][kind] = judged(run) | evidence | run.figures()
    return found | {"strategy-i": traded(result.benchmark)}


def search(file=TESTS / "tuning" / "format1" / "search.json"):
    result = TuningResult.load(file)
    return {
        "table": result.table().to_dict("list"),
        "trials": result.trial_table().drop(columns=["label", "failure"]).to_dict("list"),
        "folds": result.fold_table().drop(columns="choice").to_dict("list"),
        "heat_map": result.heat_map().to_numpy(),
        "coverage": asdict(result.coverage),
    }


def numbers(summary):
    """Return a summary without its text, which may be improved."""
    if isinstance(summary, dict):
        return {key: numbers(item) for key, item in summary.items() if not _is_text(item)}
    return [numbers(item) for item in summary] if isinstance(summary, list) else summary


def _is_text(item):
    return any(isinstance(each, str) for each in (item if isinstance(item, list) else [item]))


def phased(result, verdict):
    """Return the stored blends and their evidence."""
    summary = numbers(result.summary())
    del summary["format"], summary["strategy"]["format"]
    (summary.get("chosen_strategy") or {}).pop("format", None)
    return figures.blends_and_first_phase(result) | {
        "summary": summary,
        "evidence": {name: blend.figures() for name, blend in result.blends.items()},
        "p_adjusted": {name: method.p_adjusted for name, method in verdict.methods.items()},
    }


def phased_backtest():
    result = BacktestResult.load(SAVED / "backtest.zip")
    graphs = {name: [len(each), each.dates[-1]] for name, each in result.graphs.items()}
    kept = {"graphs": graphs, "dealings": figures.dealings(result)}
    return {"first phase": backtest(SAVED / "backtest.zip")} | phased(result, result.verdict) | kept


def phased_search():
    result = TuningResult.load(SAVED / "search.json")
    return {"search": search(SAVED / "search.json")} | phased(result, result.full_verdict)


def cached_prices():
    cache = PriceCache()
    file = cache.path("AAA")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes((SAVED / "yahoo.parquet").read_bytes())
    entry = cache.read("AAA")
    file.unlink()
    about = (entry.sector, entry.exchange, entry.instrument, entry.first_trade, entry.holes)
    return [entry.closes.tolist(), list(entry.closes.index), *about]


CASES = {
    "stored backtest": backtest,
    "stored search": search,
    "stored backtest, five phases": phased_backtest,
    "stored search, five phases": phased_search,
    "stored Yahoo prices": cached_prices,
}
