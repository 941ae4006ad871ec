"""The page and values.png agree with stats(), for every kind of result."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from fairfolio import backtest, load_result, write_report
from fairfolio.evidence.verdict import p_text
from fairfolio.report import plot_values, save_overview
from fairfolio.report.files import overview_figure
from fairfolio.results.page import Page as PrintedPage
from fairfolio.results.page import Table
from fairfolio.results.result import Result
from tests.conftest import ROOT
from tests.report.pages import Page

PAGES = {"result": "backtest_page", "search": "tuning_page", "comparison": "comparison_page"}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("kind", PAGES)
def test_the_page_has_the_final_value_and_sharpe_ratio_of_stats(kind, request):
    result, page = request.getfixturevalue(kind), Page.of(request.getfixturevalue(PAGES[kind]))
    stats = result.stats()
    assert (stats["phases"] == 5).all()
    finals = [f"{each:.3f}" for each in stats["final_value"]]
    ratios = [f"{each:z.2f}" for each in stats["sharpe"]]
    first = next(at for at, row in enumerate(page.rows) if "Final\nvalue" in row)
    header, *rows = page.rows[first : first + len(stats) + 1]
    assert [row[header.index("Final\nvalue")] for row in rows] == finals
    assert [row[header.index("Sharpe\nratio")] for row in rows] == ratios
    # These rows are those of the tear sheets.
    assert [row[1] for row in page.rows if row[0] == "Final value"] == finals
    assert [row[1] for row in page.rows if row[0] == "Sharpe ratio"] == ratios
    drawn = [curve["values"][-1] for curve in page.charts[0]["data"]["runs"][0]["curves"]]
    assert drawn == pytest.approx(stats["final_value"][~stats["is_hindsight"]].tolist(), rel=1e-4)


@pytest.mark.parametrize("kind", PAGES)
def test_the_picture_has_the_final_value_and_sharpe_ratio_of_stats(kind, request):
    result = request.getfixturevalue(kind)
    ax = overview_figure(result).axes[0]
    for line, (name, stats) in zip(ax.lines, result.stats().iterrows(), strict=True):
        assert any(entry.endswith(f" {stats['final_value']:.3f}") for entry in legend(ax))
        returns = pd.Series(line.get_ydata()).pct_change(fill_method=None)
        year = result.portfolio(name).context.periods_per_year
        assert returns.mean() / returns.std() * np.sqrt(year) == pytest.approx(stats["sharpe"])


def test_the_picture_is_tradable_even_under_the_rule_hindsight(market, ax):
    run = backtest(market=market, methods="trend", threshold="hindsight", step=10, phases=5, jobs=1)
    blend, figure = run.portfolio("trend"), overview_figure(run)
    assert np.array_equal(figure.axes[0].lines[0].get_ydata(), blend.values)
    assert not any("hindsight" in text.get_text() for each in figure.axes for text in each.texts)
    assert np.array_equal(plot_values(run, ax).lines[0].get_ydata(), blend.hindsight.values)
    assert any("In hindsight" in text.get_text() for text in ax.texts)


def test_each_method_has_one_p(result, backtest_page):
    text = Page.of(backtest_page).text
    allowed = {p_text(each) for each in result.stats()["p_adjusted"].dropna()}
    assert set(re.findall(r"\bp=(\d\.\d+)", text)) == allowed
    assert "Unadjusted" not in text
    assert not re.search(r"\d shifted signals", text)


def test_a_folder_with_fewer_graphs_says_how_many_there_were(result, tmp_path, monkeypatch):
    monkeypatch.setattr("fairfolio.results.result.GRAPH_BYTES_IN_A_FOLDER", 10_000)
    result.export(tmp_path / "run")
    reopened = load_result(tmp_path / "run")
    kept, estimated = len(reopened.graphs["st"]), len(result.graphs["st"])
    assert kept < estimated
    text = Page.of(write_report(reopened, tmp_path / "report.html")).text
    assert f"It offers {kept} of the {estimated} dates" in text
    assert f"the {kept} of {estimated} graphs that were saved" in text


@pytest.mark.parametrize("name", ["backtest.zip", "search.json"])
def test_a_result_of_an_older_release_says_what_it_lacks(name, tmp_path):
    old = load_result(ROOT / "tests" / "release" / "f697b2a" / name)
    page = Page.of(write_report(old, tmp_path / "report.html"))
    assert ["Final value", f"{old.stats()['final_value'].iloc[0]:.3f}"] in page.rows
    assert "saved without its holdings" in page.text
    assert "saved without its phases' decisions" in page.text
    assert save_overview(old, tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@dataclass(frozen=True, repr=False)
class Census(Result):
    kind = noun = "census"

    strategy: object
    data: object
    coverage: object
    warnings: tuple
    versions: dict

    def tables(self):
        return {}

    def _summary(self):
        return {}

    def page(self, verbose=False):
        tables = [Table("Counts", ("Sector", "Stocks"), [("<b>$^$", "2")])] * verbose
        return PrintedPage(["A census $^$"], tables, {"Notes": ["All were counted."]}, "Two.")


def test_a_new_kind_of_result_needs_only_its_page(result, tmp_path):
    census = Census(result.strategy, result.data, result.coverage, (), result.versions)
    page = Page.of(write_report(census, tmp_path / "report.html"))
    assert page.rows == [["Sector", "Stocks"], ["<b>$^$", "2"]]
    assert all(words in page.text for words in ("A census", "All were counted.", "Two."))
    assert save_overview(census, tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
