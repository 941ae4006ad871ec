"""Reading a report back, with the standard library's parsers."""

import base64
from html.parser import HTMLParser
from xml.etree import ElementTree


class Figure:
    """One SVG of a page."""

    def __init__(self, address, section):
        self.source = base64.b64decode(address.partition(",")[2]).decode()
        self.root = ElementTree.fromstring(self.source)
        self.texts = [node.text for node in self.root.iterfind(".//{*}text")]
        self.text = " ".join(self.texts)
        self.section = section


class Page(HTMLParser):
    """A page's tags, visible text, section ids, table rows, code blocks and figures."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.sections, self.rows, self.code, self.figures = [], [], [], [], []
        self.text, self._cell = "", False
        self.feed(html)

    @classmethod
    def of(cls, path):
        return cls(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.tags.append(tag)
        if tag == "section":
            self.sections.append(attributes["id"])
        elif tag in ("img", "source"):
            address = attributes.get("src") or attributes["srcset"]
            self.figures.append(Figure(address, self.sections[-1]))
        elif tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._cell = True

    def handle_endtag(self, tag):
        self._cell = self._cell and tag not in ("td", "th")

    def handle_data(self, data):
        if self.tags[-1:] != ["style"]:
            self.text += data
        if self._cell:
            self.rows[-1][-1] = (self.rows[-1][-1] + data).strip()
        if self.tags[-1:] == ["pre"] and data.strip():
            self.code.append(data)
