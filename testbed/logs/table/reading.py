"""One log while it is being read: its rows, the scenario's keys, and what must be said about it."""

import re
from dataclasses import dataclass, field

import msgspec

from layercast.scenario.log import Point
from layercast.scenario.types import UserGroup
from testbed.logs.table.tools import Tool
from testbed.scenarios.delimited import Delimited, Row, plain

SECOND_US = 1_000_000


class Sample(msgspec.Struct, frozen=True, gc=False):  # as many as rows
    time_us: int
    value: float | Point | None  # None: missing
    row: Row


ByUser = dict[str, list[Sample]]


@dataclass
class Reading:
    file: Delimited
    file_name: str  # without its folder
    group: UserGroup
    tool: Tool
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    own_columns: bool = True  # False: we named them, and the user has never seen those names

    def columns(self, pattern: str) -> list[int]:
        """Those whose name, as plain() spells it, fits."""
        return [index for index, name in enumerate(self.file.header) if re.fullmatch(pattern, plain(name))]

    def name(self, column: int) -> str:
        return self.file.header[column] if column < len(self.file.header) else ""

    def numbers(self, column: int) -> list[float | None]:
        given = self.group.missing
        missing = () if given is None else given if isinstance(given, tuple) else (given,)
        # A simulator's logarithm of zero, or a receiver's division by it.
        return self.file.numbers(column, (*missing, "inf", "-inf") if self.tool.name else missing)

    def key(self, column: int) -> str:
        """How a scenario names the column."""
        name = self.name(column)
        return f'"{name}"' if re.fullmatch(r"[^\"\\]+", name) else str(column + 1)

    def where(self, column: int, cell: str) -> str:
        """The key that picks the rows with this cell."""
        name = (
            self.name(column)
            if re.fullmatch(r"[A-Za-z_][\w-]*", self.name(column), re.A)
            else self.key(column)
        )
        value = cell if re.fullmatch(r"-?(0|[1-9]\d{0,14})", cell) else f'"{cell[:60]}"'
        return f"where = {{ {name} = {value} }}"

    def conclude(self, conclusion: str, remedy: str) -> None:
        """A fact if the tool is known, and otherwise a guess."""
        (self.notes if self.tool.fixed else self.warnings).append(f"{conclusion}; {remedy}")
