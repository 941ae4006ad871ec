import json

import numpy as np
import pandas as pd
import pytest

from fairfolio import InputError
from fairfolio.backtesting import METHODS
from fairfolio.experiments import ExperimentResult, run_experiment
from fairfolio.experiments.designs import DESIGNS
from fairfolio.experiments.plots import experiment_figure

pytestmark = pytest.mark.usefixtures("small_designs")


@pytest.fixture
def troubled():
    """Four trials of st with one failure and one stall, and a method that always fails."""
    outcomes = [
        *[("st", "converged", 1.0), ("st", "converged", 2.0), ("st", "unconverged", 9.0)],
        *[("st", "failed", np.nan), *[("fst-c-group", "failed", np.nan)] * 4],
    ]
    records = pd.DataFrame(outcomes, columns=["method", "status", "error"]).assign(
        scenario="nodes", level=30, nodes=30, samples=100, message="No <b>luck</b>."
    )
    records = records.assign(group_bias=records["error"], node_bias=records["error"])
    return ExperimentResult("graph-size", False, 4, 0, 0.5, records)


def test_the_table_counts_every_solve_and_keeps_the_unconverged_in_its_figures(troubled):
    table = troubled.table().set_index("method")
    columns = ["trials", "unconverged", "failed", "error_q1", "error", "error_q3"]
    assert table.loc["st", columns].tolist() == [4, 1, 1, 1.5, 2.0, 5.5]
    assert table.loc["fst-c-group", columns[:3]].tolist() == [4, 0, 4]
    assert "1 solve did not converge (kept in the medians), and 5 failed" in repr(troubled)
    assert "<b>luck" not in troubled._repr_html_()


def test_a_method_that_always_fails_is_null_in_strict_json(troubled, tmp_path):
    troubled.export(tmp_path)
    summary = json.loads((tmp_path / "graph-size.json").read_text(), parse_constant=pytest.fail)
    assert [row["error"] for row in summary["table"]] == [2.0, None]


def test_a_failed_export_leaves_the_earlier_files(troubled, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "graph-size.csv").write_text("earlier")
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", fail)
    with pytest.raises(InputError, match="No space left"):
        troubled.export(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_the_figure_draws_the_table_in_each_methods_colour():
    table = run_experiment("graph-size", trials=1, jobs=1).table()
    figure = experiment_figure(DESIGNS["graph-size"], table, ["Synthetic data."])
    assert "Synthetic data." in figure.get_suptitle()
    for measure, ax in zip(("error", "group_bias"), figure.axes, strict=True):
        lines = {line.get_label(): line for line in ax.lines}
        for name in DESIGNS["graph-size"].methods:
            line = lines[METHODS[name].label]
            assert line.get_color() == METHODS[name].colour
            assert line.get_ydata().tolist() == table[table["method"] == name][measure].tolist()


def test_more_trials_and_workers_leave_the_earlier_draws_as_they_were():
    one = run_experiment("graph-size", trials=1, seed=3, jobs=1).records
    two = run_experiment("graph-size", trials=2, seed=3, jobs=2).records
    pd.testing.assert_frame_equal(two[two["trial"] == 0].reset_index(drop=True), one)
    assert not np.allclose(two[two["trial"] == 1]["group_bias"], one["group_bias"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "size"}, "'graph-size'"),
        ({"trials": 0}, "trials must be"),
        ({"seed": -1}, "seed must be"),
        ({"jobs": 0}, "jobs must be"),
        ({"bias_share": float("nan")}, "bias share must be"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        run_experiment(**{"name": "graph-size", **arguments})


def test_wins_are_counted_trial_by_trial():
    errors = {"st": [1.0, 5.0, 3.0], "fst-c-group": [2.0, 4.0, 9.0]}
    records = pd.DataFrame(errors).rename_axis(index="trial", columns="method").stack()
    records = records.rename("error").reset_index().assign(scenario="nodes", level=30)
    result = ExperimentResult("graph-size", False, 3, 0, 0.5, records)
    assert result.wins("st", "fst-c-group").to_dict() == {("nodes", 30): 2}
    with pytest.raises(InputError, match="The method must be"):
        result.wins("st", "corr")
