import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.report.pages import Page

OFFLINE = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]

IMAGES = """() => [...document.images].map(image => ({
    drawn: image.naturalWidth, shown: image.width, name: image.alt}))"""

# A cell that overflows, or that is squeezed until its figure runs down the page.
CRAMPED = """() => [...document.querySelectorAll("td, th")]
    .filter(cell => cell.scrollWidth > cell.clientWidth + 1 || cell.clientHeight > 64)
    .map(cell => cell.textContent)"""

# Text that leaves its figure, as this browser sets it.
CLIPPED = """svg => {
    document.body.innerHTML = svg;
    const frame = document.querySelector("svg").getBoundingClientRect();
    return [...document.querySelectorAll("text")].filter(text => {
        const box = text.getBoundingClientRect();
        return box.left < frame.left - 2 || box.right > frame.right + 2
            || box.top < frame.top - 2 || box.bottom > frame.bottom + 2;
    }).map(text => text.textContent);
}"""


@pytest.fixture(scope="module")
def browser():
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    if found is None:
        pytest.skip("no chromium on PATH: install it to test the report in a real browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=OFFLINE)


@pytest.mark.parametrize("width", [1280, 720, 360], ids=["desktop", "tablet", "phone"])
@pytest.mark.parametrize("kind", ["backtest_page", "tuning_page"])
def test_opens_with_no_error_no_request_and_no_sideways_scroll(browser, kind, width, request):
    address = request.getfixturevalue(kind).as_uri()
    page = browser.new_page(viewport={"width": width, "height": 800}, is_mobile=width < 500)
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda sent: requests.append(sent.url))
    page.goto(address)
    for summary in page.locator("summary").all():
        summary.click()

    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate(CRAMPED) == []
    images = page.evaluate(IMAGES)
    assert len(images) >= 5
    for image in images:
        # Near the size that it was drawn for, so its letters stay readable.
        assert 0.75 < image["shown"] / image["drawn"] < 1.3, image["name"]
    page.close()


@pytest.mark.parametrize("kind", ["backtest_page", "tuning_page"])
def test_no_figure_cuts_off_its_text(browser, kind, request):
    page = browser.new_page()
    for figure in Page.of(request.getfixturevalue(kind)).figures:
        assert page.evaluate(CLIPPED, figure.source) == [], figure.section
    page.close()
