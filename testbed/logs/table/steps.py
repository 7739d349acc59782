"""The steps from a table to a log, in their order."""

from layercast.scenario.log import REPLAYED, Log
from testbed.logs.table import choice, columns, doubts, mixtures, positions, users
from testbed.logs.table.order import in_order, usual_step_us
from testbed.logs.table.reading import SECOND_US, ByUser, Reading, Sample
from testbed.logs.table.rows import pick_rows
from testbed.logs.table.times import read_times
from testbed.logs.table.tracks import make_journeys, make_tracks
from testbed.logs.table.units import seconds_per_count
from testbed.logs.table.values import Values
from testbed.scenarios.delimited import Row
from testbed.words import count

MAX_DAYS = 366


def read_table(reading: Reading) -> Log:
    """Time 0 is the earliest row that counts."""
    if reading.tool.holds and not choice.has_candidates(reading) and reading.group.value_column is None:
        choice.choose_values(reading)  # which names the kind, before any other fault is found
    columns.check_header(reading)
    pick_rows(reading)
    time_column = columns.time_column(reading)
    replayed = _replayed(reading)
    moves = isinstance(replayed, positions.Positions)
    taken = {time_column, *([replayed.column] if isinstance(replayed, Values) else replayed.columns)}

    # Until the users are known, the steps between their rows are not, nor the unit that those suggest.
    times, unit = read_times(reading, time_column)
    ranks = {time: rank for rank, time in enumerate(sorted(set(times)))}
    samples = [
        Sample(ranks[time], value, row)
        for time, value, row in zip(times, replayed.values, reading.file.rows, strict=True)
    ]
    user_column = users.user_column(reading, of_positions=moves)
    if user_column is None and reading.group.user_column is None:
        user_column = mixtures.hidden_user_column(reading, samples, taken)
    found, user_note = users.by_user(reading, samples, user_column)
    found = mixtures.keep_first_stream(reading, found)
    mixtures.check_one_series(reading, found, taken if user_column is None else taken | {user_column})

    ascending = list(ranks)
    busiest = sorted({ascending[sample.time_us] for sample in max(found.values(), key=len)})
    scale_s, time_note = seconds_per_count(reading, time_column, unit, busiest)
    times_us = _times_us(reading, ascending, scale_s)
    found = in_order(reading, _timed(found, times_us), time_column)
    # Where rows are the corners of a way, the steps between them say nothing of how long the last one lasts.
    last_us = min(usual_step_us(found), SECOND_US) if reading.tool.marks_absence else usual_step_us(found)
    length_us = times_us[-1] + (max(1, round(reading.last_s * SECOND_US)) if reading.last_s else last_us)

    tracks = [] if moves else make_tracks(reading, found, length_us)
    journeys = make_journeys(reading, found, length_us) if moves else []
    doubts.look_at_qualifiers(reading, replayed.quantity, found)
    rows = _account(reading, found, value := "a position" if moves else "a value")
    if not rows[REPLAYED]:
        raise reading.file.fault(f"no user has {value}; check user_column and where")

    file = reading.file
    form = count(sum(rows.values()), "row") + (f" separated by {file.separator}" if file.separator else "")
    summary = (
        f"{f'{reading.tool.name}: ' if reading.tool.name else ''}{form}; {user_note}; "
        f"time from {file.title(time_column)}, {time_note}, counted from the earliest row"
    )
    notes = [summary, replayed.note, *reading.notes]
    if not reading.own_columns:
        meaning = replayed.note.rpartition(" as ")[2]
        notes[:2] = [f"{reading.tool.name}: {count(len(tracks or journeys), 'user')}, by {meaning}"]
    return Log(replayed.quantity, tracks, length_us, notes, reading.warnings, journeys, rows)


def _account(reading: Reading, found: ByUser, value: str) -> dict[str, int]:
    replayed, empty = list[Row](), list[Row]()
    for own in found.values():
        for sample in own:
            (empty if sample.value is None else replayed).append(sample.row)
    if not reading.tool.marks_absence:
        reading.leave_out(empty, f"without {value}")
        return reading.account(replayed)
    return reading.account(replayed + empty) | {REPLAYED: len(replayed)}  # the marks are ours, not the file's


def _replayed(reading: Reading) -> Values | positions.Positions:
    if positions.is_asked_for(reading):
        return positions.read_positions(reading)
    unasked = reading.group.value_column is None and reading.group.quantity is None
    may_move = unasked and positions.has_positions(reading)
    if values := choice.choose_values(reading, or_positions=may_move):
        if may_move:
            reading.notes.append(
                'its positions are not used; quantity = "position_deg" or "position_m" follows them'
            )
        return values
    return positions.read_positions(reading)


def _times_us(reading: Reading, ascending: list[float], scale_s: float) -> list[int]:
    if (ascending[-1] - ascending[0]) * scale_s > MAX_DAYS * 86_400:
        raise reading.file.fault(f"it spans more than {MAX_DAYS} days; check its times, or set time_unit")
    return [round((time - ascending[0]) * scale_s * SECOND_US) for time in ascending]


def _timed(found: ByUser, times_us: list[int]) -> ByUser:
    """The samples with their times in place of those times' ranks."""
    return {user: [Sample(times_us[s.time_us], s.value, s.row) for s in own] for user, own in found.items()}
