"""Files that a release wrote must open in every later one. Never write these fixtures again."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fairfolio import BacktestResult, group_bias, load_strategy, write_report

FOLDER = Path(__file__).parent / "format1"


def test_a_strategy_file_keeps_the_meaning_of_every_key():
    written = tomllib.loads((FOLDER / "strategy.toml").read_text(encoding="utf-8"))
    written |= {key: str(FOLDER / written[key]) for key in ("prices", "sectors")}
    del written["format"]
    read = tomllib.loads(load_strategy(FOLDER / "strategy.toml").to_toml())
    assert {key: read[key] for key in written} == written


def test_a_saved_backtest_opens_whole(tmp_path):
    result = BacktestResult.load(FOLDER / "backtest.zip")
    then, now = json.loads((FOLDER / "summary.json").read_bytes()), result.summary()
    assert then.keys() <= now.keys()
    for name, figures in then["methods"].items():
        for run in ("tradable", "hindsight"):
            assert figures[run].items() <= now["methods"][name][run].items()
        assert result.values[name].iloc[-1] == figures["final_value"]
    for key in ("strategy", "data", "versions"):
        assert then[key].items() <= now[key].items()
    assert now["warnings"] == then["warnings"]
    assert list(result.values.index[[0, -1]]) == list(pd.to_datetime([then["start"], then["end"]]))
    assert result.positions.shape == (then["decisions"], 3)
    np.testing.assert_array_equal(
        result.positions[["st", "corr"]], result.signals > result.thresholds
    )

    graphs = result.graphs["st"]
    biases = [group_bias(graphs.graph(day), graphs.sectors(day)) for day in graphs.dates]
    assert biases == pytest.approx(result.signals["st"].tolist(), rel=1e-5)
    result.export(tmp_path)
    assert "simulated" in write_report(result, tmp_path / "report.html").read_text(encoding="utf-8")
