"""One log while it is being read: its rows, the scenario's keys, and what must be said about it."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import msgspec

from layercast.scenario.log import REPLAYED, Point
from layercast.scenario.types import UserGroup
from testbed.logs.table.tools import Tool
from testbed.scenarios.delimited import Delimited, Row, plain
from testbed.words import count

SECOND_US = 1_000_000
OTHER_VECTORS = "of other vectors"
UNEXPLAINED = "of no known kind"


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
    last_s: float | None = None  # how long the last row lasts, if the file says

    def __post_init__(self) -> None:
        self._all = [*self.file.strays, *self.file.rows]
        self._counted: list[Row] = []
        self._reasons = Counter(self.file.skipped)
        self._remedies: dict[str, tuple[str, bool]] = {}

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

    def leave_out(self, rows: list[Row], reason: str, remedy: str = "", *, doubt: bool = False) -> None:
        """Counts rows that are not replayed. `reason` follows "3 rows"; with `doubt` it is a guess."""
        if rows:
            self._counted += rows
            self._reasons[reason] += len(rows)
            self._remedies[reason] = remedy, doubt

    def keep(self, wanted: Callable[[Row], object], reason_of_others: str) -> None:
        rows = self.file.rows
        self.leave_out([row for row in rows if not wanted(row)], reason_of_others)
        self.file = replace(self.file, rows=list(filter(wanted, rows)))

    def account(self, replayed: list[Row]) -> dict[str, int]:
        """Where the file's rows went. Any that no step has counted give a warning."""
        if len(replayed) + len(self._counted) < len(self._all):
            placed = set(map(id, (*replayed, *self._counted)))
            lost = [row for row in self._all if id(row) not in placed]
            first = f"line {lost[0].line} ('{' '.join(filter(None, lost[0].cells))[:60]}')"
            remedy = f"the first is {first}. Check the header, or pick rows with where"
            self.leave_out(lost, UNEXPLAINED, remedy, doubt=True)
        for reason, rows in self._reasons.items():
            remedy, doubt = self._remedies.get(reason, ("", False))
            said = f"{count(rows, 'row')} {reason} {'is' if rows == 1 else 'are'} left out"
            (self.warnings if doubt else self.notes).append(f"{said}; {remedy}" if remedy else said)
        return {REPLAYED: len(replayed), **self._reasons}


def others(samples: Iterable[Sample], kept: Iterable[Sample]) -> list[Row]:
    """The rows of those samples that are not kept."""
    among = set(map(id, kept))
    return [sample.row for sample in samples if id(sample) not in among]
