"""A table made from a file of another form."""

from dataclasses import dataclass, field

from layercast.errors import InputError
from testbed.logs.table.tools import Tool
from testbed.scenarios.delimited import MAX_ROWS, Delimited, Row


def printable(text: str) -> str:
    """JSON and XML can spell characters that would steer a terminal, or that no encoding can write."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text).strip()


@dataclass
class Made:
    name: str  # for messages
    header: list[str] = field(default_factory=list)
    tool: Tool | None = None  # None: the header tells
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, line: int, *cells: object) -> None:
        if len(self.rows) == MAX_ROWS:
            raise InputError(f"{self.name} has more than the limit of {MAX_ROWS:,} rows")
        self.rows.append(Row(line, [printable(str(cell)) for cell in cells]))

    def fault(self, cause: str, line: int | None = None) -> InputError:
        return self.table().fault(cause, Row(line, []) if line else None)

    def table(self) -> Delimited:
        return Delimited(self.name, "", self.header, self.rows)
