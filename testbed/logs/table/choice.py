"""Which column to replay, where the scenario names none."""

import re
from typing import NamedTuple

from testbed.logs.table import columns, names
from testbed.logs.table.reading import Reading
from testbed.logs.table.values import Numbers, Values, is_placeholder, read_values
from testbed.scenarios.delimited import plain

# Each kind with how surely its name must fit, the best first. A phone's SNR does not predict its CQI.
_ORDER = (
    *(("cqi", 1), ("snr", 1), ("mcs", 1), ("cqi", 2), ("snr", 2), ("rssi", 1), ("cqi", 3), ("snr", 3)),
    *(("rsrp", 1), ("rsrp", 2), ("rsrp", 3), ("rssi", 2), ("rssi", 3), ("rate", 1), ("rate", 2), ("rate", 3)),
)
_MOST_RIVALS = 4


class _Rank(NamedTuple):
    kind: str
    fit: int  # as names.fit() gives it
    columns: list[int]


def has_candidates(reading: Reading) -> bool:
    return bool(_ranks(reading))


def choose_values(reading: Reading) -> Values:
    """Those of the best column that was really measured."""
    file, group = reading.file, reading.group
    if group.value_column is not None:
        return read_values(reading, columns.named(file, group.value_column, "value_column"))
    if not file.header:  # of two columns
        return read_values(reading, 1 - columns.time_column(reading))

    ranks, reasons = _ranks(reading), []
    for place, rank in enumerate(ranks):
        counts = {}
        for column in rank.columns:
            if count := _measured(reading, column, rank.kind):
                counts[column] = count
            else:
                mark = _placeholder(reading.numbers(column), rank.kind)
                lack = "has no values" if mark is None else f"is always {mark:g}, a placeholder"
                reasons.append(f"{file.title(column)} {lack}")
                _look_for_shift(reading, column, rank.kind)
        if counts:
            rivals = [
                column for later in ranks[place + 1 :] if later.kind != "rate" for column in later.columns
            ][:_MOST_RIVALS]
            values = read_values(reading, _settle(reading, rank, counts, rivals))
            passed_over = reasons or [f"not {file.title(column)}" for column in rivals]
            return (
                values._replace(note=f"{values.note} ({'; '.join(passed_over)})") if passed_over else values
            )
    if reasons:
        raise file.fault(f"it holds nothing to replay: {', and '.join(reasons)}")
    if reading.tool.holds:
        raise file.fault(f"it is {reading.tool.name}, with {reading.tool.holds} and no user's radio quality")
    for column, name in enumerate(file.header):
        if names.fit(name, "rate") and not (group.quantity or names.is_uplink(name)):
            raise file.fault(
                f'{file.title(column)} has no unit; set quantity = "rate_mbps" if it is the downlink\'s '
                "throughput, and value_scale = 0.001 too if it is in kb/s"
            )
    wanted = group.quantity or "CQI, SNR, MCS, RSRP or RSSI, a throughput with its unit, or a position"
    raise file.fault(
        f"no column gives the downlink's {wanted}; set value_column to one of {columns.numbered(file.header)}"
        + ("" if group.quantity else ', and quantity to what it holds, such as "rate_mbps"')
        + ("" if group.quantity else "; or position_columns to two of them")
    )


def _ranks(reading: Reading) -> list[_Rank]:
    tool, quantity = reading.tool, reading.group.quantity
    if tool.fixed:
        ranks = [_Rank(field.quantity.split("_")[0], 1, reading.columns(field.name)) for field in tool.fields]
        # What a link carried is replayed only if asked for: it depends on the traffic.
        ranks = [rank for rank in ranks if quantity or tool.rate_unasked or rank.kind != "rate"]
    else:
        ranks = _ranks_by_name(reading)
    return [rank for rank in ranks if rank.columns and (quantity or rank.kind).startswith(rank.kind)]


def _ranks_by_name(reading: Reading) -> list[_Rank]:
    header = dict(enumerate(reading.file.header))
    uplink = {column: name for column, name in header.items() if names.is_uplink(name)}
    titles = {column: name for column, name in header.items() if column not in uplink}
    if reading.group.uplink:
        uplink = {column: names.without_direction(name) for column, name in uplink.items()}
        titles = uplink if any(map(names.is_known, uplink.values())) else titles
    ranks = [
        _Rank(kind, fit, [column for column, name in titles.items() if names.fit(name, kind) == fit])
        for kind, fit in _ORDER
    ]
    if reading.group.quantity:
        return ranks
    better = any(rank.columns for rank in ranks if rank.kind in ("cqi", "snr") and rank.fit < 3)
    if better or any("rsrp" in plain(name) for name in header.values()):
        ranks = [
            rank for rank in ranks if rank.kind != "rssi"
        ]  # a phone's RSSI counts interference as signal
    return [
        rank._replace(columns=[column for column in rank.columns if names.rate_unit_mbps(header[column])])
        if rank.kind == "rate"
        else rank
        for rank in ranks
    ]


def _look_for_shift(reading: Reading, column: int, kind: str) -> None:
    """A tool has few ways to say "none". Many impossible values are those of the column beside it."""
    if len(found := set(filter(None, reading.numbers(column)))) > 3:
        reading.warnings.append(
            f"{reading.file.title(column)} holds {min(found):g} to {max(found):g}, which is no "
            f"{kind.upper()}, so the header may not fit the rows; set value_column and quantity"
        )


def _placeholder(numbers: Numbers, kind: str) -> float | None:
    """The one number in a column that a phone never filled: 0, or a CQI such as -1 or 255."""
    if is_placeholder(numbers):
        return 0
    only, *others = {number for number in numbers if number is not None} or {0}
    return only if kind == "cqi" and not others and not 0 <= only <= 15 else None


def _measured(reading: Reading, column: int, kind: str) -> int:
    """In how many rows."""
    numbers = reading.numbers(column)
    if _placeholder(numbers, kind) is not None:
        return 0
    fields = (field for field in reading.tool.fields if re.fullmatch(field.name, plain(reading.name(column))))
    valid = next((field.valid for field in fields), None)
    if not valid and re.search("rsrp|rssi", plain(reading.name(column))):
        return sum(map(bool, numbers))
    return sum(number is not None and (not valid or valid[0] <= number <= valid[1]) for number in numbers)


def _settle(reading: Reading, rank: _Rank, counts: dict[int, int], rivals: list[int]) -> int:
    """One of a rank's measured columns."""
    file = reading.file
    if len({plain(reading.name(column)) for column in counts}) < len(counts) and not reading.tool.name:
        columns.only(file, list(counts), "value_column")
    # A running mean beside the measurement itself is no rival.
    means = {plain(reading.name(column)) + word for column in counts for word in ("avg", "mean")}
    counts = {column: count for column, count in counts.items() if plain(reading.name(column)) not in means}
    column = max(counts, key=lambda column: counts[column])
    if others := [other for other in counts if other != column]:
        doubt = f"{file.title(others[0])} fits as well"
    elif rank.fit == 3:
        kind = "throughput" if rank.kind == "rate" else rank.kind.upper()
        doubt = f"only a word of its name says that it is the downlink's {kind}"
    elif 2 * counts[column] < len(file.rows) and (
        fuller := [rival for rival in rivals if 2 * _with_digits(reading, rival) > len(file.rows)]
    ):
        doubt = (
            f"{file.title(fuller[0])} has more values than its {counts[column]:,} in {len(file.rows):,} rows"
        )
    else:
        return column
    reading.warnings.append(f"{file.title(column)} is replayed, but {doubt}; set value_column")
    return column


def _with_digits(reading: Reading, column: int) -> int:
    return sum(
        bool(re.fullmatch(r"-?(?!2147483647|0[.,]?0*$)\d.*", row.cell(column))) for row in reading.file.rows
    )
