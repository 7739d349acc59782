"""Which rows count: those that the scenario picks, of the downlink, and of the serving cell."""

import re
from dataclasses import replace
from functools import cache

from testbed.logs.table import columns, names
from testbed.logs.table.reading import Reading
from testbed.scenarios.delimited import Row, identity

_DOWN, _UP = {"dl", "downlink", "pdsch"}, {"ul", "uplink", "pusch", "pucch"}
_SHORT_DOWN, _SHORT_UP = {"down", "d", "download"}, {"up", "u", "upload"}  # only under a telling name
_YES, _NO = {"true", "yes", "1"}, {"false", "no", "0"}
_ROLE = re.compile(r"(?P<own>serv.*|primary.*)|(?P<other>neigh.*)", re.IGNORECASE)
_HEAD_ROWS = 50
INSIST = "says nothing of what a user receives; set uplink = true to replay it all the same"


def pick_rows(reading: Reading) -> None:
    """Leaves only those in reading.file."""
    for name, wanted in (reading.group.where or {}).items():
        _pick(reading, name, wanted)
    if not _keep_direction(reading):
        _check_direction_of_file(reading)
    _drop_blank_rows(reading)
    _keep_serving_cell(reading)


def _keep(reading: Reading, rows: list[Row]) -> int:
    left_out = len(reading.file.rows) - len(rows)
    reading.file = replace(reading.file, rows=rows)
    return left_out


def _pick(reading: Reading, name: str, wanted: str | float) -> None:
    file = reading.file
    column = columns.named(file, int(name) if re.fullmatch("[0-9]{1,6}", name) else name, "where")
    spelled = cache(lambda cell: identity(cell).casefold())
    rows = [row for row in file.rows if spelled(row.cell(column)) == spelled(str(wanted))]
    if not rows:
        found = list(dict.fromkeys(row.cell(column)[:30] for row in file.rows))
        choices = ", ".join(found[:10]) + ", …" * (len(found) > 10)
        raise file.fault(f"where: no row has '{wanted}' in {file.title(column)}, which holds {choices}")
    reading.notes.append(
        f"{_keep(reading, rows):,} rows without '{wanted}' in {file.title(column)} are left out"
    )


def _keep_direction(reading: Reading) -> bool:
    """Whether a column gives each row's direction."""
    file, insists = reading.file, bool(reading.group.uplink)
    telling = reading.columns("dir|direction|dlul|uldl|link|linkdirection")
    for column in range(len(file.header or file.rows[0].cells)):
        down, up = (_DOWN | _SHORT_DOWN, _UP | _SHORT_UP) if column in telling else (_DOWN, _UP)
        if not any(row.cell(column).lower() in down | up for row in file.rows[:_HEAD_ROWS]):
            continue
        rows = [row for row in file.rows if row.cell(column).lower() not in (down if insists else up)]
        if not rows and not insists:
            raise file.fault(f"by {file.title(column)} every row is the uplink, which {INSIST}")
        if rows and (left_out := _keep(reading, rows)):
            other = "downlink" if insists else "uplink"
            reading.notes.append(f"{left_out:,} {other} rows, by {file.title(column)}, are left out")
        return True
    return False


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
        if left_out := _keep(reading, [row for row in rows if row.line not in blank or row.cell(time)]):
            reading.notes.append(f"{left_out:,} row{'s' * (left_out > 1)} with only a label left out")


def _is_label(row: Row) -> bool:
    return any(map(str.isalpha, "".join(row.cells)))


def _keep_serving_cell(reading: Reading) -> None:
    """Phones list the neighbouring cells too, in rows of their own."""
    file = reading.file
    for column in reading.columns("(cell)?(type|role|status|kind)|cell"):
        roles = [_ROLE.fullmatch(row.cell(column)) for row in file.rows[:_HEAD_ROWS]]
        if all(roles) and len({role.lastgroup for role in roles if role}) == 2:
            served = [row for row in file.rows if not row.cell(column).lower().startswith("neigh")]
            left_out = _keep(reading, served)
            reading.notes.append(f"{left_out:,} rows of other cells, by {file.title(column)}, are left out")
            return
    for column in reading.columns("(m|is)?(registered|serving(cell)?)")[:1]:
        cells = [row.cell(column).lower() for row in file.rows]
        if not (set(cells) <= _YES | _NO | {""} and set(cells) & _YES and set(cells) & _NO):
            return
        # Elsewhere "not registered" is a spell without service, with no serving cell's row beside it.
        time = columns.time_column(reading)
        served = [row for row, cell in zip(file.rows, cells, strict=True) if cell in _YES]
        times = {row.cell(time) for row in served}
        if reading.tool.name or sum(row.cell(time) in times for row in file.rows) > len(served):
            left_out = _keep(reading, served)
            reading.notes.append(f"{left_out:,} rows of other cells, by {file.title(column)}, are left out")
