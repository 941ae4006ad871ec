from collections import Counter

import pytest

from fairfolio import InputError, Strategy, load_strategy, tune
from fairfolio.backtesting import study
from fairfolio.tuning.grid import Grid, label, searched_strategy

NUMBERS = range(2, 502)
ABSURD = {"methods": "fst-c-group", **dict.fromkeys(("window", "step", "mu", "beta"), NUMBERS)}


def grid(strategy=None, **overrides):
    return Grid.from_strategy(searched_strategy(strategy or Strategy(), None, overrides))


def labels(*arguments, **overrides):
    return [label(trial) for trial in grid(*arguments, **overrides).trials()]


def test_a_parameter_that_a_method_ignores_does_not_multiply_its_trials():
    trials = grid(
        methods=["fst-c-group", "st", "st-rewire", "fair-glasso", "corr", "strategy-i"],
        window=[20, 40],
        mu=[1, 2, 3],
        beta=[0.1, 0.2],
        swaps=[0.1, 0.2, 0.3, 0.4, 0.5],
        covariance=["pearson", "oas"],
    ).trials()
    assert Counter(trial["method"] for trial in trials) == {
        "fst-c-group": 2 * 3 * 2 * 2,
        "st": 2 * 3 * 2,
        "st-rewire": 2 * 3 * 5 * 2,
        "fair-glasso": 2 * 2,
        "corr": 2,
    }
    assert len(set(map(label, trials))) == len(trials)


def test_a_weight_and_its_bound_are_alternatives():
    assert labels(methods="st", mu=[1, 2], epsilon=["none", 0.5, "auto"], threshold=0.5) == [
        f"st {fit} threshold=0.5" for fit in ("mu=1", "mu=2", "epsilon=0.5", "epsilon=auto")
    ]
    assert labels(methods=["fst-c-node", "st"], tau=[None, 0.1]) == [
        "fst-c-node tau=none walk-forward",
        "fst-c-node tau=0.1 walk-forward",
        "st walk-forward",
    ]


def test_an_override_replaces_its_row_and_its_partners():
    strategy = Strategy(search={"window": [20, 40], "step": [1, 2], "epsilon": [0.1, 0.2]})
    pinned = grid(strategy, methods="st", window=30, mu=2)
    assert [*map(label, pinned.trials())] == ["st step=1 walk-forward", "st step=2 walk-forward"]
    assert (pinned.base.window, pinned.base.mu, pinned.base.epsilon) == (30, 2, None)


def test_with_nothing_to_search_it_tries_three_tradable_rules():
    assert labels(Strategy(threshold="hindsight"), methods="corr") == [
        f"corr {rule}" for rule in ("walk-forward", "quantile:0.1", "quantile:0.3")
    ]


def test_the_index_needs_three_sets_of_graphs():
    table = load_strategy("sp500").search
    assert set(table) == {"method", "threshold"}
    assert set(table["method"]) - {"corr"} == {"fst-c-group", "fst-c-node", "st"}


def test_an_absurd_grid_is_refused_with_its_size_before_any_prices_are_read(monkeypatch):
    monkeypatch.delattr(study, "whole_market")
    with pytest.raises(InputError, match=r"grid has 62,500,000,000 trials.*samples="):
        tune(Strategy(), **ABSURD)
    with pytest.raises(InputError, match="sample has 20,000 trials"):
        tune(Strategy(), **ABSURD, samples=20_000)


def test_a_sample_is_seeded_distinct_and_drawn_without_listing_the_grid():
    huge = grid(**ABSURD)
    first = huge.trials(50)
    assert len(set(map(label, first))) == 50
    assert first == huge.trials(50) != grid(**ABSURD, seed=1).trials(50)
    beyond = Grid(huge.base, {"st": [*huge.axes["fst-c-group"]] * 3})
    assert beyond.size > 2**64
    assert len(beyond.trials(3)) == 3


def test_every_trial_is_as_likely_to_be_drawn():
    small = grid(methods=["corr", "st"], mu=[1, 2, 3])
    drawn = Counter(
        label(trial)
        for seed in range(400)
        for trial in Grid(small.base.replace(seed=seed), small.axes).trials(2)
    )
    assert list(drawn.values()) == pytest.approx([200] * 4, abs=35)
    assert small.trials(99) == small.trials()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": "hindsight"}, "hindsight cannot be a trial"),
        ({"search": {"threshold": [0.1, "Hindsight"]}}, "hindsight cannot be a trial"),
        ({"methods": ["strategy-i"]}, "nothing to tune"),
        ({"step": [5, 0]}, "step is 0"),
        ({"window": []}, "window has no values"),
        ({"lag": [0, 1]}, "lag is a list"),
        ({"windw": [20]}, "Did you mean 'window'"),
        ({"samples": 0}, "samples must be a whole number"),
        ({"folds": 2.5}, "folds must be a whole number"),
        ({"folds": 10**30}, "Too few days"),
        ({"folds": 3, "test_days": 50}, "not both"),
        ({"train_days": 5000}, "Too few days"),
        ({"scheme": "random"}, "scheme must be one of"),
        ({"rivals": "trend"}, "rivals must be True or False"),
        ({"jobs": 0}, "jobs must be"),
        ({"window": 5000}, "a window of 5000 needs"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        tune(**options)
