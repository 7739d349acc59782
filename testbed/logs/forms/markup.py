"""SUMO's floating car data and GPX. XML with a document type is refused, so no entity is ever expanded.

Checked against SUMO's src/microsim/output/MSFCDExport.cpp.
"""

import re
from xml.parsers import expat

from testbed.logs.forms.kinds import XML_KINDS, not_read
from testbed.logs.forms.made import Made
from testbed.logs.table.tools import Tool

_CUT_SHORT = (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)


class _FloatingCars:
    def __init__(self, made: Made, in_degrees: bool) -> None:
        made.header = ["time", "id", *(("lon", "lat") if in_degrees else ("x", "y"))]
        made.tool = Tool("SUMO's floating car data", time_unit="s", users=("id",), marks_absence=True)
        self._made = made
        self._first_time: str | None = None
        self._time = ""
        self._known: set[str] = set()
        self._before: dict[str, None] = {}  # sets that keep their order
        self._now: dict[str, None] = {}

    def start(self, tag: str, attributes: dict[str, str], line: int) -> None:
        if tag == "timestep":
            self._time = attributes.get("time", "")
            self._first_time = self._first_time or self._time
        elif tag in ("vehicle", "person"):
            if not attributes.keys() >= {"id", "x", "y"}:
                raise self._made.fault(
                    f"a {tag} lacks its id, x or y; see SUMO's --fcd-output.attributes", line
                )
            user = attributes["id"] if tag == "vehicle" else f"person {attributes['id']}"
            if user not in self._known and self._time != self._first_time:
                self._made.add(line, self._first_time, user, "", "")
            self._known.add(user)
            self._now[user] = None
            self._made.add(line, self._time, user, attributes["x"], attributes["y"])
        elif "id" in attributes:
            self._made.skipped["of things other than vehicles and persons"] += 1

    def end(self, tag: str, text: str, line: int) -> None:
        if tag == "timestep":
            for user in self._before:
                if user not in self._now:
                    self._made.add(line, self._time, user, "", "")
            self._before, self._now = self._now, {}

    def finish(self) -> None:
        if not self._made.rows:
            raise self._made.fault("it is SUMO's floating car data, but holds no vehicle or person")


class _Gpx:
    def __init__(self, made: Made) -> None:
        made.header = ["time", "track", "lat", "lon"]
        made.tool = Tool("a GPX recording", users=("track",))
        self._made = made
        self._track = 0
        self._point: dict[str, str] | None = None

    def start(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self._track += tag == "trk"
        if tag == "trkpt":
            self._point = {"lat": attributes.get("lat", ""), "lon": attributes.get("lon", "")}
        elif tag in ("wpt", "rtept"):
            self._made.skipped["of places or of a planned route"] += 1

    def end(self, tag: str, text: str, line: int) -> None:
        if self._point is not None and tag == "time":
            self._point.setdefault("time", text)
        elif self._point is not None and tag == "trkpt":
            if self._point.get("time"):
                self._made.add(line, self._point["time"], self._track, self._point["lat"], self._point["lon"])
            else:
                self._made.skipped["without a time"] += 1
            self._point = None

    def finish(self) -> None:
        if not self._made.rows:
            raise self._made.fault(
                "it is a GPX file of places or of a planned route, without a track that has times"
            )


def is_markup(text: str) -> bool:
    return bool(re.match(r"\s*<([?!]|[A-Za-z][\w:.-]*(\s+[\w:.-]+\s*=|\s*/?>\s*(<|$)))", text))


def read_markup(text: str, name: str) -> Made:
    made, parser = Made(name), expat.ParserCreate()
    form: _FloatingCars | _Gpx | None = None
    pieces: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal form
        tag = tag.rpartition(":")[2]
        form = form or _form_of(tag, made, text)
        form.start(tag, attributes, parser.CurrentLineNumber)
        pieces.clear()

    def end(tag: str) -> None:
        assert form
        form.end(tag.rpartition(":")[2], "".join(pieces).strip(), parser.CurrentLineNumber)
        pieces.clear()

    def refuse_document_type(root: str, *_: object) -> None:
        _form_of(root, made, text)
        raise made.fault("XML is read without entities or outside references; remove its <!DOCTYPE …>")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = pieces.append, refuse_document_type
    if re.match(r"\s*<(!doctype\s+)?html", text, re.IGNORECASE):  # which need not be sound XML
        raise not_read(name, XML_KINDS["html"])
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        if expat.ErrorString(error.code) not in _CUT_SHORT or not made.rows:
            raise made.fault(
                f"it is XML, but damaged: {expat.ErrorString(error.code)}", error.lineno
            ) from None
        made.notes.append(f"it is cut short at line {error.lineno}, and is read up to there")
    assert form
    form.finish()
    return made


def _form_of(root: str, made: Made, text: str) -> _FloatingCars | _Gpx:
    if root == "fcd-export":
        # SUMO copies its options into a comment at the top.
        return _FloatingCars(made, bool(re.search(r'<fcd-output\.geo value="true"', text[:20_000])))
    if root == "gpx":
        return _Gpx(made)
    raise not_read(made.name, XML_KINDS.get(root.lower(), f"XML of the kind <{root[:40]}>"))
