"""From a log's rows to one track for each of its users."""

import re
from functools import cache, lru_cache
from itertools import groupby, pairwise
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

import msgspec

from layercast.files.text import read_text
from layercast.scenario.delimited import Delimited, Row, parse_delimited, plain
from layercast.scenario.logs import columns
from layercast.scenario.logs.log import Log, Track
from layercast.scenario.logs.times import read_times
from layercast.scenario.types import DEFAULT_HOLD_S, UserGroup

MAX_LOG_BYTES = 16_000_000
_MAX_DAYS = 366
_SECOND_US = 1_000_000
_ATTACH_US = _SECOND_US  # a user first measured this early is taken as there from the start


class _Sample(NamedTuple):
    time_us: int
    value: float | None  # None: missing
    row: Row


def read_log(path: Path, group: UserGroup) -> Log:
    """Read it as the group's column options say. Time 0 is the log's earliest row."""
    text = read_text(path, what="log", max_bytes=MAX_LOG_BYTES)
    return _parse_log(text, f"log {path}", msgspec.json.encode(group))


@lru_cache(
    maxsize=4
)  # loading, running and saving a scenario each read its logs, and a long one takes seconds
def _parse_log(text: str, name: str, keys: bytes) -> Log:
    group = msgspec.json.decode(keys, type=UserGroup)
    named = {plain(title) for title in (group.time_column, group.value_column) if isinstance(title, str)}
    file = parse_delimited(
        text, name, is_known=lambda title: columns.is_known(title) or plain(title) in named
    )
    time_column, user_column = columns.time_column(file, group), columns.user_column(file, group)
    quantity, values, value_note = columns.read_values(file, group)
    seconds, time_note = read_times(file, time_column, group.time_unit)
    origin = min(seconds)
    if max(seconds) - origin > _MAX_DAYS * 86_400:
        raise file.fault(f"it spans more than {_MAX_DAYS} days; check its times, or set time_unit")
    samples = [
        _Sample(round((second - origin) * _SECOND_US), value, row)
        for second, value, row in zip(seconds, values, file.rows, strict=True)
    ]

    by_user, user_note = _by_user(file, samples, user_column)
    rows = sum(map(len, by_user.values()))
    by_user = {user: _in_order(file, own) for user, own in by_user.items()}
    repeats = rows - sum(map(len, by_user.values()))
    if 2 * repeats >= rows and group.user_column is None:
        raise file.fault(
            f"{repeats:,} of its {rows:,} rows repeat a time. If it holds several users, set user_column; "
            "if a spreadsheet rounded the times, save them in full; "
            f'if it is one user all the same, set user_column = "{columns.ONE_USER}"'
        )
    steps_us = [b.time_us - a.time_us for own in by_user.values() for a, b in pairwise(own)] or [_SECOND_US]
    length_us = max(sample.time_us for sample in samples) + median_low(steps_us)
    hold_us = round((DEFAULT_HOLD_S if group.hold_s is None else group.hold_s) * _SECOND_US)

    notes = [
        f"{len(samples):,} rows separated by {file.separator}; {user_note}; "
        f"time from {file.title(time_column)}, {time_note}, counted from the earliest row",
        value_note,
    ]
    if repeats:
        notes.append(f"{repeats:,} rows repeat a time; the last value of each time counts")
    if max(steps_us) > max(hold_us, 10 * median_low(steps_us)):
        notes.append(
            f"the longest pause between rows is {max(steps_us) / 1e6:g} s; the value before it holds"
        )
    if gaps_us := [gap for own in by_user.values() for gap in _gaps_us(own, length_us)]:
        notes.append(_gap_note(gaps_us, hold_us))
    tracks = [_track(user, own, hold_us, length_us) for user, own in by_user.items()]
    return Log(quantity, tracks, length_us, notes)


def _by_user(
    file: Delimited, samples: list[_Sample], column: int | None
) -> tuple[dict[str, list[_Sample]], str]:
    if column is None:
        return {"": samples}, "one user"
    names = [plain(name) for name in file.header]
    by_rnti = bool(names) and names[column] == "rnti"
    # An RNTI is unique only within its cell.
    cell = names.index("cellid") if by_rnti and "cellid" in names else None
    if cell is not None and len({row.cell(cell) for row in file.rows}) == 1:
        cell = None

    identity = cache(_identity)
    by_user: dict[str, list[_Sample]] = {}
    for sample in samples:
        user = identity(sample.row.cell(column))
        if not user:
            raise file.fault(f"{file.title(column)} does not say whose row this is", sample.row)
        if re.fullmatch(r"\d[.,]?\d*E\+\d+", user):  # several users would become one
            cause = f"a spreadsheet has rounded the user to '{user}'"
            raise file.fault(f"{cause}; format the column as text, and save it from the original", sample.row)
        if not (by_rnti and user == "0"):
            user = user if cell is None else f"{identity(sample.row.cell(cell))}/{user}"
            by_user.setdefault(user, []).append(sample)
    if not by_user:
        raise file.fault("no user ever attaches: the RNTI is 0 in every row")

    note = f"{len(by_user):,} user{'s' * (len(by_user) > 1)} by {file.title(column)}"
    if skipped := len(samples) - sum(map(len, by_user.values())):
        note += f" ({skipped:,} rows of RNTI 0, from before they attach, are skipped)"
    in_order = sorted(by_user, key=lambda user: re.sub(r"\d+", lambda digits: digits[0].zfill(20), user))
    return {user: by_user[user] for user in in_order}, note


def _identity(cell: str) -> str:
    """Spreadsheets and data frames may write user 7 as 7.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", " ".join(cell.split()))


def _in_order(file: Delimited, samples: list[_Sample]) -> list[_Sample]:
    """One sample for each time, ascending. A log may run backwards, but not both ways."""
    backwards = samples[0].time_us > samples[-1].time_us
    if backwards and all(a.time_us >= b.time_us for a, b in pairwise(samples)):
        samples = samples[::-1]
    for before, sample in pairwise(samples):
        if sample.time_us < before.time_us:
            cause = f"its time is before that of line {before.row.line}"
            raise file.fault(
                f"{cause}; sort the log, or set user_column if it holds several users", sample.row
            )
    kept = []
    for _, same_time in groupby(samples, key=lambda sample: sample.time_us):
        latest_first = list(same_time)[::-1]
        kept.append(next((sample for sample in latest_first if sample.value is not None), latest_first[0]))
    return kept


def _runs(samples: list[_Sample], length_us: int) -> list[tuple[int, int, float | None]]:
    """The start, end and value of each stretch in which the value does not change."""
    firsts = [next(run) for _, run in groupby(samples, key=lambda sample: sample.value)]
    ends_us = [first.time_us for first in firsts[1:]] + [length_us]
    return [(first.time_us, end_us, first.value) for first, end_us in zip(firsts, ends_us, strict=True)]


def _gaps_us(samples: list[_Sample], length_us: int) -> list[int]:
    return [end_us - start_us for start_us, end_us, value in _runs(samples, length_us) if value is None]


def _gap_note(gaps_us: list[int], hold_us: int) -> str:
    long = sum(gap_us > hold_us for gap_us in gaps_us)
    return (
        f"gaps of missing values: {len(gaps_us):,}, {sum(gaps_us) / 1e6:g} s in all, the longest "
        f"{max(gaps_us) / 1e6:g} s. The last value holds for up to {hold_us / 1e6:g} s (hold_s)"
        + (f"; for the rest of {long:,} of them the user is out of coverage" if long else "")
    )


def _track(user: str, samples: list[_Sample], hold_us: int, length_us: int) -> Track:
    changes: dict[int, float | None] = {}
    for start_us, end_us, value in _runs(samples, length_us):
        if value is not None:
            changes[0 if not changes and start_us <= _ATTACH_US else start_us] = value
        elif changes and end_us - start_us > hold_us:
            changes[start_us + hold_us] = None
    changes = {0: None} | changes
    return Track(user, list(changes), list(changes.values()))
