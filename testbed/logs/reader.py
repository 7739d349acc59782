"""From a file to a log: its form is recognised and turned into a table, and the table is read."""

import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import msgspec

from layercast.errors import InputError
from layercast.files.text import read_text
from layercast.scenario.log import Log
from layercast.scenario.types import READING_KEYS, UserGroup
from testbed.logs.forms import kinds, mahimahi, markup, ns2, records, repairs, transfers
from testbed.logs.forms.made import Made
from testbed.logs.table import names
from testbed.logs.table.reading import Reading
from testbed.logs.table.steps import read_table
from testbed.logs.table.tools import recognise
from testbed.scenarios.delimited import Delimited, parse_delimited, plain

MAX_LOG_BYTES = 16_000_000
_HEAD_CHARACTERS = 20_000


def read_log(path: Path, group: UserGroup) -> Log:
    """Read it as the group's keys say."""
    text = read_text(path, what="log", max_bytes=MAX_LOG_BYTES, gzipped_too=True)
    return _parse_log(text, path, msgspec.json.encode({key: getattr(group, key) for key in READING_KEYS}))


# Loading, running and saving a scenario each read its logs, and a long one takes seconds.
@lru_cache(maxsize=4)
def _parse_log(text: str, path: Path, keys: bytes) -> Log:
    name, group = f"log {path}", msgspec.json.decode(keys, type=UserGroup)
    text = re.sub(r"(?m)^```\w*$", "", text)  # as pasted from a bug report
    if made := _made_table(text, name, group):
        tool = made.tool or recognise(made.header)
        return read_table(
            Reading(
                made.table(), path.name, group, tool, made.notes, made.warnings, own_columns=not made.tool
            )
        )
    try:
        whole, notes = repairs.repaired(text)
        file = _written_table(whole, name, path.name, group)
        return read_table(Reading(file, path.name, group, recognise(file.header), notes))
    except InputError:
        # What went wrong in reading it as a table says nothing, if it is none.
        if kind := kinds.text_kind(text, path.name) or (
            not _resembles_table(text) and "text, but not a table"
        ):
            raise kinds.not_read(name, kind) from None
        raise


def _made_table(text: str, name: str, group: UserGroup) -> Made | None:
    if markup.is_markup(text):
        return markup.read_markup(text, name)
    if records.is_json(text):
        made = records.read_json(text, name)
        return transfers.read_durations(made) if transfers.has_durations(made) else made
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


def _resembles_table(text: str) -> bool:
    """Whether most lines at its top are largely numbers, or one is a row of usual names."""
    lines = [line for line in text[:_HEAD_CHARACTERS].split("\n") if line.strip() and line[0] not in "#%"]
    rows = [[cell for cell in re.split(r'[,;\t|" ]+', line) if cell] for line in lines[:100]]
    numeric = sum(3 * sum(bool(re.match(r"[-+]?\.?\d", cell)) for cell in row) >= len(row) for row in rows)
    headed = any(sum(map(names.is_known, row)) >= 2 for row in rows[:20])
    return headed or 2 * numeric >= len(rows)
