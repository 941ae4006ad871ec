"""The parts of a report, and their HTML."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files

import jinja2

from fairfolio.portfolio import Portfolio
from fairfolio.report.charts import Chart
from fairfolio.results.page import Table

_LONGEST_CELL = 10
_SCRIPTS = ("page.js", "timeline.js", "graphs.js", "specifications.js", "start.js")


@dataclass(frozen=True)
class Sheet:
    """Tables side by side, then charts and notes. The reader picks a sheet by its ``label``."""

    label: str
    tables: Sequence[Table]
    charts: Sequence[Chart]
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Section:
    """A title and a line on how to read what follows, which starts with its charts.

    A ``folded`` table opens on a click. ``anchor`` is both the link's target and its text.
    ``findings`` are sentences, each under a method or a topic.
    """

    anchor: str
    title: str
    caption: str
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    folded: Sequence[Table] = ()
    findings: Mapping[str, str] = field(default_factory=dict)
    items: Sequence[str] = ()
    code: str = ""
    sheets: Sequence[Sheet] = ()


@dataclass(frozen=True)
class Report:
    """A whole page. Its first screen has the verdict, the ``overview`` and the ``caveats``.

    The first sentence of the ``verdict`` is its headline. A name that is in ``portfolios`` is shown
    with its colour.
    """

    kind: str
    name: str
    details: Sequence[str]
    notices: Sequence[str]
    verdict: Sequence[str]
    overview: Chart | None
    caveats: Sequence[str]
    sections: Sequence[Section]
    versions: Mapping[str, str]
    portfolios: Mapping[str, Portfolio] = field(default_factory=dict)

    def html(self) -> str:
        """Return the page, with every piece of text escaped."""
        templates = jinja2.Environment(
            loader=jinja2.PackageLoader("fairfolio.report"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
        own = files("fairfolio.report") / "templates"
        scripts = [
            (files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
            "\n".join((own / name).read_text("utf-8") for name in _SCRIPTS),
        ]
        return templates.get_template("report.html").render(
            report=self,
            widths=_column_widths,
            text_columns=_text_columns,
            scripts=scripts,
            digest=_digest,
        )


def _digest(script: str) -> str:
    """The page's security policy lets a script run only if it has one of these hashes."""
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()


def _text_columns(table: Table) -> set[int]:
    """Return the places of the columns that hold words and no figure, which read from the left."""
    columns = enumerate(zip(*table.rows, strict=True))
    return {at for at, cells in columns if all(not cell or cell[0].isalpha() for cell in cells)}


def _column_widths(table: Table) -> list[float]:
    """Return the characters that each column needs on a phone, where longer cells wrap."""
    # A heading's small letters are a little narrower than digits.
    return [
        max(
            min(max(map(len, cells), default=0), _LONGEST_CELL),
            0.9 * max(map(len, title.split()), default=0),
            4.5,
        )
        for title, *cells in zip(table.header, *table.rows, strict=True)
    ]
