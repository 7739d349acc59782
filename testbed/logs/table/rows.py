"""Which rows count: those that the scenario picks, of the downlink, and of the serving cell."""

import re
from collections.abc import Callable
from functools import cache

from testbed.logs.table import columns, names
from testbed.logs.table.reading import Reading
from testbed.scenarios.delimited import Row, identity, plain
from testbed.words import some_of

_DOWN, _UP = "dl|downlink|pdsch", "ul|uplink|pusch|pucch"
_YES, _NO = {"true", "yes", "1"}, {"false", "no", "0"}
_DIRECTIONS = {  # by a column's name, its cells for the downlink and for the uplink
    "is(ul|uplink)": ("|".join(_NO), "|".join(_YES)),
    "is(dl|downlink)": ("|".join(_YES), "|".join(_NO)),
    names.DIRECTION: (f"{_DOWN}|down|d|download", f"{_UP}|up|u|upload"),
    # NR's grants are 1_x and 0_x. A bare 0 or 1 may be a tool's own numbering.
    names.DCI_FORMAT: (r"\D*1[_-]\d", r"\D*0[_-]\d"),
    ".*": (_DOWN, _UP),
}
_ROLE = re.compile(r"(?P<own>serv.*|primary.*)|(?P<other>neigh.*)", re.IGNORECASE)
_HEAD_ROWS = 50
INSIST = "says nothing of what a user receives; set uplink = true to replay it all the same"


def pick_rows(reading: Reading) -> None:
    """Leaves only those in reading.file."""
    for name, wanted in (reading.group.where or {}).items():
        _pick(reading, name, wanted)
    for column in range(len(reading.file.header or reading.file.rows[0].cells)):
        if marks := direction_marks(reading, column):
            _keep_direction(reading, column, *marks)
            break
    else:
        _check_direction_of_file(reading)
    _drop_blank_rows(reading)
    if serving := _serving(reading):
        column, serves = serving
        reason = f"of other cells, by {reading.file.title(column)},"
        reading.keep(lambda row: serves(row.cell(column).lower()), reason)


def _pick(reading: Reading, name: str, wanted: str | float) -> None:
    file = reading.file
    column = columns.named(file, int(name) if re.fullmatch("[0-9]{1,6}", name) else name, "where")
    fits = cache(lambda cell: identity(cell).casefold() == identity(str(wanted)).casefold())
    reading.keep(lambda row: fits(row.cell(column)), f"without '{wanted}' in {file.title(column)}")
    if not reading.file.rows:
        choices = some_of((row.cell(column)[:30] for row in file.rows), "and", most=10)
        raise file.fault(f"where: no row has '{wanted}' in {file.title(column)}, which holds {choices}")


def direction_marks(reading: Reading, column: int) -> tuple[str, str] | None:
    """Patterns for its cells of the downlink and of the uplink, if it gives each row's direction."""
    name, cells = plain(reading.name(column)), {row.cell(column) for row in reading.file.rows[:_HEAD_ROWS]}
    marks = next(marks for pattern, marks in _DIRECTIONS.items() if re.fullmatch(pattern, name))
    return marks if any(re.fullmatch("|".join(marks), cell, re.IGNORECASE) for cell in cells) else None


def _keep_direction(reading: Reading, column: int, down: str, up: str) -> None:
    file, insists = reading.file, bool(reading.group.uplink)
    unwanted = cache(re.compile(down if insists else up, re.IGNORECASE).fullmatch)
    if not all(unwanted(row.cell(column)) for row in file.rows):
        other = f"of the {'downlink' if insists else 'uplink'}, by {file.title(column)},"
        reading.keep(lambda row: not unwanted(row.cell(column)), other)
    elif not insists:
        raise file.fault(f"by {file.title(column)} every row is the uplink, which {INSIST}")


def _check_direction_of_file(reading: Reading) -> None:
    tool, stated = reading.tool, reading.group.uplink
    if tool.uplink and not stated:
        raise reading.file.fault(f"it is {tool.name}, of the uplink, which {INSIST}")
    words = set(names.words(reading.file_name))
    if stated is not None or words & {"dl", "downlink", "download"}:
        return
    named_up = bool(words & {"ul", "uplink", "upload"})
    if named_up and (tool.uplink is None or tool.rate_unasked):
        raise reading.file.fault(f"it is {tool.name}, by its name of the uplink, which {INSIST}")
    if tool.uplink is None or (named_up and not tool.fixed):
        cause = "its name suggests the uplink" if named_up else f"{tool.name} look alike in both directions"
        reading.warnings.append(f"it is taken for the downlink, but {cause}; set uplink to false or true")


def _drop_blank_rows(reading: Reading) -> None:
    """A data frame may fill in one label, such as the run's name, on a line that was empty."""
    rows, width = reading.file.rows, len(reading.file.header)
    blank = {row.line for row in rows if width > 3 and row.cells.count("") == width - 1 and _is_label(row)}
    if blank and len(blank) < len(rows):
        time = columns.time_column(reading)
        reading.keep(lambda row: row.line not in blank or row.cell(time), "with only a label")


def _is_label(row: Row) -> bool:
    return any(map(str.isalpha, "".join(row.cells)))


def _serving(reading: Reading) -> tuple[int, Callable[[str], bool]] | None:
    """Phones list the neighbouring cells too, in rows of their own. The column that tells, and its test."""
    file = reading.file
    for column in reading.columns("(cell)?(type|role|status|kind)|cell"):
        roles = [_ROLE.fullmatch(row.cell(column)) for row in file.rows[:_HEAD_ROWS]]
        if all(roles) and len({role.lastgroup for role in roles if role}) == 2:
            return column, lambda cell: not cell.startswith("neigh")
    for column in reading.columns("(m|is)?(registered|serving(cell)?)")[:1]:
        cells = [row.cell(column).lower() for row in file.rows]
        if set(cells) <= _YES | _NO | {""} and set(cells) & _YES and set(cells) & _NO:
            # Elsewhere "not registered" is a spell without service, with no serving cell's row beside it.
            time = columns.time_column(reading)
            served = [row for row, cell in zip(file.rows, cells, strict=True) if cell in _YES]
            times = {row.cell(time) for row in served}
            if reading.tool.name or sum(row.cell(time) in times for row in file.rows) > len(served):
                return column, lambda cell: cell in _YES
    return None
