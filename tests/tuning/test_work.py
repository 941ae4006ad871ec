"""No work is done twice, and a trial that fails harms nothing else."""

import numpy as np
import pandas as pd
import pytest

from fairfolio import FairSpecTemp, InputError, tune
from fairfolio.rolling import chain, schedule

SMALL = {"window": 30, "step": 10, "train_days": 100, "folds": 3, "jobs": 1}


@pytest.fixture
def fits(monkeypatch, empty_cache):
    """Whether each fit started from an earlier solution."""
    warm, fit = [], FairSpecTemp.fit_covariance

    def counted(model, *arguments, **options):
        warm.append(hasattr(model, "graph_"))
        return fit(model, *arguments, **options)

    monkeypatch.setattr(FairSpecTemp, "fit_covariance", counted)
    return warm


def test_trials_share_their_graphs_and_neighbours_warm_start(market, fits):
    search = {
        "method": ["fst-c-group", "st", "st-balance", "connectivity"],
        "beta": [0.05, 0.1],
        "step": [20, 40],
        "threshold": ["walk-forward", 0.1, 0.2],
    }
    result = tune(market=market, search=search, window=30, jobs=1)
    assert len(result.trials) == 5 * 2 * 3
    assert len(fits) == 3 * len(schedule(market, window=30, step=20)) == 60
    # Two families of estimators, each in two chains.
    assert fits.count(False) == 4


def test_an_interrupted_search_resumes(market, fits, monkeypatch):
    options = {"market": market, "methods": "st", **SMALL}
    whole = tune(**options, cache=False)
    windows, fit = len(fits), chain._fit
    fits.clear()

    def interrupted(*arguments):
        if len(fits) == 20:
            raise KeyboardInterrupt
        return fit(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(chain, "_fit", interrupted)
        with pytest.raises(KeyboardInterrupt):
            tune(**options)
    assert tune(**options).summary() == whole.summary()
    assert len(fits) == windows


def test_a_failing_trial_is_recorded_and_the_rest_go_on(market, empty_cache):
    options = {"market": market, "step": 40, "threshold": -1, "jobs": 1}
    result = tune(**options, methods=["st", "corr"], window=[30, 5000], epsilon=1e-9)
    failures = result.trial_table().set_index(["method", "window"])["failure"]
    assert "epsilon" in failures["st", 30]
    assert "a window of 5000 needs" in failures["corr", 5000]
    assert failures.isna().tolist() == [False, False, True, False]
    assert result.chosen.label == "corr window=30 threshold=-1"
    assert result.warnings[0].startswith("3 trials failed")
    with pytest.raises(InputError, match=r"Every trial failed.*epsilon"):
        tune(**options, methods="st", window=30, epsilon=1e-9)


@pytest.mark.parametrize("cache", [True, False])
def test_a_failure_on_a_later_window_changes_no_earlier_choice(
    market, monkeypatch, empty_cache, cache
):
    options = {"market": market, "methods": "st", "mu": [1, 2], "threshold": -1, **SMALL}
    sound = tune(**options, cache=False)
    day = pd.Timestamp(sound.folds[1].test_start) + pd.Timedelta(days=30)
    dated, fit, now = chain._dated, chain._fit, []

    def failing(model, *arguments):
        if model.mu == 1 and now[-1] >= day.date():
            raise InputError("no graph fits")
        return fit(model, *arguments)

    monkeypatch.setattr(chain, "_dated", lambda date: now.append(date) or dated(date))
    monkeypatch.setattr(chain, "_fit", failing)
    result = tune(**options, cache=cache)
    assert [fold.trial for fold in sound.folds] == [1, 1, 1]
    assert [fold.trial for fold in result.folds] == [1, 1, 2]
    assert result.tuned.values[:day].equals(sound.tuned.values[:day])
    until_next = result.tuned.positions[day : pd.Timestamp(result.folds[1].test_end)].iloc[:-1]
    assert set(until_next) == {0}
    assert result.trials[0].failure.endswith("no graph fits")
    assert (result.best.number, result.luck.distinct_trials) == (2, 1)
    assert "chosen in folds 1, 2 failed later" in result.warnings[1]


def test_an_undefined_signal_fails_its_trials_from_that_day(market):
    day = market.prices.index[300]
    methods = {"broken": lambda one: np.nan if one.date >= day else 1.0, "corr": "corr"}
    result = tune(market=market, methods=methods, threshold=-1, **SMALL)
    assert result.trials[0].failure.startswith(f"Window ending {day.date()}: the signal is not")
    assert [fold.trial for fold in result.folds] == [1, 1, 2]
