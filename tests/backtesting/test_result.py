import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest

from fairfolio import BacktestResult, InputError, backtest, load_strategy
from fairfolio.backtesting import METHODS


@pytest.fixture(scope="module")
def paper(market):
    return backtest(market=market, window=40, methods="trend", threshold="hindsight", name="<b>$x$")


def test_a_saved_result_comes_back_whole(result, paper, tmp_path):
    for original in (paper, result):
        original.save(tmp_path / "run.zip")
        loaded = BacktestResult.load(tmp_path / "run.zip")
        assert loaded.summary() == original.summary()
        assert (loaded.strategy, loaded.coverage) == (original.strategy, original.coverage)
        for table in ("signals", "thresholds", "positions", "values"):
            pd.testing.assert_frame_equal(
                getattr(loaded, table), getattr(original, table), check_exact=True, check_freq=False
            )
    assert loaded.graphs["fst-c-group"].graph().equals(result.graphs["fst-c-group"].graph())
    assert loaded["corr"].hindsight.values.equals(result["corr"].hindsight.values)
    np.testing.assert_array_equal(
        loaded["corr"].tradable.shift_test.rotations, result["corr"].tradable.shift_test.rotations
    )


def test_a_newer_damaged_or_missing_file_is_refused(result, tmp_path):
    path = tmp_path / "run.zip"
    with pytest.raises(InputError, match="Cannot read"):
        BacktestResult.load(path)
    result.save(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="damaged"):
        BacktestResult.load(path)
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("backtest-result.json", '{"format": 99}')
    with pytest.raises(InputError, match="Upgrade fairfolio"):
        BacktestResult.load(path)
    with pytest.raises(InputError, match="Cannot write"):
        result.save(tmp_path)


def test_a_result_can_be_pickled(result):
    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()


def test_returns_compound_to_the_final_value_and_say_what_they_are(paper):
    returns, tradable = paper.returns(), paper.returns("trend", tradable=True)
    assert (1 + returns).prod() == pytest.approx(paper.values["trend"].iloc[-1])
    assert (1 + tradable).prod() == pytest.approx(paper["trend"].tradable.metrics.final_value)
    assert (returns.name, tradable.name) == ("trend (hindsight, simulated)", "trend (simulated)")
    assert isinstance(returns.index, pd.DatetimeIndex)
    assert returns.notna().all()
    with pytest.raises(InputError, match="Choose from trend, strategy-i"):
        paper.returns("corr")


def test_every_output_says_hindsight_and_simulated(paper, tmp_path):
    paper.export(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    figures = summary["methods"]["trend"]
    assert (summary["simulated"], summary["is_hindsight"], figures["is_hindsight"]) == (True,) * 3
    assert figures["final_value"] == figures["hindsight_final_value"]
    assert figures["p_value"] == figures["hindsight"]["p_value"]
    assert figures["tradable"]["rule"] == "walk-forward"
    for text in (repr(paper), paper._repr_html_(), (tmp_path / "NOTES.txt").read_text()):
        assert "market is simulated" in text
        assert "Nobody could have traded it." in " ".join(text.split())


def test_exported_tables_keep_full_precision(result, tmp_path):
    result.export(tmp_path)
    for name in ("signals", "positions", "values"):
        table = pd.read_csv(tmp_path / f"{name}.csv", index_col="date", dtype=str).map(float)
        assert table.to_dict("list") == getattr(result, name).to_dict("list")
    assert load_strategy(tmp_path / "strategy.toml") == result.strategy


def test_a_name_stays_text_in_a_notebook(paper):
    assert "&lt;b&gt;$x$" in paper._repr_html_()


def test_the_table_has_a_row_a_method(result):
    table = result.table()
    assert table["final_value"].to_dict() == result.values.iloc[-1].to_dict()


def test_the_display_of_every_method_fits_80_columns(market):
    result = backtest(market=market, window=40, step=100, methods=list(METHODS), jobs=1)
    assert max(map(len, repr(result).splitlines())) <= 80
