"""Which column to replay, where the scenario names none."""

import math
import re
from typing import NamedTuple

from layercast.errors import InputError
from testbed.logs.table import columns, names, positions
from testbed.logs.table.reading import Reading
from testbed.logs.table.values import PLACEHOLDER_ROWS, Values, is_placeholder, read_values, signed_numbers
from testbed.scenarios.delimited import plain

# Each kind with how surely its name must fit, the best first. A phone's SNR does not predict its CQI.
_ORDER = (
    *(("cqi", 1), ("snr", 1), ("mcs", 1), ("cqi", 2), ("snr", 2), ("rssi", 1), ("cqi", 3), ("snr", 3)),
    *(("rsrp", 1), ("rsrp", 2), ("rsrp", 3), ("rssi", 2), ("rssi", 3), ("rate", 1), ("rate", 2), ("rate", 3)),
)
_MOST_RIVALS = 4
_FEWEST_STEADY_ROWS = 3
_TOP_CQI = 15


class _Rank(NamedTuple):
    kind: str
    fit: int  # as names.fit() gives it
    columns: list[int]


class _Steady(NamedTuple):
    """A column that never changes."""

    column: int
    kind: str
    value: float
    rows: int


def has_candidates(reading: Reading) -> bool:
    return bool(_ranks(reading))


def choose_values(reading: Reading, *, or_positions: bool = False) -> Values | None:
    """Those of the best column that was really measured. None if the positions are to be followed."""
    file, group = reading.file, reading.group
    if group.value_column is not None:
        return read_values(reading, columns.named(file, group.value_column, "value_column"))
    if not file.header:  # of two columns
        return read_values(reading, 1 - columns.time_column(reading))

    ranks, reasons, steady = _ranks(reading), [], list[_Steady]()
    for place, rank in enumerate(ranks):
        if rank.kind == "rate" and any((one.kind, one.value) == ("cqi", _TOP_CQI) for one in steady):
            break  # a good link stays at the top of the scale, whatever traffic it carries
        counts, better = {}, steady[:1]
        for column in rank.columns:
            measured = _measured(reading, column, rank.kind)
            if isinstance(measured, str):
                reasons.append(f"{file.title(column)} {measured}")
            elif len(set(measured)) == 1 and len(measured) >= _FEWEST_STEADY_ROWS:
                steady.append(_Steady(column, rank.kind, measured[0], len(measured)))
            else:
                counts[column] = len(measured)
        if counts:
            rivals = [
                column for later in ranks[place + 1 :] if later.kind != "rate" for column in later.columns
            ][:_MOST_RIVALS]
            column = _settle(reading, rank, counts, rivals)
            _pass_over(reading, better, f"{file.title(column)} is replayed")
            return _read(reading, column, reasons or [f"not {file.title(column)}" for column in rivals])
    if or_positions and (not steady or positions.change(reading)):
        _pass_over(reading, steady[:1], "its positions are followed")
        _name_unclear_column(reading, ranks)
        reading.notes += reasons
        return None
    if not steady:
        raise _nothing_to_replay(reading, reasons)
    first = steady[0]
    if first.rows >= PLACEHOLDER_ROWS and not (group.quantity or reading.tool.fixed):
        reading.warnings.append(
            f"{file.title(first.column)} is replayed, but is always {first.value:g}, so it may not have been "
            f"measured; value_column = {reading.key(first.column)} accepts that"
        )
    return _read(reading, first.column, reasons + [f"not {file.title(one.column)}" for one in steady[1:]])


def _read(reading: Reading, column: int, passed_over: list[str]) -> Values:
    values = read_values(reading, column)
    return values._replace(note=f"{values.note} ({'; '.join(passed_over)})") if passed_over else values


def _pass_over(reading: Reading, steady: list[_Steady], instead: str) -> None:
    reading.warnings += [
        f"{reading.file.title(one.column)} is always {one.value:g}, so {instead}; set value_column"
        for one in steady
    ]


def _name_unclear_column(reading: Reading, ranks: list[_Rank]) -> None:
    weighed = {column for rank in ranks for column in rank.columns}
    for column in [column for column in reading.columns(names.RADIO) if column not in weighed][:1]:
        reading.warnings.append(
            f"its positions are followed, as it is not clear what {reading.file.title(column)} holds; "
            "set quantity, and to replay that column value_column"
        )


def _nothing_to_replay(reading: Reading, reasons: list[str]) -> InputError:
    file, group = reading.file, reading.group
    if reasons:
        return file.fault(
            f"it holds nothing to replay: {', and '.join(reasons)}; value_column and quantity name another"
        )
    if reading.tool.holds:
        return file.fault(f"it is {reading.tool.name}, with {reading.tool.holds} and no user's radio quality")
    for column, name in enumerate(file.header):
        if names.fit(name, "rate") and not (group.quantity or names.is_uplink(name)):
            return file.fault(
                f'{file.title(column)} has no unit; set quantity = "rate_mbps" if it is the downlink\'s '
                "throughput, and value_scale = 0.001 too if it is in kb/s"
            )
    wanted = group.quantity or "CQI, SNR, MCS, RSRP or RSSI, a throughput with its unit, or a position"
    return file.fault(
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


def _measured(reading: Reading, column: int, kind: str) -> list[float] | str:
    """Its values without the tool's marks for "none"; or, if there are none, why."""
    if not any(map(str.isdigit, "".join({row.cell(column) for row in reading.file.rows}))):
        return "has no values"
    numbers = [number for number in signed_numbers(reading, column)[0] if number is not None]
    fields = (field for field in reading.tool.fields if re.fullmatch(field.name, plain(reading.name(column))))
    least, most = next((field.valid for field in fields), None) or (-math.inf, math.inf)
    distinct = set(numbers)
    if is_placeholder(numbers) or (kind == "cqi" and len(distinct) == 1 and not 0 <= numbers[0] <= _TOP_CQI):
        return f"is always {numbers[0]:g}, a placeholder"
    measured = [n for n in numbers if least <= n <= most and (n or kind not in ("rsrp", "rssi"))]
    # A tool has few ways to say "none". Many impossible values are those of the column beside it.
    if not measured and len(distinct - {0}) > 3:
        reading.warnings.append(
            f"{reading.file.title(column)} holds {min(distinct):g} to {max(distinct):g}, which is no "
            f"{kind.upper()}, so the header may not fit the rows; set value_column and quantity"
        )
    return measured or "has no values"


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
