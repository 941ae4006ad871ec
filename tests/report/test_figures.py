import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.dates import date2num

from fairfolio import InputError, report
from fairfolio.backtesting import METHODS
from fairfolio.plots import canvas
from fairfolio.plots.exposure import thinned_exposure
from fairfolio.report.figures.curves import yearly_returns

PLOTS = [name for name in report.__all__ if name.startswith("plot_")]
# It draws no market, and is tested beside bias_path.
PLOTS.remove("plot_bias_path")


def words(ax):
    return " ".join([ax.get_title("left"), *(text.get_text() for text in ax.texts)]).replace(
        "\n", " "
    )


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.fixture
def graphs(result):
    return result.graphs["st"]


@pytest.mark.parametrize("name", PLOTS)
def test_takes_and_returns_axes_and_says_simulated(name, result, search, graphs, ax):
    subject, plot = result, getattr(report, name)
    if name in ("plot_folds", "plot_tuning_heat_map"):
        subject = search
    elif name.startswith(("plot_graph", "plot_sector")):
        subject = graphs
    elif name == "plot_pair_shares":
        subject, plot = graphs, partial(plot, sector="Energy")
    assert plot(subject, ax) is ax
    assert "Simulated market" in words(ax)
    assert pyplot.get_fignums() == []

    own = plot(subject)
    assert pyplot.get_fignums() == [own.figure.number]
    pyplot.close(own.figure)


def test_the_report_leaves_pyplot_and_the_users_style_alone(result, tmp_path):
    result.save(tmp_path / "result")
    script = """
import sys, matplotlib, fairfolio
matplotlib.rcParams.update({"text.usetex": True, "figure.facecolor": "red"})
before = dict(dict.items(matplotlib.rcParams))
fairfolio.report.save_overview(fairfolio.BacktestResult.load("result"), "overview.png")
print("matplotlib.pyplot" in sys.modules, before == dict(dict.items(matplotlib.rcParams)))
"""
    ran = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert ran.stdout.split() == ["False", "True"], ran.stderr
    assert pyplot.imread(tmp_path / "overview.png")[0, 0].tolist() == [1, 1, 1, 1]


@pytest.mark.parametrize("hindsight", [False, True])
def test_values_are_the_runs_in_each_methods_colour(result, ax, hindsight):
    report.plot_values(result, ax, hindsight=hindsight)
    for line, (name, blend) in zip(ax.lines, result.portfolios.items(), strict=True):
        run = (blend.hindsight or blend.phases[0]) if hindsight else blend
        assert np.array_equal(line.get_ydata(), run.values)
        assert to_hex(line.get_color()) == METHODS[name].colour.lower()
    assert ("In hindsight" in words(ax)) == hindsight
    finals = [float(label.split()[-1]) for label in legend(ax)]
    assert finals == sorted(finals, reverse=True)


def test_a_searchs_best_trial_is_labelled_or_left_out(search, ax):
    assert "Best trial, in hindsight" in " ".join(legend(report.plot_values(search, ax)))
    assert "hindsight" not in " ".join(legend(report.plot_values(search, ax, hindsight=False)))


def test_drawdowns_reach_the_tables_deepest(result, ax):
    report.plot_drawdowns(result, ax, methods="corr")
    deepest = [line.get_ydata().min() for line in ax.lines]
    assert deepest == pytest.approx(result.stats()["max_drawdown"][["corr", "strategy-i"]].tolist())


def test_a_year_runs_from_the_last_close_of_the_year_before():
    days = pd.to_datetime(["2019-12-31", "2020-06-01", "2020-12-31", "2021-03-01"])
    returns = yearly_returns(pd.DataFrame({"a": [1, 3, 2, 1.5]}, days))
    assert returns["a"].to_dict() == {"2020": 1.0, "2021*": -0.25}


@given(st.integers(0, 400), st.integers(2, 900))
def test_yearly_returns_compound_to_the_whole(offset, length):
    days = pd.bdate_range(pd.Timestamp("2019-01-01") + pd.Timedelta(days=offset), periods=length)
    values = pd.DataFrame({"a": 1 + np.random.default_rng(length).random(length)}, days)
    whole = values["a"].iloc[-1] / values["a"].iloc[0]
    assert (1 + yearly_returns(values)["a"]).prod() == pytest.approx(whole)


def test_the_shading_is_as_dark_as_the_share_of_the_phases_in_cash(result, ax):
    report.plot_signal(result, ax, method="corr")
    blend, shading = result.portfolio("corr"), ax.collections[0]
    days, shades = date2num(blend.positions.index), np.zeros(len(blend.positions))
    for path, colour in zip(shading.get_paths(), shading.get_facecolors(), strict=True):
        start, end = path.get_extents().intervalx
        shades[(start <= days) & (days < end)] = colour[3]
    assert len(set(shades)) > 2
    assert shades == pytest.approx(1 - blend.positions.to_numpy())
    assert np.array_equal(ax.lines[0].get_ydata(), result.signals["corr"])
    assert ax.get_title("left") == f"Corr.: {METHODS['corr'].signal_name}"
    assert f"Invested {result.stats()['time_invested']['corr']:.0%} of the time" in words(ax)


def test_the_shift_test_marks_the_blend_and_gives_no_second_p(result, ax):
    report.plot_shift_test(result, ax, method="corr")
    stats, (bars,), (line,) = result.stats().loc["corr"], ax.patches, ax.lines
    assert bars.get_data().values.sum() == len(result.portfolio("corr").shift_test.rotations)
    assert line.get_xdata()[0] == pytest.approx(stats["final_value"])
    assert "p=" not in " ".join([words(ax), *legend(ax)])


def test_the_tear_sheet_has_the_statistics_and_every_panel(result):
    blend = result.portfolio("corr")
    figure = blend.tear_sheet()
    pyplot.close(figure)
    panels = {ax.get_title("left"): ax for ax in figure.axes}
    cells = [
        cell.get_text().get_text() for cell in panels["Statistics"].tables[0].get_celld().values()
    ]
    shown = dict(zip(cells[::2], cells[1::2], strict=True))
    assert shown["Sharpe ratio"] == f"{result.stats()['sharpe']['corr']:z.2f}"
    assert shown["Final value of 1"] == f"{result.stats()['final_value']['corr']:.3f}"
    months = panels["Monthly return, %"].collections[0].get_array().filled(np.nan)
    np.testing.assert_allclose(months[:, :12], 100 * blend.monthly_returns())
    np.testing.assert_allclose(months[:, 12], 100 * result.yearly_returns()["corr"])
    assert "Energy" in legend(panels["Exposure by sector"])
    np.testing.assert_allclose(panels["Rolling beta"].lines[0].get_ydata(), blend.rolling()["beta"])


def test_thinned_exposure_keeps_the_total_of_many_sectors_and_dates():
    weights = np.random.default_rng(0).normal(size=(900, 20))
    thinned, colours = thinned_exposure(pd.DataFrame(weights, pd.bdate_range("2000", periods=900)))
    assert thinned.shape == (300, len(set(colours)))
    np.testing.assert_allclose(
        thinned.sum(axis=1), weights.sum(axis=1).reshape(300, 3).mean(axis=1)
    )


def test_sector_weights_are_multiples_of_the_mean_weight(graphs, ax):
    day = graphs.dates[3]
    report.plot_sector_weights(graphs, ax, date=day + pd.Timedelta(days=1))
    graph, sector = graphs.graph(day), graphs.sectors(day)
    block = graph.loc[sector == "Communication Services", sector == "Energy"].to_numpy()
    mean = graph.to_numpy()[np.triu_indices(len(graph), 1)].mean()
    assert ax.collections[0].get_array()[0, 3] == pytest.approx(block.mean() / mean)
    assert str(day.date()) in words(ax)
    assert ax.get_xticklabels()[3].get_text() == ax.get_yticklabels()[3].get_text() == "Energy"


def test_the_graph_draws_the_heaviest_edges_and_says_so(graphs, ax):
    report.plot_graph(graphs, ax, edges=10)
    chords, stocks = ax.collections
    tickers = [text.get_text() for text in ax.texts[: len(graphs.sectors())]]
    at = dict(zip(map(tuple, stocks.get_offsets()), tickers, strict=True))
    drawn = {
        frozenset(at[tuple(end)] for end in path.vertices[[0, -1]]) for path in chords.get_paths()
    }
    edges = graphs.edges()
    assert drawn == set(
        map(frozenset, edges.nlargest(10, "weight")[["source", "target"]].to_numpy())
    )
    assert f"The heaviest 10 of {len(edges)} edges" in words(ax)


@pytest.mark.parametrize("most", [1000, 7])
def test_sector_shares_stack_up_to_the_bias(graphs, ax, monkeypatch, most):
    monkeypatch.setattr("fairfolio.report.sector_views.MOST_DATES", most)
    report.plot_sector_shares(graphs, ax)
    top = pd.DataFrame(ax.collections[-1].get_paths()[0].vertices).groupby(0)[1].max()
    bias = graphs.bias()["group_bias"].set_axis(date2num(graphs.dates))
    assert len(top) == min(most, len(graphs))
    assert top.to_numpy() == pytest.approx(bias[top.index].to_numpy())
    assert (f"On 7 of {len(graphs)} dates" in words(ax)) == (most == 7)
    assert legend(ax)[0] == "1 more"


def test_the_tuning_heat_map_holds_each_cells_best_trial(search, ax):
    report.plot_tuning_heat_map(search, ax, rows="method", columns="window")
    best = search.trial_table().pivot_table("sharpe", "method", "window", aggfunc="max")
    assert np.allclose(ax.collections[0].get_array(), best)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["corr", "trend"]
    assert "In hindsight" in words(ax)


def test_folds_show_in_sample_beside_out_of_sample(search, ax):
    report.plot_folds(search, ax)
    expected = search.fold_table()[["train_sharpe", "test_sharpe", "benchmark_sharpe"]].T
    assert np.allclose([bars.datavalues for bars in ax.containers], expected, equal_nan=True)


def test_bad_arguments_are_named(result, search, graphs, ax):
    for call, message in [
        (lambda: report.plot_values(result, ax, methods=["trend"]), "No method 'trend'"),
        (lambda: report.plot_values(search, ax, methods="st"), "No curve 'st'"),
        (lambda: report.plot_signal(result, ax, method="strategy-i"), "has no signal"),
        (lambda: report.plot_graph(graphs, ax, date="1990-01-01"), "they run from"),
        (lambda: report.plot_graph(graphs, ax, edges=0), "edges is 0"),
        (lambda: report.plot_graph(result, ax), r"takes a GraphSequence, not a BacktestResult"),
        (lambda: report.plot_signal(search, ax), r"takes a BacktestResult, not a TuningResult"),
        (lambda: report.plot_values(result, "corr"), "ax must be matplotlib axes"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


@given(st.text(), st.integers(4, 40))
def test_a_shortened_name_is_one_line_that_fits(name, most):
    short = canvas.shortened(name, most)
    assert len(short) == min(len(name), most)
    assert not any(ord(letter) < 32 for letter in short)


def test_one_sectors_pairs_are_those_of_the_whole_table(result, ax):
    graphs = next(iter(result.graphs.values()))
    last, pairs = graphs.sector_names[-1], graphs.pair_shares()
    own = graphs.pair_shares(last)
    np.testing.assert_allclose(own, pairs.xs(last, axis="columns", level="other"))
    report.plot_pair_shares(graphs, ax, sector=last)
    assert {name[:9] for name in legend(ax)} == {name[:9] for name in graphs.sector_names[:-1]}
    with pytest.raises(InputError, match="Choose from"):
        report.plot_pair_shares(graphs, ax, sector="Nowhere")
