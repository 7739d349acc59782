"""Whose each row is."""

import re

from testbed.logs.table import columns, names
from testbed.logs.table.reading import ByUser, Reading, Sample
from testbed.scenarios.delimited import identity, plain
from testbed.words import count

ONE_USER = "none"  # as user_column
_OTHER_USERS = f'set user_column to another column, or to "{ONE_USER}" for one user'


def user_column(reading: Reading, *, of_positions: bool) -> int | None:
    """The column that the scenario, the tool or a usual name gives."""
    file, given = reading.file, reading.group.user_column
    if given is not None:
        return None if given == ONE_USER else columns.named(file, given, "user_column")
    for name in (*reading.tool.users, *names.USERS):
        for column in reading.columns(name):
            nobody = ("", "0") if name == "imsi" and reading.tool.users else ("",)
            if any(row.cell(column) not in nobody for row in file.rows):
                return column
    # Vehicles may follow each other, and so leave none of the signs that mixtures.py looks for.
    for column in reading.columns(names.MAYBE_USER) if of_positions and not reading.tool.fixed else []:
        if 1 < len({row.cell(column) for row in file.rows}) < len(file.rows):
            return column
    return None


def by_user(reading: Reading, samples: list[Sample], column: int | None) -> tuple[ByUser, str]:
    """Each user's samples in the file's order, and a few words on the users."""
    file = reading.file
    if column is None:
        return {"": samples}, "one user"
    name = plain(reading.name(column))
    by_rnti = name.endswith("rnti")
    zero_is_nobody = by_rnti or (name == "imsi" and bool(reading.tool.users))
    # An RNTI is unique only within its cell.
    cells = reading.columns("cellid|pci" if reading.tool.users else "cellid") if by_rnti else []
    cell = next((cell for cell in cells if len({row.cell(cell) for row in file.rows}) > 1), None)

    found: ByUser = {}
    unattached, empty = [], []
    for sample in samples:
        user = identity(sample.row.cell(column))
        if not user and sample.value is not None:
            raise file.fault(
                f"{file.title(column)} does not say whose row this is; {_OTHER_USERS}", sample.row
            )
        if "E+" in user and re.fullmatch(r"\d[.,]?\d*E\+\d+", user):  # several users would become one
            cause = f"a spreadsheet has rounded the user to '{user}'"
            raise file.fault(f"{cause}; format the column as text, and save it from the original", sample.row)
        if zero_is_nobody and user == "0":
            unattached.append(sample.row)
        elif not user and sum(map(bool, sample.row.cells)) == 1:
            empty.append(sample.row)
        elif user:
            user = user if cell is None else f"{identity(sample.row.cell(cell))}/{user}"
            found.setdefault(user, []).append(sample)
    if not found:
        raise file.fault(f"no user ever attaches: {file.title(column)} is 0 in every row; {_OTHER_USERS}")

    reading.leave_out(unattached, f"of {name[-4:].upper()} 0, from before a user attaches,")
    reading.leave_out(empty, "with only a time")
    note = f"{count(len(found), 'user')} by {file.title(column)}"
    if by_rnti and reading.group.user_column is None:
        _look_for_renaming(reading, found, column)
    kind = "" if reading.own_columns or name == "id" else f"{name} "  # a bare number would pass for ours
    return {kind + user: found[user] for user in sorted(found, key=natural_order)}, note


def natural_order(label: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), label)


def _look_for_renaming(reading: Reading, found: ByUser, column: int) -> None:
    times_us = {user: [sample.time_us for sample in own] for user, own in found.items() if len(own) > 1}
    if not times_us:
        return
    gone = min(times_us, key=lambda user: max(times_us[user]))
    come = max(times_us, key=lambda user: min(times_us[user]))
    if max(times_us[gone]) < min(times_us[come]):
        reading.warnings.append(
            f"RNTI {come} begins after {gone} ends, and they may be one phone that attached again. Each is "
            "a user throughout, out of coverage before its rows and at its last value after them; "
            f'set user_column to {reading.key(column)} to accept that, or to "{ONE_USER}" for one user'
        )
