"""Reads a report's page as a browser would."""

from base64 import b64decode
from html.parser import HTMLParser


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.addresses, self.images, self.words = set(), [], {}, []
        self.feed((folder / "report.html").read_text(encoding="utf-8"))
        self.text = "|".join(self.words)

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.tags.add(tag)
        self.addresses += [found[name] for name in ("src", "href") if name in found]
        if tag == "img":
            self.images[found["alt"]] = b64decode(found["src"].partition(",")[2])

    def handle_data(self, data):
        self.words.append(data)
