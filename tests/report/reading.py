"""Reads a report's page as a browser would."""

from base64 import b64decode
from html.parser import HTMLParser
from xml.etree import ElementTree


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.addresses, self.images, self.words = set(), [], {}, []
        self.tables, self.points, self._section, self._open = {}, [], "", None  # tables by section; bullets
        self.feed((folder / "report.html").read_text(encoding="utf-8"))
        self.text = "|".join(self.words)

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.tags.add(tag)
        self.addresses += [found[name] for name in ("src", "href") if name in found]
        if tag == "tr":
            self.tables.setdefault(self._section, []).append([])
        if tag in ("h2", "li", "td", "th"):
            self._open = len(self.words)
        if tag == "img":
            self.images[found["alt"]] = b64decode(found["src"].partition(",")[2])

    def handle_endtag(self, tag):
        text = "".join(self.words[self._open :]).replace("\N{NO-BREAK SPACE}", " ")
        if tag == "h2":
            self._section = text
        elif tag == "li":
            self.points.append(text)
        elif tag in ("td", "th"):
            self.tables[self._section][-1].append(text)

    def rows(self, section):
        """As dicts. A line that heads some rows becomes their "under"."""
        (headings, *rows), found, under = self.tables[section], [], ""
        for row in rows:
            under = row[0] if len(row) == 1 else under
            found += [dict(zip(headings, row, strict=True), under=under)] if len(row) > 1 else []
        return found

    def words_in(self, title):
        """Of a plot."""
        return [text.text for text in ElementTree.fromstring(self.images[title]).findall(".//{*}text")]

    def handle_data(self, data):
        self.words.append(data)
