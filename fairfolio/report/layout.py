"""The parts of a report, and their HTML."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import jinja2

from fairfolio.backtesting import MethodResult
from fairfolio.backtesting.page import Table
from fairfolio.report.pictures import Picture
from fairfolio.tuning import Curve

_LONGEST_CELL = 10


@dataclass(frozen=True)
class Section:
    """A title and a line on how to read what follows, which is shown in the order of the fields.

    A ``folded`` table opens on a click. ``anchor`` is both the link's target and its text.
    """

    anchor: str
    title: str
    caption: str
    pictures: Sequence[Picture] = ()
    tables: Sequence[Table] = ()
    folded: Sequence[Table] = ()
    items: Sequence[str] = ()
    code: str = ""


@dataclass(frozen=True)
class Report:
    """A whole page.

    The first sentence of the ``verdict`` is its headline. ``findings`` follow the first section,
    each under a method or a topic. A name that is in ``methods`` is shown with its colour.
    """

    kind: str
    name: str
    details: Sequence[str]
    notices: Sequence[str]
    verdict: Sequence[str]
    sections: Sequence[Section]
    versions: Mapping[str, str]
    findings: Mapping[str, str]
    methods: Mapping[str, MethodResult | Curve]

    def html(self) -> str:
        """Return the page, with every piece of text escaped."""
        templates = jinja2.Environment(
            loader=jinja2.PackageLoader("fairfolio.report"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        return templates.get_template("report.html").render(report=self, widths=_column_widths)


def _column_widths(table: Table) -> list[float]:
    """Return the characters that each column needs on a phone, where longer cells wrap."""
    # A heading's small letters are a little narrower than digits.
    return [
        max(
            min(max(map(len, cells), default=0), _LONGEST_CELL),
            0.9 * max(map(len, title.split())),
            4.5,
        )
        for title, *cells in zip(table.header, *table.rows, strict=True)
    ]
