"""Reading a report back, with the standard library's parser."""

import json
from html.parser import HTMLParser


class Page(HTMLParser):
    """A page's tags, visible text, section ids, table rows, code blocks and charts."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.sections, self.rows, self.code, self.charts = [], [], [], [], []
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
        elif tag == "script":
            self._is_chart = attributes.get("type") == "application/json"
        elif tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._cell = True

    def handle_endtag(self, tag):
        self._cell = self._cell and tag not in ("td", "th")

    def handle_data(self, data):
        if self.cdata_elem == "script" and self._is_chart:
            self.charts.append(json.loads(data))
        if self.cdata_elem is None:
            self.text += data
        if self._cell:
            self.rows[-1][-1] = (self.rows[-1][-1] + data).strip()
        if self.tags[-1:] == ["pre"] and data.strip():
            self.code.append(data)
