"""OMNeT++'s vectors, from a .vec file or from opp_scavetool's JSON or CSV of records.

Checked against OMNeT++'s manual (Result File Formats) and Simu5G's src/simu5g/stack/phy.
"""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from layercast.scenario.types import UserGroup
from testbed.logs.forms.made import CUT_SHORT, Made, Record, as_list, inner, printable
from testbed.logs.table import names
from testbed.logs.table.reading import OTHER_VECTORS
from testbed.logs.table.tools import Field, Tool
from testbed.scenarios.delimited import Row, parse_delimited, plain
from testbed.words import some_of

_ANY = Tool("OMNeT++'s vectors", time_unit="s", users=("host",), fixed=False, one_value_a_row=True)
_SIMU5G = replace(
    _ANY,
    name="Simu5G's vectors",
    fields=(
        Field("measuredsinrdl(vector)?", "snr_db"),  # the only one that a user without traffic has
        Field("rcvdsinrdl(vector)?", "snr_db"),
        Field("averagecqidl(vector)?", "cqi"),
    ),
    fixed=True,
)
_RADIO = re.compile(r"\.(?=\w*[nN]ic\b|wlan\b)")  # what stands before it is the host
_TOKEN = re.compile(r'"((?:\\.|[^"\\])*)"|(\S+)')
_EXPORTED = ("module", "name", "vectime", "vecvalue")
_HEAD_CHARACTERS = 20_000

_Point = tuple[int, str, str]  # line, time and value


@dataclass
class _Vector:
    run: str
    module: str
    name: str
    unit: str = ""
    points: list[_Point] = field(default_factory=list)


def is_omnet(text: str) -> bool:
    head = text[:_HEAD_CHARACTERS]
    return _is_export(head) or bool(re.search(r"(?m)\A\s*version \d\s+run |^vector +\d+ +\S+ +\S", head))


def _is_export(text: str) -> bool:
    return set(_EXPORTED) <= set(re.findall(r"\w+", text[:_HEAD_CHARACTERS].lower()))


def read_omnet(text: str, name: str, group: UserGroup) -> Made:
    made = Made(name)
    return _tabled(_exported(text, made) if _is_export(text) else _written(text, made), made, group)


def has_runs(records: list[tuple[int, Record]]) -> bool:
    return len(records) == 1 and any(inner(run, "attributes", "configname") for run in records[0][1].values())


def read_runs(records: list[tuple[int, Record]], made: Made, group: UserGroup) -> Made:
    ((line, runs),), vectors = records, []
    for run, results in runs.items():
        for found in as_list(inner(results, "vectors")):
            module, name, unit = (
                inner(found, *path) for path in (["module"], ["name"], ["attributes", "unit"])
            )
            points = _points(as_list(inner(found, "time")), as_list(inner(found, "value")), line, made)
            vectors.append(_Vector(run, str(module), str(name), str(unit or ""), points))
    return _tabled(vectors, made, group)


def _points(times: Sequence[object], values: Sequence[object], line: int, made: Made) -> list[_Point]:
    if len(times) != len(values):
        cause = f"a vector has {len(times):,} times, but {len(values):,} values"
        raise made.fault(f"{cause}; a spreadsheet cuts long cells short, so give the .vec file", line)
    return [(line, str(time), str(value)) for time, value in zip(times, values, strict=True)]


def _tabled(vectors: list[_Vector], made: Made, group: UserGroup) -> Made:
    vectors = [vector for vector in vectors if vector.points]
    chosen = _candidates(vectors, made, group)
    runs = list(dict.fromkeys(vector.run for vector in chosen))
    if len(runs) > 1 and "run" not in (group.where or {}):
        raise made.fault(
            f'it holds {len(runs):,} runs; pick one, as with where = {{ run = "{runs[0][:100]}" }}'
        )
    titles = list(dict.fromkeys(_title(vector, group) for vector in chosen))
    made.header = ["time", "host", "stream", "run", *titles]
    made.skipped[OTHER_VECTORS] += sum(len(v.points) for v in vectors) - sum(len(v.points) for v in chosen)
    for vector in chosen:
        host, *radio = _RADIO.split(vector.module.partition(".")[2] or vector.module, maxsplit=1)
        before = [host, "".join(radio), vector.run, *[""] * titles.index(_title(vector, group))]
        for line, time, value in vector.points:
            made.add(line, time, *before, value)
    return made


def _title(vector: _Vector, group: UserGroup) -> str:
    """As the scenario spells it, and with its unit unless Simu5G's name settles that."""
    name = printable(vector.name)
    name = name if name == group.value_column else name.removesuffix(":vector")
    return f"{name} ({printable(vector.unit)})" if vector.unit and not _is_of_simu5g(vector) else name


def _is_of_simu5g(vector: _Vector) -> bool:
    return any(re.fullmatch(field.name, plain(vector.name)) for field in _SIMU5G.fields)


def _candidates(vectors: list[_Vector], made: Made, group: UserGroup) -> list[_Vector]:
    """A file has hundreds of vectors. Those that may be replayed become the table's columns."""
    own = list(filter(_is_of_simu5g, vectors))
    made.tool = _SIMU5G if own else _ANY
    if isinstance(wanted := group.value_column, str):
        chosen = [v for v in vectors if v.name == wanted or plain(v.name) == f"{plain(wanted)}vector"]
    else:
        chosen = own or [vector for vector in vectors if names.is_measure(_title(vector, group))]
    if not vectors:
        raise made.fault("it is an OMNeT++ result without any vector's values; give the .vec file")
    if not chosen:
        usual = Counter(printable(vector.name).removesuffix(":vector")[:60] for vector in vectors)
        wanted = group.value_column or "a known measure of the radio"
        choices = some_of((name for name, _ in usual.most_common()), "or", most=12)
        raise made.fault(f"none of its vectors is {wanted}; set quantity, and value_column to {choices}")
    return chosen


def _written(text: str, made: Made) -> list[_Vector]:
    vectors: list[_Vector] = []
    by_id: dict[str, tuple[_Vector, str]] = {}  # with the letters of its columns
    run, lines = "", text.split("\n")
    for number, line in enumerate(lines, start=1):
        if not (cells := line.split()):
            continue
        if cells[0][0].isdigit():
            vector, columns = by_id.get(cells[0], (None, ""))
            is_last = number == len(lines)  # OMNeT++ ends every line, but an editor may not
            if vector and len(cells) == len(columns) + 1 and not (is_last and _is_stump(cells[-1], vector)):
                vector.points.append((number, cells[columns.index("T") + 1], cells[columns.index("V") + 1]))
            elif is_last:
                made.skipped[CUT_SHORT] += 1
            else:
                made.strays.append(Row(number, [printable(line)]))
        elif cells[0] == "run":
            run = " ".join(cells[1:])
        elif cells[0] == "vector" and len(tokens := [a or b for a, b in _TOKEN.findall(line)]) >= 4:
            vectors.append(_Vector(run, tokens[2], tokens[3]))
            by_id[tokens[1]] = vectors[-1], tokens[-1] if set("TV") <= set(tokens[-1]) <= set("ETV") else "TV"
        elif cells[:2] == ["attr", "unit"] and vectors:
            vectors[-1].unit = " ".join(cells[2:]).strip('"')
    return vectors


def _is_stump(value: str, vector: _Vector) -> bool:
    """Whether it may have lost more than decimals."""
    return "." not in value and any(len(value) < len(before) for *_, before in vector.points[-1:])


def _exported(text: str, made: Made) -> list[_Vector]:
    usual_limit = csv.field_size_limit(max(len(text), csv.field_size_limit()))  # a cell holds a whole vector
    try:
        table = parse_delimited(text, made.name, is_known=lambda name: plain(name) in _EXPORTED)
    finally:
        csv.field_size_limit(usual_limit)
    header = list(map(plain, table.header))
    records = [(row, dict(zip(header, row.cells, strict=False))) for row in table.rows]
    vectors, units = [], {}
    for row, record in records:
        key = record.get("run", ""), record.get("module", ""), record.get("name", "")
        if record.get("attrname") == "unit":
            units[key] = record.get("attrvalue", "")
        times, values = (record.get(name, "").strip("[]").split() for name in ("vectime", "vecvalue"))
        vectors.append(_Vector(*key, points=_points(times, values, row.line, made)))
    return [replace(v, unit=units.get((v.run, v.module, v.name), "")) for v in vectors]
