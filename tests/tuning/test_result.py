import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fairfolio import InputError, TuningResult, load_strategy, tune
from fairfolio.evidence import SharpeGap


def test_save_and_load_keep_everything(result, market, tmp_path):
    idle = tune(market=market, methods="corr", window=[20, 5000], threshold=99)
    for saved in (result, idle):
        saved.save(tmp_path / "saved.json")
        loaded = TuningResult.load(tmp_path / "saved.json")
        assert (loaded.summary(), repr(loaded)) == (saved.summary(), repr(saved))
        for table in ("table", "trial_table", "fold_table", "heat_map"):
            pd.testing.assert_frame_equal(getattr(loaded, table)(), getattr(saved, table)())
        pd.testing.assert_frame_equal(loaded.values, saved.values, check_exact=True)
        pd.testing.assert_frame_equal(loaded.positions, saved.positions)
    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"format": 4}', "Upgrade"),
        ('{"format": 1}', "damaged"),
        ("[]", "damaged"),
        ("", "damaged"),
    ],
)
def test_other_files_are_refused(tmp_path, content, message):
    (tmp_path / "other.json").write_text(content)
    with pytest.raises(InputError, match=message):
        TuningResult.load(tmp_path / "other.json")
    with pytest.raises(InputError, match="Cannot read"):
        TuningResult.load(tmp_path / "absent.json")


def test_every_output_says_that_the_market_is_simulated(tmp_path):
    result = tune(methods="trend", window=20, step=20)
    result.export(tmp_path)
    texts = {
        path.name: path.read_text() for path in tmp_path.glob("[!.]*") if path.suffix != ".zip"
    }
    texts |= {"repr": repr(result), "html": result._repr_html_(), "name": result.returns().name}
    assert len(texts) == 17
    assert [name for name, text in texts.items() if "simulated" not in text] == []
    assert json.loads(texts["summary.json"], parse_constant=pytest.fail)["format"] == 1
    assert load_strategy(tmp_path / "chosen.toml") == result.chosen_strategy
    assert tune(tmp_path / "search.toml").summary() == result.summary()


def test_with_no_choice_an_earlier_chosen_file_does_not_survive(result, market, tmp_path):
    result.export(tmp_path)
    tune(market=market, methods="corr", window=20, threshold=99).export(tmp_path)
    with pytest.raises(InputError):
        load_strategy(tmp_path / "chosen.toml")


def test_the_page_fits_80_columns_and_text_stays_text(result):
    long = replace(result.best, label=" ".join(["covariance=ledoit-wolf"] * 6))
    trials = tuple(long if trial is result.best else trial for trial in result.trials)
    marked = replace(result, trials=trials, strategy=result.strategy.replace(name="<b>x</b>"))
    assert max(map(len, marked.page(verbose=True).text().splitlines())) <= 80
    assert "<b>" not in marked._repr_html_()


def test_returns_compound_to_the_curve(result):
    assert (1 + result.returns()).prod() == pytest.approx(result.tuned.metrics.final_value)
    assert result.returns("best-in-sample").name == "best-in-sample (hindsight, simulated)"
    with pytest.raises(InputError, match="Choose from tuned, strategy-i"):
        result.returns("corr")


def test_a_cell_of_the_heat_map_is_the_best_of_its_trials(result):
    expected = result.trial_table().pivot_table("final_value", "step", "window", aggfunc="max")
    cells = result.heat_map("step", "window", "final_value")
    assert np.array_equal(cells, expected)
    assert (cells.index.name, list(cells.columns)) == ("step", ["20", "60"])
    assert result.heat_map().max(axis=None) == result.best.metrics.sharpe
    for arguments in (["mu"], ["step", "step"], [None, None, "luck"]):
        with pytest.raises(InputError, match="Choose"):
            result.heat_map(*arguments)


def test_the_heat_map_sets_apart_a_method_that_ignores_a_setting(result):
    settings = [{"method": "st", "mu": 10.0}, {"method": "st", "mu": 2.0}, {"method": "corr"}]
    trials = tuple(replace(result.best, settings=each) for each in settings)
    cells = replace(result, trials=trials).heat_map("method", "mu")
    assert list(cells.columns) == ["2.0", "10.0", "not used"]
    assert cells.notna().to_numpy().tolist() == [[True, True, False], [False, False, True]]


@pytest.mark.parametrize(
    ("low", "high", "p_value", "words"),
    [
        (-0.1, 0.9, 0.001, "no evidence of an edge"),
        (0.001, 0.9, 0.001, "no evidence of an edge"),
        (-0.9, -0.1, 0.001, "staying invested did better"),
        (0.1, 0.9, 0.05, "the evidence is mixed"),
        (0.1, 0.9, 0.01, "nothing is claimed: run --phases 5"),
    ],
)
def test_the_verdict_claims_what_the_figures_allow(result, low, high, p_value, words):
    blend = replace(
        result.tuned.blend, sharpe_gap=SharpeGap((low + high) / 2, low, high), p_adjusted=0.01
    )
    tuned = replace(result.tuned, _blend=blend)
    changed = replace(
        result,
        curves={**result.curves, "tuned": tuned},
        luck=replace(result.luck, spa_p_value=p_value),
    )
    assert words in changed.verdict


def test_a_choice_made_during_the_warm_up_is_named(market):
    result = tune(market=market, methods="trend", window=20)
    assert result.warnings[0].startswith("In folds 1, 2, every trial was still in its warm-up")
