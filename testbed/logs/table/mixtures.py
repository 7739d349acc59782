"""The signs that one user's rows are really several series: of users, cells, carriers or streams."""

import re
from collections import Counter
from itertools import pairwise
from statistics import fmean

from testbed.logs.table import names
from testbed.logs.table.reading import ByUser, Reading, Sample, others
from testbed.logs.table.users import ONE_USER, natural_order, user_column
from testbed.scenarios.delimited import identity, plain

_LOOKED_AT_ROWS = 3000
_LOOKED_AT_USERS = 20


def hidden_user_column(reading: Reading, samples: list[Sample], taken: set[int]) -> int | None:
    """A column whose name may mean a user, and whose values take turns."""
    head = _head(samples)
    for column in reading.columns(names.MAYBE_USER):
        if column in taken or (reading.tool.fixed and plain(reading.name(column)) == "node"):  # an eNodeB
            continue
        if _shares_times(head, column) or _take_turns(head, column):
            reading.warnings.append(
                f"{reading.file.title(column)} tells the rows apart, so each value is taken for a user; "
                f'set user_column to {reading.key(column)} or "{ONE_USER}"'
            )
            return column
    return None


def keep_first_stream(reading: Reading, found: ByUser) -> ByUser:
    """A multicast has one stream on one carrier. Of each user's, the lowest that is often used counts."""
    for column in reading.columns(f"{names.STREAM}|layer" if reading.tool.fixed else names.STREAM):
        left_out, example = [], ""
        for user, own in found.items():
            counts = Counter(sample.row.cell(column) for sample in own)
            if len(counts) > 1 and _overlap(own, column, surely=reading.tool.fixed):
                often = [label for label, count in counts.items() if 2 * count >= max(counts.values())]
                first = min(often, key=natural_order)
                found[user] = [sample for sample in own if sample.row.cell(column) == first]
                left_out += others(own, found[user])
                example = next(label for label in counts if label != first)
        reading.leave_out(
            left_out,
            f"of a further stream or carrier, by {reading.file.title(column)},",
            f"{reading.where(column, example)} picks another",
            doubt=not reading.tool.fixed,
        )
    return found


def check_one_series(reading: Reading, found: ByUser, taken: set[int]) -> None:
    file = reading.file
    if reading.tool.users or reading.group.user_column == ONE_USER:
        return
    largest = sorted(found.values(), key=len, reverse=True)[:_LOOKED_AT_USERS]
    heads = [_head(own) for own in largest]
    doubts: list[str] = []
    unsorted = [own for own in largest if any(b.time_us < a.time_us for a, b in pairwise(own))]
    settled = reading.group.user_column is not None
    suspects = [
        column
        for column in range(len(file.header or file.rows[0].cells))
        if column not in taken
        and not re.fullmatch(f"{names.MEASUREMENT}|{names.COUNTER}", plain(reading.name(column)))
    ]
    transmitters = [column for column in reading.columns(names.TRANSMITTER) if column in suspects]
    for column in dict.fromkeys([*transmitters, *suspects]):
        for head in heads:
            if len({sample.row.cell(column) for sample in head}) < 2:
                continue
            in_turn = not settled and _take_turns(head, column) and _value_follows(head, column)
            surely = in_turn and len(found) == 1 and _cycles(head, column)
            if surely or (_shares_times(head, column) and _clashes(head)):
                raise file.fault(_mixture(reading, head, column))
            if in_turn and not doubts:
                doubts.append(
                    f"it is replayed as one series, but {_mixture(reading, head, column, mild=True)}"
                )
        for own in unsorted:
            if _restarts_with(own, column):
                raise file.fault(_mixture(reading, own, column))
    reading.warnings += doubts


def _mixture(reading: Reading, head: list[Sample], column: int, *, mild: bool = False) -> str:
    users = user_column(reading, of_positions=isinstance(head[0].value, tuple))
    accepting = f'"{ONE_USER}"' if users is None else reading.key(users)
    as_it_is = f", or to {accepting} if the rows are rightly joined" * (mild or users is None)
    labels = list(dict.fromkeys(_labels(head, column)))
    listed = ", ".join(label[:30] for label in labels[:5]) + ", …" * (len(labels) > 5)
    return (
        f"{reading.file.title(column)} ({listed}) tells apart rows that would count as one user's. "
        f"Pick one series, as with {reading.where(column, labels[0])}; or set user_column to "
        f"{reading.key(column)} if they are users{as_it_is}"
    )


def _head(samples: list[Sample]) -> list[Sample]:
    measured = (sample for sample in samples if sample.value is not None)
    return sorted(measured, key=lambda sample: sample.time_us)[:_LOOKED_AT_ROWS]


def _labels(samples: list[Sample], column: int) -> list[str]:
    return [identity(sample.row.cell(column)) for sample in samples]


def _overlap(own: list[Sample], column: int, *, surely: bool) -> bool:
    """Whether the labels run side by side, not one after the other."""
    if not surely:
        head = _head(own)
        return _shares_times(head, column) or _take_turns(head, column)
    labels = [sample.row.cell(column) for sample in own]
    repeated = len({sample.time_us for sample in own}) < len(own)
    return repeated or sum(a != b for a, b in pairwise(labels)) >= len(set(labels))


def _shares_times(head: list[Sample], column: int) -> bool:
    """Whether many rows repeat a time, and a few recurring labels tell nearly all of those apart."""
    times_us = [sample.time_us for sample in head]
    repeats = len(head) - len(set(times_us))
    if 5 * repeats < max(len(head), 1):
        return False
    labels = _labels(head, column)
    if len(set(labels)) == len(head) and len(set(times_us)) > 1:
        return False
    few = len(set(labels)) <= 4 * max(Counter(times_us).values())
    return few and 10 * (len(head) - len(set(zip(times_us, labels, strict=True)))) <= repeats


def _restarts_with(own: list[Sample], column: int) -> bool:
    """Whether the rows come in blocks of one label, and time goes back only where a block begins."""
    backwards = [(a, b) for a, b in pairwise(own) if b.time_us < a.time_us]
    if any(a.row.cell(column) == b.row.cell(column) for a, b in backwards):
        return False
    labels = [sample.row.cell(column) for sample in own]
    blocks = 1 + sum(a != b for a, b in pairwise(labels))
    return blocks == len(set(labels)) <= min(len(own) // 2, 4 * len(backwards))


def _clashes(head: list[Sample]) -> bool:
    return any(a.time_us == b.time_us and a.value != b.value for a, b in pairwise(head))


def _take_turns(head: list[Sample], column: int) -> bool:
    """Whether the rows often go back to an earlier label."""
    labels = _labels(head, column)
    returns = sum(a != b for a, b in pairwise(labels)) - (len(set(labels)) - 1)
    return returns >= max(2, len(head) / 5) and 2 * len(set(labels)) <= len(head)


def _cycles(head: list[Sample], column: int) -> bool:
    """Whether the labels come round in one order, three times or more."""
    labels = _labels(head, column)
    count = len(set(labels))
    kept = sum(a == b for a, b in zip(labels, labels[count:], strict=False))
    return len(labels) >= 3 * count and kept >= 0.8 * (len(labels) - count)


def _value_follows(head: list[Sample], column: int) -> bool:
    """Whether the value jumps far less within each label than from row to row."""
    values = [complex(*s.value) if isinstance(s.value, tuple) else complex(s.value or 0) for s in head]
    latest: dict[str, complex] = {}
    within = []
    for label, value in zip(_labels(head, column), values, strict=True):
        if label in latest:
            within.append(abs(value - latest[label]))
        latest[label] = value
    return 2 * fmean(within) < fmean(abs(a - b) for a, b in pairwise(values))
