import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fairfolio import InputError, Market, Strategy, backtest, simulate_market, tune, write_report
from fairfolio.backtesting import METHODS
from fairfolio.evidence import ShiftTest
from fairfolio.report import save_overview
from fairfolio.report.backtest_report import backtest_report, calm_and_stressed
from fairfolio.report.paths import beside_its_data
from tests.report.pages import Page


def written(result, folder):
    return Page.of(write_report(result, folder / "report.html"))


def test_a_backtests_page_has_the_verdict_the_table_then_every_section(result, backtest_page):
    page = Page.of(backtest_page)
    assert page.sections == [
        *("methods", "value", "drawdowns", "signals", "years", "sectors", "graphs", "luck"),
        *("warnings", "strategy"),
    ]
    assert page.text.index(result.verdict.sentences[0]) < page.text.index("Final value")
    for method in result.methods.values():
        row = next(row for row in page.rows if row[0] == method.label)
        assert row[1] == f"{method.tradable.metrics.final_value:.3f}"
    assert all(line in page.text for line in (result.coverage.sentence, *result.warnings))
    assert Strategy(**tomllib.loads(page.code[0])) == result.strategy
    assert "script" not in page.tags


def test_a_searchs_page_has_every_trial_and_fold_and_the_choice(search, tuning_page):
    page = Page.of(tuning_page)
    names = [row[0].partition(" (")[0] for row in page.rows]
    assert all(f"{trial.number}. {trial.label}" in names for trial in search.trials)
    assert all(f"{fold.number}. {search.choice(fold)}" in names for fold in search.folds)
    assert all(line in page.text for line in (search.verdict, *search.findings.values()))
    chosen, searched = (Strategy(**tomllib.loads(code)) for code in page.code)
    assert (chosen, searched) == (search.chosen_strategy, search.strategy)


def test_a_search_in_which_every_trial_failed_says_why(search, tmp_path):
    undefined = type(search.trials[0].metrics)(*[np.nan] * 7)
    trials = tuple(replace(one, metrics=undefined, failure="No <room>.") for one in search.trials)
    failed = replace(search, trials=trials, best=None, chosen=None, chosen_strategy=None)
    page = written(failed, tmp_path)
    assert page.text.count("No <room>.") == 1
    assert any("No trial has this figure" in figure.text for figure in page.figures)


@pytest.mark.parametrize("kind", ["backtest_page", "tuning_page"])
def test_a_simulated_market_is_labelled_in_the_page_and_in_each_figure(kind, request):
    page = Page.of(request.getfixturevalue(kind))
    assert "The market is simulated" in page.text
    assert all("Simulated market" in figure.text for figure in page.figures)


def test_hindsight_is_labelled_in_each_figure_that_shows_it(market, tmp_path):
    real = Market(market.prices, market.sectors)
    page = written(backtest(market=real, methods="trend", threshold="hindsight"), tmp_path)
    for figure in page.figures:
        assert "In hindsight" in figure.text or "Tradable, with" in figure.text
        assert "Simulated" not in figure.text
    assert sum("Tradable, with" in figure.text for figure in page.figures) == 2
    assert "Nobody could have traded it" in page.text
    assert "No method here estimates a graph" in page.text


def test_strategy_i_alone(market, tmp_path):
    alone = backtest(market=market, methods="strategy-i", threshold="hindsight")
    page = written(alone, tmp_path)
    assert not {"signals", "luck"} & set(page.sections)
    assert not any("hindsight" in figure.text for figure in page.figures)
    assert save_overview(alone, tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_one_decision_in_two_sectors(tmp_path):
    market = simulate_market(days=44, stocks_per_sector=3, sectors=2)
    page = written(backtest(market=market, methods="st", window=40, jobs=1), tmp_path)
    assert "1 decision" in page.text
    assert any("Too few decisions" in figure.text for figure in page.figures)


def test_all_methods_over_a_thousand_decisions_stay_under_five_megabytes(tmp_path):
    market = simulate_market(days=5060, stocks_per_sector=2, sectors=2)
    run = backtest(market=market, methods="volatility", window=60, threshold="quantile:0.3")
    # One method's curves under every name: each costs the page as much as a real one would.
    methods = {name: replace(run["volatility"], name=name, appearance=None) for name in METHODS}
    methods["strategy-i"] = run["strategy-i"]
    every = replace(run, methods=methods, strategy=run.strategy.replace(methods=list(METHODS)))
    path = write_report(every, tmp_path / "report.html")
    assert len(run.signals) == 1000
    # A megabyte is left for the figures of graphs, whose dates and edges are capped.
    assert path.stat().st_size < 4e6
    figures = Page.of(path).figures
    for method in METHODS.values():
        for section in ("value", "drawdowns"):
            assert any(
                method.label in each.text and method.colour.lower() in each.source
                for each in figures
                if each.section == section
            )


def test_the_stressed_date_follows_the_turmoil_and_the_calm_one_the_lull():
    days = pd.bdate_range("2020-01-01", periods=500, name="date")
    scale = np.full((500, 1), 0.01)
    scale[150:180], scale[350:380] = 0.05, 0.001
    noise = np.random.default_rng(0).normal(size=(500, 4)) * scale
    prices = pd.DataFrame(np.exp(noise.cumsum(axis=0)), days, list("ABCD"))
    market = Market(prices, pd.Series(list("xxyy"), list("ABCD")))
    calm, stressed, _ = calm_and_stressed(backtest(market=market, methods="strategy-i", window=30))
    assert days[165] < stressed < days[195]
    assert days[365] < calm < days[395]


@pytest.mark.parametrize(
    ("ratio", "as_good", "opening", "also"),
    [
        (0.9, 0, "no method ended ahead of staying invested.", "The best, "),
        (1.2, 30, "2 of 2 methods ended ahead of staying invested, but luck could explain it.", ""),
        (1.2, 3, "but luck could explain it.", "stands out alone, but not among 2 tries"),
        (1.2, 0, "2 of 2 methods ended ahead of staying invested.", "Luck seldom matches"),
    ],
)
def test_the_verdict_claims_no_more_than_the_figures(result, ratio, as_good, opening, also):
    final = ratio * result.benchmark.metrics.final_value
    shifts = ShiftTest(final, np.where(np.arange(99) < as_good, 2 * final, 0))
    run = result["corr"].tradable
    run = replace(run, metrics=replace(run.metrics, final_value=final), shift_test=shifts)
    methods = {name: replace(result[name], tradable=run) for name in ("st", "corr")}
    sentences = replace(result, methods={**result.methods, **methods}).verdict.sentences
    assert sentences[0].endswith(opening)
    assert also in " ".join(sentences[1:])


def test_the_same_result_gives_the_same_page(search, tuning_page, tmp_path):
    assert write_report(search, tmp_path / "a" / "b.html").read_bytes() == tuning_page.read_bytes()


@pytest.mark.parametrize("write", [write_report, save_overview])
def test_a_bad_path_or_result_is_refused_and_nothing_is_lost(write, search, tmp_path):
    (tmp_path / "file").write_text("kept")
    with pytest.raises(InputError, match="it is a folder"):
        write(search, tmp_path)
    with pytest.raises(InputError, match="Cannot write to"):
        write(search, tmp_path / "file" / "report")
    with pytest.raises(InputError, match="not a DataFrame"):
        write(search.values, tmp_path / "file")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file", "kept")]


@pytest.mark.parametrize("run", [backtest, tune])
def test_the_page_names_no_folder_and_its_strategy_still_runs(run, market, tmp_path):
    folder = tmp_path / "private client"
    folder.mkdir()
    market.prices.to_csv(folder / "prices.csv")
    market.sectors.rename("sector").rename_axis("ticker").to_csv(folder / "sectors.csv")
    files = {key: folder / f"{key}.csv" for key in ("prices", "sectors")}
    first = run(**files, methods="trend", step=20, jobs=1)
    page = written(replace(first, warnings=(f"{files['prices']}: a gap.",)), tmp_path)
    assert "private client" not in page.text
    assert "prices.csv: a gap." in page.text
    (folder / "strategy.toml").write_text(page.code[-1], encoding="utf-8")
    assert run(folder / "strategy.toml", jobs=1).values.equals(first.values)


def test_two_files_of_one_name_stay_apart():
    shown = beside_its_data(Strategy(prices="/a/data.csv", sectors="/b/data.csv"))
    assert (shown.prices, shown.sectors) == ("prices/data.csv", "sectors/data.csv")


def test_a_tuned_strategy_is_in_sample_in_the_verdict_and_each_figure(market, tmp_path):
    run = backtest(market=market, methods="trend", tuned_until=market.prices.index[-1])
    page = written(run, tmp_path)
    assert "IN SAMPLE" in page.text
    assert "As it could have been traded" not in page.text
    assert all("In sample" in each.text or "In hindsight" in each.text for each in page.figures)


@pytest.mark.parametrize(
    ("methods", "label", "evened"),
    [(["fst-c-group", "st"], "ST", False), (["fst-c-group"], "FST-C group", True)],
)
def test_the_sectors_are_shown_as_they_are_or_called_evened(methods, label, evened):
    market = simulate_market(days=60, stocks_per_sector=3, sectors=2)
    report = backtest_report(backtest(market=market, methods=methods, window=40, jobs=1))
    caption = next(each.caption for each in report.sections if each.anchor == "Sectors")
    assert f"bias of {label}," in caption
    assert ("evens out" in caption) == evened
