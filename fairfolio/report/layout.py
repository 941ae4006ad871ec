"""The parts of a report, and their HTML."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import jinja2

from fairfolio.backtesting import METHODS
from fairfolio.backtesting.page import Table
from fairfolio.report.pictures import Picture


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
    """A whole page. ``findings`` are sentences under the verdict, each about a method or a topic."""

    kind: str
    name: str
    details: Sequence[str]
    notices: Sequence[str]
    verdict: str
    sections: Sequence[Section]
    versions: Mapping[str, str]
    findings: Mapping[str, str] = field(default_factory=dict)

    def html(self) -> str:
        """Return the page, with every piece of text escaped."""
        templates = jinja2.Environment(
            loader=jinja2.PackageLoader("fairfolio.report"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        return templates.get_template("report.html").render(report=self, methods=METHODS)
