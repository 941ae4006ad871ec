"""The figures that users read from the files that the release saved."""

from dataclasses import asdict
from pathlib import Path

from fairfolio import BacktestResult, TuningResult
from tests.release.figures import curve, judged, traded

TESTS = Path(__file__).parent.parent


def backtest():
    result = BacktestResult.load(TESTS / "backtesting" / "format1" / "backtest.zip")
    found = {"table": result.table().to_dict("list"), "coverage": asdict(result.coverage)}
    for name, signal in result.signals.items():
        found[name] = {"signal": signal.tolist(), "returns": curve(result.returns(name))}
        for kind in ("tradable", "hindsight"):
            run = getattr(result[name], kind)
            evidence = {"rotations": run.shift_test.rotations, "as_good": run.shift_test.as_good}
            found[name][kind] = judged(run) | evidence | run.figures()
    return found | {"strategy-i": traded(result.benchmark)}


def search():
    result = TuningResult.load(TESTS / "tuning" / "format1" / "search.json")
    return {
        "table": result.table().to_dict("list"),
        "trials": result.trial_table().drop(columns=["label", "failure"]).to_dict("list"),
        "folds": result.fold_table().drop(columns="choice").to_dict("list"),
        "heat_map": result.heat_map().to_numpy(),
        "coverage": asdict(result.coverage),
    }


CASES = {"stored backtest": backtest, "stored search": search}
