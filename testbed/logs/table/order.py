"""Each user's samples in the order of time, one for each time."""

from itertools import accumulate, groupby, pairwise
from statistics import median_low

from testbed.logs.table.clock import lacks_seconds, without_seconds
from testbed.logs.table.reading import SECOND_US, ByUser, Reading, Sample, others
from testbed.logs.table.users import ONE_USER
from testbed.scenarios.delimited import Row
from testbed.words import count

_LATE_STEPS, _LATE_US = 10, 5 * SECOND_US  # a row may come this many usual steps late, or this long


def in_order(reading: Reading, found: ByUser, time_column: int) -> ByUser:
    late, clashes, repeats = 0, 0, list[Row]()
    ordered: ByUser = {}
    for user, own in found.items():
        ascending, own_late = _ascending(reading, own)
        late += own_late
        if len({sample.time_us for sample in own}) == len(own):  # the usual case, quickly
            ordered[user] = ascending
            continue
        ordered[user] = kept = []
        for _, same_time in groupby(ascending, key=lambda sample: sample.time_us):
            samples = list(same_time)
            measured = [sample for sample in samples if sample.value is not None] or samples
            kept.append(measured[-1])
            clashes += sum(sample.value != measured[-1].value for sample in measured)
        repeats += others(own, kept)
    if late:
        reading.notes.append(f"{count(late, 'row')} came slightly out of order; the rows are sorted by time")
    for row in repeats:
        if lacks_seconds(row.cell(time_column)):
            raise without_seconds(reading.file, time_column, row)
    _judge_repeats(reading, sum(map(len, found.values())), repeats, clashes)
    return ordered


def usual_step_us(found: ByUser) -> int:
    return median_low(steps_us(found) or [SECOND_US])


def steps_us(found: ByUser) -> list[int]:
    return [b.time_us - a.time_us for own in found.values() for a, b in pairwise(own)]


def _ascending(reading: Reading, samples: list[Sample]) -> tuple[list[Sample], int]:
    """The samples sorted, and how many came late. A log may run backwards, but not start again."""
    steps = [b.time_us - a.time_us for a, b in pairwise(samples)]
    if min(steps, default=0) >= 0:
        return samples, 0
    if samples[0].time_us > samples[-1].time_us and sum(step < 0 for step in steps) > sum(
        step > 0 for step in steps
    ):
        samples = samples[::-1]
    latest = accumulate(samples, _later)
    late = [(before, sample) for before, sample in zip(latest, samples, strict=True) if before is not sample]
    if not late:
        return samples, 0
    times_us = sorted({sample.time_us for sample in samples})
    step_us = median_low(b - a for a, b in pairwise(times_us))
    slight_us = min(max(_LATE_STEPS * step_us, _LATE_US), (times_us[-1] - times_us[0]) / 2)
    for before, sample in late:
        if before.time_us - sample.time_us > slight_us or 3 * len(late) > len(samples):
            raise reading.file.fault(
                f"its time is before that of line {before.row.line}; sort the log, set user_column if it "
                "holds several users, or pick one of several runs with where",
                sample.row,
            )
    return sorted(samples, key=lambda sample: sample.time_us), len(late)


def _later(first: Sample, second: Sample) -> Sample:
    return first if first.time_us > second.time_us else second


def _judge_repeats(reading: Reading, rows: int, repeats: list[Row], clashes: int) -> None:
    given = reading.group.user_column
    remedy = (
        "If it holds several users, set user_column; if several cells or streams, pick one with where; if a "
        "spreadsheet rounded the times, save them in full; if it is one series, "
        f'set user_column = "{ONE_USER}"'
    )
    # A tool that logs one user may repeat a time now and then, but its logs may also have been merged.
    by_tool = reading.tool.users or (reading.tool.fixed and 3 * clashes < rows)
    harmless = by_tool or given == ONE_USER or 10 * clashes < rows
    if not harmless and 2 * len(repeats) >= rows and given is None:
        raise reading.file.fault(f"{len(repeats):,} of its {rows:,} rows repeat a time. {remedy}")
    counts = "the last value of each time counts"
    reading.leave_out(
        repeats, "with a repeated time", counts if harmless else f"{counts}. {remedy}", doubt=not harmless
    )
