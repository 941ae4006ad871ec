import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fairfolio import InputError, Market, Strategy, backtest, simulate_market, tune, write_report
from fairfolio.evidence import Comparison, Verdict
from fairfolio.report import save_overview
from fairfolio.report.backtest_report import backtest_report
from fairfolio.strategy.paths import beside_its_data
from tests.report.pages import Page


def written(result, folder):
    return Page.of(write_report(result, folder / "report.html"))


def test_a_backtests_page_has_the_verdict_the_table_then_every_section(result, backtest_page):
    page = Page.of(backtest_page)
    assert page.sections == [
        *("methods", "tear-sheet", "timeline", "years", "spells", "forecasts", "luck"),
        *("graphs", "stocks", "warnings", "strategy"),
    ]
    assert page.text.index(result.verdict.sentences[0]) < page.text.index("Final value")
    for method in result.portfolios.values():
        row = next(row for row in page.rows if row[0] == method.label)
        assert row[1] == f"{method.metrics.final_value:.3f}"
    assert all(line in page.text for line in (result.coverage.sentence, *result.warnings))
    assert Strategy(**tomllib.loads(page.code[0])) == result.strategy


def test_a_searchs_page_has_every_trial_and_fold_and_the_choice(search, tuning_page):
    page = Page.of(tuning_page)
    names = [row[0].partition(" (")[0] for row in page.rows]
    assert all(f"{trial.number}. {trial.label}" in names for trial in search.trials)
    assert all(
        f"Fold {fold.number} chose {search.choice(fold)}." in page.text for fold in search.folds
    )
    assert all(line in page.text for line in (search.verdict, *search.findings.values()))
    chosen, searched = (Strategy(**tomllib.loads(code)) for code in page.code)
    assert (chosen, searched) == (search.chosen_strategy, search.strategy)


def test_a_search_in_which_every_trial_failed_says_why(search, tmp_path):
    undefined = type(search.trials[0].metrics)(*[np.nan] * 7)
    trials = tuple(replace(one, metrics=undefined, failure="No <room>.") for one in search.trials)
    failed = replace(search, trials=trials, best=None, chosen=None, chosen_strategy=None)
    page = written(failed, tmp_path)
    assert page.text.count("No <room>.") == 1


@pytest.mark.parametrize(
    "kind", ["backtest_page", "tuning_page", "comparison_page", "sectors_page"]
)
def test_a_simulated_market_is_labelled_in_the_page_and_in_each_chart(kind, request):
    path = request.getfixturevalue(kind)
    page = Page.of(path)
    assert "The market is simulated" in page.text
    assert len(page.charts) >= 4
    assert all("Simulated market" in chart["labels"] for chart in page.charts)
    assert path.read_text(encoding="utf-8").count("plotly.js v") == 1


def test_a_sector_studys_page_has_its_findings_and_every_stock(study, sectors_page):
    page = Page.of(sectors_page)
    assert all(finding in page.text for finding in study.findings)
    scores = {row[0]: row[3] for row in page.rows if len(row) == 5}
    assert all(scores[ticker] == f"{x:z.2f}" for ticker, x in study.misfits()["score"].items())


def test_the_spells_show_what_each_saved_or_missed(result, backtest_page):
    rows, spells = Page.of(backtest_page).rows, result.portfolio("corr").spells()
    assert len(spells) > 0
    for spell in spells.itertuples():
        saved = f"{spell.own_return - spell.missed_return:+z.1%}"
        assert [str(spell.start.date()), saved] in [[row[0], row[-1]] for row in rows]


def test_the_first_screen_is_tradable_even_under_the_rule_hindsight(market, tmp_path):
    real = Market(market.prices, market.sectors)
    run = backtest(market=real, methods="trend", threshold="hindsight")
    page = written(run, tmp_path)
    overview, timeline = (each["data"]["runs"] for each in page.charts if "runs" in each["data"])
    np.testing.assert_allclose(overview[0]["curves"][0]["values"], run.blend["trend"], rtol=1e-4)
    assert [each["labels"] for each in timeline] == [[], ["In hindsight: not tradable"]]
    assert all(x.startswith("Descriptive") for chart in page.charts for x in chart["labels"])
    assert "Nobody could have traded it" in page.text
    assert "No method here estimates a graph" in page.text


def test_strategy_i_alone(market, tmp_path):
    alone = backtest(market=market, methods="strategy-i", threshold="hindsight")
    assert not {"spells", "luck"} & set(written(alone, tmp_path).sections)
    assert save_overview(alone, tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_one_decision_in_two_sectors(tmp_path):
    market = simulate_market(days=44, stocks_per_sector=3, sectors=2)
    page = written(backtest(market=market, methods="st", window=40, jobs=1), tmp_path)
    assert "1 decision" in page.text
    assert "too few decisions" in page.text


def test_a_century_in_five_curves_leaves_room_for_the_graphs(tmp_path):
    days, rng = pd.bdate_range("1926", periods=26_000), np.random.default_rng(0)
    prices = pd.DataFrame(np.exp(rng.normal(3e-4, 0.01, (len(days), 4)).cumsum(0)), days, [*"ABCD"])
    market = Market(prices, pd.Series([*"XXYY"], prices.columns))
    own = {name: pd.Series(rng.normal(size=len(days)), days) for name in "abcd"}
    run = backtest(market=market, methods=own, threshold=0, window=20, step=250, phases=5, jobs=1)
    # The graphs, whose dates and edges are capped, take up to 4 MB of the 15.
    assert write_report(run, tmp_path / "report.html").stat().st_size < 10e6


@pytest.mark.parametrize(
    ("p_adjusted", "opening", "also"),
    [
        (0.3, "ended ahead of staying invested, but luck could explain it.", "no evidence"),
        (0.01, "ended ahead of staying invested.", "Luck seldom matches the timing of A"),
    ],
)
def test_the_page_says_what_the_verdict_holds(result, p_adjusted, opening, also):
    blend = result.portfolio("corr")
    ahead = replace(blend, metrics=replace(blend.metrics, final_value=99))
    run = replace(result)
    vars(run)["verdict"] = Verdict(
        {"corr": Comparison("A", ahead, p_adjusted)}, result.verdict.benchmark
    )
    text = Page(backtest_report(run).html()).text
    assert opening in text
    assert also in text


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
        write(search.blend, tmp_path / "file")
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
    assert run(folder / "strategy.toml", jobs=1).blend.equals(first.blend)


def test_two_files_of_one_name_stay_apart():
    shown = beside_its_data(Strategy(prices="/a/data.csv", sectors="/b/data.csv"))
    assert (shown.prices, shown.sectors) == ("prices/data.csv", "sectors/data.csv")


def test_a_tuned_strategy_is_in_sample_in_the_verdict_and_each_figure(market, tmp_path):
    run = backtest(market=market, methods="trend", tuned_until=market.prices.index[-1])
    page = written(run, tmp_path)
    assert "IN SAMPLE" in page.text
    assert "As it could have been traded" not in page.text
    assert all("In sample: tuned on these dates" in chart["labels"] for chart in page.charts)


@pytest.mark.parametrize(
    ("methods", "label", "evened"),
    [(["fst-c-group", "st"], "ST", False), (["fst-c-group"], "FST-C group", True)],
)
def test_the_sectors_are_shown_as_they_are_or_called_evened(methods, label, evened):
    market = simulate_market(days=60, stocks_per_sector=3, sectors=2)
    report = backtest_report(backtest(market=market, methods=methods, window=40, jobs=1))
    caption = next(each.caption for each in report.sections if each.anchor == "Graphs")
    assert f"graph of {label} on" in caption
    assert ("evens out" in caption) == evened
