"""The parts of a report's page. Any str is escaped; only what these functions make is markup."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from pathlib import Path

from layercast.files.saving import replace_file
from layercast.version import VERSION

PAGE = "report.html"
_HEAD = (
    '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
    '<link rel="icon" href="data:,">'
)


@dataclass(frozen=True)
class Markup:
    html: str


@dataclass(frozen=True)
class Plot:
    name: str  # of its file
    title: str
    caption: str
    svg: bytes


Content = Markup | str


def tag(name: str, *children: Content, **attributes: str) -> Markup:
    """`kind` stands for the class attribute."""
    opening = "".join(f' {"class" if key == "kind" else key}="{escape(v)}"' for key, v in attributes.items())
    inner = "".join(child.html if isinstance(child, Markup) else escape(child) for child in children)
    return Markup(f"<{name}{opening}>" + ("" if name == "img" else f"{inner}</{name}>"))


def section(title: str, *children: Content) -> Markup:
    return tag("section", tag("h2", title), *children)


def note(text: str) -> Markup:
    return tag("p", text, kind="note")


def image(content: bytes, media_type: str, alt: str) -> Markup:
    return tag("img", src=f"data:{media_type};base64,{b64encode(content).decode()}", alt=alt)


def cards(figures: Iterable[tuple[str, Content]]) -> Markup:
    return tag(
        "dl", *(tag("div", tag("dt", name), tag("dd", value)) for name, value in figures), kind="cards"
    )


def facts(pairs: Iterable[tuple[str, str]]) -> Markup:
    return tag(
        "dl", *(part for name, value in pairs for part in (tag("dt", name), tag("dd", value))), kind="facts"
    )


def bullets(lines: Sequence[str], kind: str) -> Content:
    return tag("ul", *(tag("li", line) for line in lines), kind=kind) if lines else ""


def table(headings: Sequence[str], rows: Iterable[Sequence[Content] | str], *, words: int = 1) -> Markup:
    """The first `words` columns hold words, the others numbers. A row of one text heads those under it."""

    def line(cell: str, texts: Sequence[Content] | str) -> Markup:
        if isinstance(texts, str):
            return tag("tr", tag("th", texts, colspan=str(len(headings)), kind="words long"), kind="heading")
        left = (tag(cell, text, kind=f"words{' long' * _is_long(text)}") for text in texts[:words])
        return tag("tr", *left, *(tag(cell, text) for text in texts[words:]))

    parts: list[list[Markup]] = [[]]  # a page does not break inside one that has a heading
    for row in rows:
        parts += [[]] if isinstance(row, str) else []
        parts[-1].append(line("td", row))
    bodies = (tag("tbody", *part) for part in parts if part)
    return tag("div", tag("table", tag("thead", line("th", headings)), *bodies), kind="scroll")


def _is_long(text: Content) -> bool:
    """Then it may break anywhere, rather than push a column off the paper."""
    return isinstance(text, Markup) or len(text) > 24


def gallery(plots: Iterable[Plot]) -> Markup:
    figures = (
        tag(
            "figure",
            tag("h3", plot.title),
            image(plot.svg, "image/svg+xml", plot.title),
            tag("figcaption", f"{plot.caption} ", tag("code", f"plots/{plot.name}.svg")),
        )
        for plot in plots
    )
    return tag("div", *figures, kind="gallery")


def listing(title: str, text: str) -> Markup:
    return tag("details", tag("summary", title), tag("pre", text))


def write_page(folder: Path, title: str, lead: str, parts: Iterable[Content], plots: Sequence[Plot]) -> None:
    for plot in plots:
        replace_file(folder / "plots" / f"{plot.name}.svg", plot.svg)
    style = Markup(files("testbed.report").joinpath("report.css").read_text(encoding="utf-8"))
    header = tag("header", tag("p", f"layercast {VERSION}", kind="brand"), tag("h1", title), tag("p", lead))
    page = (tag("title", f"{title} · layercast"), tag("style", style), tag("main", header, *parts))
    replace_file(folder / PAGE, (_HEAD + "".join(part.html for part in page) + "\n").encode(errors="replace"))
