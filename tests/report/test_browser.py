import shutil
from contextlib import contextmanager

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from fairfolio import (
    Market,
    backtest,
    robustness_study,
    sector_study,
    simulate_market,
    tune,
    write_report,
)

OFFLINE = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]

# A cell that overflows, or that is squeezed until its figure runs down the page.
CRAMPED = """() => [...document.querySelectorAll("td, th")]
    .filter(cell => cell.scrollWidth > cell.clientWidth + 1 || cell.clientHeight > 120)
    .map(cell => cell.textContent)"""

PRINTED = """() => [...document.querySelectorAll(".main-svg")]
    .filter(svg => !svg.closest("[hidden]")).map(svg => svg.width.baseVal.value)"""
ATTACK = "</script><img src=x onerror=console.error(1)>%{x}<b>&lt;"


@pytest.fixture(scope="module")
def browser():
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    if found is None:
        pytest.skip("no chromium on PATH: install it to test the report in a real browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=OFFLINE)


@contextmanager
def opened(browser, path, width=1200, **options):
    """Open a page, and check on leaving that it gave no error and made no request."""
    size = {"width": width, "height": 800}
    page = browser.new_page(viewport=size, is_mobile=width < 500, **options)
    page.set_default_timeout(120_000)
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("request", lambda sent: requests.append(sent.url))
    page.goto(path.as_uri())
    yield page
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    page.close()


@pytest.fixture(scope="module")
def page(browser, backtest_page):
    with opened(browser, backtest_page) as page:
        yield page


def plot(page, section, number=0):
    return page.locator(f"#{section} .js-plotly-plot").nth(number)


def traces(chart, axis="y"):
    found = chart.evaluate("chart => chart.data")
    return {each["name"]: each for each in found if "name" in each and each["yaxis"] == axis}


def hovered(page, chart, area):
    """Point at the middle of a part of a chart, and return the text that appears."""
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    for nudge in (1, 0):
        page.mouse.move(box["x"] + box["width"] / 2 + nudge, box["y"] + box["height"] / 2)
    chart.locator(".hoverlayer text").first.wait_for(state="attached")
    return " ".join(chart.locator(".hoverlayer text").all_text_contents())


@pytest.mark.parametrize(
    "kind", ["backtest_page", "tuning_page", "comparison_page", "sectors_page"]
)
def test_fits_a_phone_and_labels_every_chart(browser, kind, request):
    with opened(browser, request.getfixturevalue(kind), 360) as page:
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.evaluate(CRAMPED) == []
        charts = page.locator(".js-plotly-plot").all_text_contents()
        assert len(charts) >= 4
        assert all("Simulated market" in text for text in charts)


def test_the_first_screen_has_the_verdict_the_blend_and_the_caveats(page, result):
    assert page.locator(".verdict").text_content() == str(result.verdict)
    for part in (".verdict", ".overview .js-plotly-plot", "aside"):
        box = page.locator(part).evaluate("part => part.offsetTop + part.offsetHeight")
        assert box <= 800


def test_the_phases_are_shaded_for_one_method_at_a_time(page, result):
    for name in ("corr", "st"):
        blend = result.portfolio(name)
        page.locator(".overview [name=band]").select_option(label=blend.label)
        drawn = page.locator(".overview .js-plotly-plot").evaluate("chart => chart.data")
        edges = [each["y"][-1] for each in drawn if "name" not in each]
        assert edges == pytest.approx(blend.final_range, rel=1e-3)


def test_the_tear_sheet_shows_one_method_at_a_time(page, result):
    for name in ("corr", "st"):
        blend = result.portfolio(name)
        page.locator("[name=sheet]").select_option(label=blend.label)
        sheet = page.locator(".sheet:visible")
        assert sheet.count() == 1
        assert f"{blend.stats()['sortino']:z.2f}" in sheet.inner_text()
        (cells,) = sheet.locator(".js-plotly-plot").first.evaluate("chart => chart.data")
        months = pd.DataFrame(cells["z"], dtype=float).iloc[:, :12].to_numpy()
        expected = 100 * blend.monthly_returns().to_numpy()
        assert months == pytest.approx(expected, rel=1e-4, nan_ok=True)


def test_a_drag_zooms_every_panel_and_hover_shows_the_values(page, result):
    chart = plot(page, "timeline")
    area = chart.locator(".nsewdrag").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 80)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + 80, steps=4)
    page.mouse.up()
    page.wait_for_function(
        "chart => chart.data[0].x.length < 180", arg=chart.element_handle(), polling=50
    )
    blend = result.blend["corr"]
    expected = {"y": blend, "y2": blend / blend.cummax() - 1}
    for axis, series in expected.items():
        shown = traces(chart, axis)["Corr."]
        assert 80 < len(shown["x"]) < 130
        assert shown["y"] == pytest.approx(series[pd.to_datetime(shown["x"])].tolist(), abs=2e-4)
    signal = traces(chart, "y3")["ST"]
    assert signal["y"] == pytest.approx(result.signals["st"][signal["x"]].tolist(), rel=1e-4)
    lane = traces(chart, "y4")["Corr."]
    invested = result.portfolio("corr").invested[lane["x"]]
    assert lane["customdata"] == pytest.approx(invested.tolist(), abs=0.006)

    day, *words = hovered(page, chart, area).split()
    value = float(words[words.index("Corr.") + 2])
    assert value == pytest.approx(blend[day], abs=6e-4)


def test_the_switches_change_the_timeline(page, result):
    chart, controls = plot(page, "timeline"), page.locator("#timeline")
    controls.locator("[name=to]").fill(str(result.blend.index[-1].date()))
    controls.get_by_label("Corr.", exact=True).uncheck()
    controls.get_by_label("Log scale").check()
    assert "hindsight" not in chart.text_content()
    controls.locator("[name=run]").select_option(label="First phase, in hindsight")
    assert "In hindsight: not tradable" in chart.text_content()
    assert chart.evaluate("chart => chart.layout.yaxis.type") == "log"
    shown = traces(chart)
    assert list(shown) == ["ST", "Strategy I"]
    assert shown["ST"]["y"][-1] == pytest.approx(
        result.portfolio("st").hindsight.values.iloc[-1], rel=1e-4
    )


def test_the_slider_shows_a_dates_graph_and_heat_map(page, result):
    graphs = result.graphs["st"]
    day = graphs.dates[7]
    page.locator("#graphs input").fill("7")
    status = page.locator("#graphs output").text_content()
    assert status.startswith(f"{day.date()}: group bias {graphs.bias()['group_bias'][day]:.3f}")
    graph = graphs.graph(day).to_numpy()
    multiples = graphs.sector_weights(day) * (graph.size - len(graph)) / graph.sum()
    (cells,) = plot(page, "graphs", 1).evaluate("chart => chart.data")
    assert 2 ** pd.DataFrame(cells["z"]).to_numpy() == pytest.approx(
        multiples.clip(lower=1 / 16).to_numpy(), rel=0.01
    )
    assert plot(page, "graphs", 1).text_content().count("Health Care") == 2


def test_the_search_shows_a_stocks_neighbours_and_affinity(page, result):
    graphs = result.graphs["st"]
    ticker = graphs.all_sectors.index[5]
    page.locator("#stocks input").fill(f" {ticker.lower()}")
    partners = page.locator("#stocks tbody th").all_text_contents()
    assert partners == graphs.neighbors(ticker).index.tolist()
    (bars,) = plot(page, "stocks").evaluate("chart => chart.data")
    shown = dict(zip(bars["hovertext"], bars["x"], strict=True))
    assert shown == pytest.approx(graphs.affinity().loc[ticker].to_dict(), abs=1e-3)
    page.locator("#stocks input").fill("NOPE")
    assert page.locator("#stocks output").text_content() == "No stock has this ticker."


def test_a_table_sorts_by_value_both_ways(page, result):
    table = page.locator("#methods table").nth(1)
    falls = {each.label: each.metrics.max_drawdown for each in result.portfolios.values()}
    for reverse in (False, True):
        table.get_by_role("button", name="drawdown").click()
        names = [name.strip() for name in table.locator("tbody th").all_text_contents()]
        assert names == sorted(falls, key=falls.get, reverse=reverse)


def test_the_charts_fit_the_paper(page):
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert max(page.evaluate(PRINTED)) == 720
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert max(page.evaluate(PRINTED)) > 1000


def test_the_text_and_the_tables_work_with_scripts_off(browser, backtest_page, result):
    with opened(browser, backtest_page, java_script_enabled=False) as page:
        text = page.locator("main").inner_text()
        assert result.verdict.sentences[0] in text
        assert f"{result.blend['corr'].iloc[-1]:.3f}" in text
        assert "The charts need JavaScript" in text


@pytest.mark.parametrize("kind", ["backtest", "search", "sectors"])
def test_a_name_that_is_html_stays_text(browser, kind, tmp_path):
    made = simulate_market(days=130, stocks_per_sector=3, sectors=2)
    names = {made.prices.columns[0]: ATTACK, made.sectors.iloc[0]: ATTACK}
    market = Market(made.prices.rename(columns=names), made.sectors.rename(names).replace(names))
    own = {ATTACK: lambda window: window.returns.iloc[-1].mean()}
    settings = {"market": market, "window": 30, "step": 10, "jobs": 1}
    run = {
        "backtest": lambda: backtest(methods={**own, "st": "st"}, threshold=0, **settings),
        "search": lambda: tune(methods={**own, "corr": "corr"}, threshold=[0, 1], **settings),
        "sectors": lambda: sector_study(**settings),
    }[kind]()
    with opened(browser, write_report(run, tmp_path / "report.html")) as page:
        if kind == "search":
            chart = plot(page, "settings")
            assert ATTACK in chart.text_content()
        else:
            chart = plot(page, "graphs")
            assert ATTACK in hovered(page, chart, chart.locator(".point").first)
            page.locator("#stocks input").fill(ATTACK)
            assert page.locator("#stocks output").text_content().count(ATTACK) == 2
        if kind == "backtest":
            chart = plot(page, "timeline")
            assert ATTACK in hovered(page, chart, chart.locator(".nsewdrag").first)
        if kind != "sectors":
            assert ATTACK in page.locator(".sheet .legend").first.text_content()
        assert page.locator("img, b").count() == 0


def test_a_click_on_the_specification_curve_shows_that_specification(browser, tmp_path):
    market = simulate_market(days=300, stocks_per_sector=2, sectors=[ATTACK, "B", "C"])
    study = robustness_study(market=market, methods=["corr", "trend"], window=20, phases=1, jobs=1)
    with opened(browser, write_report(study, tmp_path / "page.html")) as page:
        page.select_option("select[name=method]", "trend")
        box = page.locator(".overview .scatterlayer .point").first.bounding_box()
        page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        lowest = study.specifications().loc[study.specification_curve("trend")[0].index[0]]
        page.get_by_text("1 of 3:").wait_for()
        said = page.locator(".overview output").inner_text()
        assert lowest["sectors"].replace("+", ", ") in said
        assert f"ends at {lowest['final_value']:.3f}" in said
