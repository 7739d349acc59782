"""From a file to a log: its form is recognised and turned into a table, and the table is read."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import islice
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
    return _read_text(as_text(data, name), name, path.name, group)


def _read_sheet(sheets: dict[str, str], name: str, file_name: str, group: UserGroup) -> Log:
    """The one that where names, or else the first whose columns or title are most like a log's."""
    where = dict(group.where or {})
    sheets = {printable(title): text for title, text in sheets.items()}
    likeness = {
        title: (
            _is_headed(line.split("\t") for line in text[:_HEAD_CHARACTERS].split("\n")),
            names.is_measure(title),
        )
        for title, text in sheets.items()
    }
    title = str(where.pop("sheet", max(likeness, key=likeness.__getitem__, default="")))
    if title not in sheets:
        titles = some_of(sheets, "and", most=20) or "none that holds anything"
        raise InputError(f"{name}: where: there is no sheet '{title}'; it has {titles}")
    text = as_text(sheets.pop(title).encode(errors="replace"), name)
    picking = f'where = {{ sheet = "…" }} picks one of {some_of(sheets or [title], "and")}'
    try:
        log = _read_text(
            text,
            f"{name}, sheet '{title}'",
            f"{file_name} {title}",
            msgspec.structs.replace(group, where=where),
        )
    except InputError as error:
        raise InputError(f"{error}; {picking}" if sheets else str(error)) from None
    log.notes[0] = f"sheet '{title}': {log.notes[0].replace(' separated by tabs', '')}"
    if sheets:
        rows = sum(bool(line.strip()) for text in sheets.values() for line in text.split("\n"))
        log.rows["of other sheets"] = rows
        doubt = "sheet" not in (group.where or {}) and any(likeness[other][0] for other in sheets)
        said = f"other sheets, with {count(rows, 'row')}, are left out; {picking}"
        (log.warnings if doubt else log.notes).append(said)
    return log


def _read_text(text: str, name: str, file_name: str, group: UserGroup) -> Log:
    text = re.sub(r"(?m)^```\w*$", "", text)  # as pasted from a bug report
    if made := _made_table(text, name, group):
        tool, own_columns = made.tool or recognise(made.header), not made.tool or made.tool.one_value_a_row
        return read_table(
            Reading(made.table(), file_name, group, tool, made.notes, made.warnings, own_columns, made.last_s)
        )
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


def _is_headed(rows: Iterable[list[str]]) -> bool:
    """Whether one of the first is a row of usual names."""
    return any(sum(map(names.is_known, row)) >= 2 for row in islice(rows, 20))


def _resembles_table(text: str) -> bool:
    """Whether it is headed, or most lines at its top are largely numbers."""
    lines = [line for line in text[:_HEAD_CHARACTERS].split("\n") if line.strip() and line[0] not in "#%"]
    rows = [[cell for cell in re.split(r'[,;\t|" ]+', line) if cell] for line in lines[:100]]
    numeric = sum(3 * sum(bool(re.match(r"[-+]?\.?\d", cell)) for cell in row) >= len(row) for row in rows)
    return _is_headed(rows) or 2 * numeric >= len(rows)
