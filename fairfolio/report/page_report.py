"""The report of a result that has none of its own, made from its verbose page."""

from dataclasses import replace

from fairfolio.report import charts
from fairfolio.report.layout import Report, Section
from fairfolio.report.tear_sheets import tear_sheet_section
from fairfolio.results.portfolios import PortfolioResult
from fairfolio.results.result import Result


def page_report(result: Result) -> Report:
    """Return the page's verdict, tables and lists, with the charts of any portfolios."""
    page = result.page(verbose=True)
    tables = [Section("Tables", "Tables", "", tables=page.tables)] if page.tables else []
    lists = [Section(title, title, "", items=items) for title, items in page.lists.items() if items]
    report = Report(
        kind=result.kind.capitalize(),
        name="",
        details=page.opening,
        notices=[],
        verdict=[page.verdict] if page.verdict else [],
        overview=None,
        caveats=[],
        sections=[*tables, *lists],
        versions=result.versions,
    )
    if not isinstance(result, PortfolioResult):
        return report
    marks = charts.labels(result.simulated)
    return replace(
        report,
        verdict=result.sentences,
        overview=charts.overview(result.portfolios, marks),
        sections=[*tables, tear_sheet_section(result.portfolios, marks), *lists],
        portfolios=result.portfolios,
    )
