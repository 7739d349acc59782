"""From a file to a log: its form is recognised and turned into a table, and the table is read."""

import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import msgspec

from layercast.errors import InputError
from layercast.files.text import WORKBOOK, as_text, binary_kind, read_bytes, without_gzip
from layercast.scenario.log import Log
from layercast.scenario.types import READING_KEYS, UserGroup
from testbed.logs.forms import kinds, mahimahi, markup, ns2, omnet, records, repairs, transfers
from testbed.logs.forms.made import CUT_SHORT, Made, printable
from testbed.logs.forms.workbook import sheets_as_text
from testbed.logs.table import names
from testbed.logs.table.reading import Reading
from testbed.logs.table.steps import read_table
from testbed.logs.table.tools import recognise
from testbed.scenarios.delimited import Delimited, parse_delimited, plain
from testbed.words import count, some_of

MAX_LOG_BYTES = 16_000_000
_HEAD_CHARACTERS = 20_000


def read_log(path: Path, group: UserGroup) -> Log:
    """Read it as the group's keys say."""
    data = without_gzip(read_bytes(path, f"log {path}", MAX_LOG_BYTES), f"log {path}", MAX_LOG_BYTES)
    return _parse_log(data, path, msgspec.json.encode({key: getattr(group, key) for key in READING_KEYS}))


# Loading, running and saving a scenario each read its logs, and a long one takes seconds.
@lru_cache(maxsize=4)
def _parse_log(data: bytes, path: Path, keys: bytes) -> Log:
    name, group = f"log {path}", msgspec.json.decode(keys, type=UserGroup)
    if binary_kind(data) == WORKBOOK:
        return _read_sheet(sheets_as_text(data, name, MAX_LOG_BYTES), name, path.name, group)
    text = re.sub(r"(?m)^```\w*$", "", as_text(data, name))  # as pasted from a bug report
    if made := _made_table(text, name, group):
        tool, own_columns = made.tool or recognise(made.header), not made.tool or made.tool.one_value_a_row
        return read_table(
            Reading(made.table(), path.name, group, tool, made.notes, made.warnings, own_columns, made.last_s)
        )
    return _read_written(text, name, path.name, group)


def _read_sheet(sheets: dict[str, str], name: str, file_name: str, group: UserGroup) -> Log:
    """The one that where names, or else the first with the most names that a log has."""
    where = dict(group.where or {})
    known = {title: _known_names(text) for title, text in sheets.items()}
    title = str(where.pop("sheet", max(known, key=lambda title: min(known[title], 2), default="")))
    if title not in sheets:
        titles = some_of(map(printable, sheets), "and", most=20) or "none that holds anything"
        raise InputError(f"{name}: where: there is no sheet '{title}'; it has {titles}")
    text, shown = as_text(sheets.pop(title).encode(errors="replace"), name), f"sheet '{printable(title)}'"
    log = _read_written(text, f"{name}, {shown}", file_name, msgspec.structs.replace(group, where=where))
    log.notes[0] = log.notes[0].replace("separated by tabs", f"in {shown}", 1)
    for other, text in sheets.items():
        rows = sum(bool(line.strip()) for line in text.split("\n"))
        log.rows[f"of sheet '{printable(other)}'"] = rows
        doubt = known[other] >= 2 and "sheet" not in (group.where or {})
        (log.warnings if doubt else log.notes).append(
            f"sheet '{printable(other)}', of {count(rows, 'row')}, is left out; "
            f'where = {{ sheet = "{printable(other)}" }} picks it'
        )
    return log


def _read_written(text: str, name: str, file_name: str, group: UserGroup) -> Log:
    try:
        whole, torn = repairs.repaired(text)
        file = _written_table(whole, name, file_name, group)
        file.skipped.update([CUT_SHORT] * torn)
        return read_table(Reading(file, file_name, group, recognise(file.header)))
    except InputError:
        # What went wrong in reading it as a table says nothing, if it is none.
        if kind := kinds.text_kind(text, file_name) or (
            not _resembles_table(text) and "text, but not a table"
        ):
            raise kinds.not_read(name, kind) from None
        raise


def _made_table(text: str, name: str, group: UserGroup) -> Made | None:
    if markup.is_markup(text):
        return markup.read_markup(text, name)
    if records.is_json(text):
        return records.read_json(text, name, group)
    if omnet.is_omnet(text):
        return omnet.read_omnet(text, name, group)
    if transfers.counts_bytes(text) and not (group.value_column or group.position_columns):
        return transfers.read_counted_bytes(text, name)
    if ns2.is_ns2(text):
        return ns2.read_ns2(text, name)
    return mahimahi.read_mahimahi(text, name, group) if mahimahi.is_mahimahi(text) else None


def _written_table(text: str, name: str, file_name: str, group: UserGroup) -> Delimited:
    given = (group.time_column, group.value_column, *(group.position_columns or ()))
    named = {plain(title) for title in given if isinstance(title, str)}
    file = parse_delimited(text, name, is_known=lambda title: names.is_known(title) or plain(title) in named)
    return replace(file, header=file.header or repairs.known_header(file_name, len(file.rows[0].cells)))


def _top_rows(text: str) -> list[list[str]]:
    lines = [line for line in text[:_HEAD_CHARACTERS].split("\n") if line.strip() and line[0] not in "#%"]
    return [[cell for cell in re.split(r'[,;\t|" ]+', line) if cell] for line in lines[:100]]


def _known_names(text: str) -> int:
    """The most in one row near the top."""
    return max((sum(map(names.is_known, row)) for row in _top_rows(text)[:20]), default=0)


def _resembles_table(text: str) -> bool:
    """Whether most lines at its top are largely numbers, or one is a row of usual names."""
    rows = _top_rows(text)
    numeric = sum(3 * sum(bool(re.match(r"[-+]?\.?\d", cell)) for cell in row) >= len(row) for row in rows)
    return _known_names(text) >= 2 or 2 * numeric >= len(rows)
