"""From each user's ordered samples to what is replayed: a track of values, or a journey."""

from itertools import groupby, pairwise

from layercast.scenario.log import Journey, Point, Track
from layercast.scenario.types import DEFAULT_HOLD_S
from testbed.logs.table.order import steps_us, usual_step_us
from testbed.logs.table.reading import SECOND_US, ByUser, Reading, Sample

_ATTACH_US = SECOND_US  # a user first measured this early is taken as there from the start

_Run = tuple[int, int, float | None]  # the start, end and value of a stretch in which the value stays


def make_tracks(reading: Reading, found: ByUser, length_us: int) -> list[Track]:
    runs = {user: _runs(own, length_us) for user, own in found.items()}
    _note_pause(reading, found, "the value before it holds")
    if gaps_us := [end - start for own in runs.values() for start, end, value in own if value is None]:
        reading.notes.append(_gap_note(gaps_us, _hold_us(reading)))
    return [_track(user, own, _hold_us(reading)) for user, own in runs.items()]


def make_journeys(reading: Reading, found: ByUser, length_us: int) -> list[Journey]:
    if not reading.tool.marks_absence:
        found = {user: [sample for sample in own if sample.value] for user, own in found.items()}
        _note_pause(reading, found, "the user goes straight on meanwhile")
    step_us = usual_step_us(found)
    journeys = []
    for user, own in found.items():
        points: dict[int, Point | None] = {0: None}
        points |= {
            sample.time_us: sample.value if isinstance(sample.value, tuple) else None for sample in own
        }
        if own and not reading.tool.marks_absence:
            own_step_us = max((b.time_us - a.time_us for a, b in pairwise(own[-4:])), default=step_us)
            if (
                own[-1].time_us + max(own_step_us, step_us) < length_us - step_us + 1
            ):  # its next row is missing
                points[own[-1].time_us + min(own_step_us, step_us)] = None
        if any(points.values()):
            journeys.append(Journey(user, list(points), list(points.values())))
    return journeys


def _hold_us(reading: Reading) -> int:
    return round((DEFAULT_HOLD_S if reading.group.hold_s is None else reading.group.hold_s) * SECOND_US)


def _note_pause(reading: Reading, found: ByUser, meanwhile: str) -> None:
    longest_us = max(steps_us(found), default=0)
    if longest_us > _hold_us(reading) and longest_us > 10 * usual_step_us(found):
        reading.notes.append(f"the longest pause between rows is {longest_us / 1e6:g} s; {meanwhile}")


def _runs(samples: list[Sample], length_us: int) -> list[_Run]:
    firsts = [next(run) for _, run in groupby(samples, key=lambda sample: sample.value)]
    ends_us = [first.time_us for first in firsts[1:]] + [length_us]
    return [
        (first.time_us, end_us, first.value if isinstance(first.value, float) else None)
        for first, end_us in zip(firsts, ends_us, strict=True)
    ]


def _gap_note(gaps_us: list[int], hold_us: int) -> str:
    long = sum(gap_us > hold_us for gap_us in gaps_us)
    return (
        f"gaps of missing values: {len(gaps_us):,}, {sum(gaps_us) / 1e6:g} s in all, the longest "
        f"{max(gaps_us) / 1e6:g} s. The last value holds for up to {hold_us / 1e6:g} s (hold_s)"
        + (f"; for the rest of {long:,} of them the user is out of coverage" if long else "")
    )


def _track(user: str, runs: list[_Run], hold_us: int) -> Track:
    changes: dict[int, float | None] = {}
    for start_us, end_us, value in runs:
        if value is not None:
            changes[0 if not changes and start_us <= _ATTACH_US else start_us] = value
        elif changes and end_us - start_us > hold_us:
            changes[start_us + hold_us] = None
    changes = {0: None} | changes
    return Track(user, list(changes), list(changes.values()))
