"""A table made from a file of another form."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from layercast.errors import InputError
from testbed.logs.table.tools import Tool
from testbed.scenarios.delimited import MAX_ROWS, Delimited, Row

Record = dict[str, Any]  # of JSON, with its numbers as they are written
CUT_SHORT = "cut short at the end"
_UNSIGNED = re.compile(r"\d{1,15}(\.\d*)?([eE](-\d\d?|\+?[01]?\d))?", re.ASCII)


def printable(text: str) -> str:
    """JSON and XML can spell characters that would steer a terminal, or that no encoding can write."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text).strip()


def inner(record: object, *path: str) -> Any:
    """What JSON holds under these names, or None."""
    for name in path:
        record = record.get(name) if isinstance(record, dict) else None
    return record


def as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else []


@dataclass
class Made:
    name: str  # for messages
    header: list[str] = field(default_factory=list)
    tool: Tool | None = None  # None: the header tells
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)  # the file's records that give no row, by why
    strays: list[Row] = field(default_factory=list)  # and those that have no place
    last_s: float | None = None  # how long the last row lasts, if the file says

    def add(self, line: int, *cells: object) -> None:
        if len(self.rows) == MAX_ROWS:
            raise InputError(f"{self.name} has more than the limit of {MAX_ROWS:,} rows")
        self.rows.append(Row(line, [printable(str(cell)) for cell in cells]))

    def number(self, record: object, name: str, line: int) -> float:
        """A count, a rate or a span of time."""
        text = inner(record, name)
        if not (isinstance(text, str) and _UNSIGNED.fullmatch(text)):
            raise self.fault(f"record {len(self.rows) + 1} lacks a number for {name}", line)
        return float(text)

    def fault(self, cause: str, line: int | None = None) -> InputError:
        return self.table().fault(cause, Row(line, []) if line else None)

    def table(self) -> Delimited:
        return Delimited(self.name, "", self.header, self.rows, +self.skipped, self.strays)
