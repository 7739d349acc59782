"""A scenario's timed events, which include a run's live changes, in words."""

from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from layercast.model.timeline import Span
from layercast.scenario.types import Event, Scenario
from scheduler.answering import short_name
from testbed.report import markup
from testbed.report.markup import Content, note
from testbed.words import count

_MAX_LISTED, _MAX_AT_ONCE, _MAX_VALUES = 50, 6, 4


class Moment(NamedTuple):
    at_s: float  # when it took effect
    changes: list[str]


def moments_of(scenario: Scenario, spans: Sequence[Span], fps: Fraction, users: int) -> list[Moment]:
    """Those that the run reached. `users` counts the added ones too."""
    timed, next_user = [], 1 + users - sum(event.add or 0 for event in scenario.events)
    end = max((span.end for span in spans), default=0)
    for event in scenario.events:
        period = round(event.at_s * fps)
        if event.airtime is not None or event.policy:  # which wait for the next group
            period = min((span.first for span in spans if span.first >= period), default=end)
        timed += [(period, _in_words(event, next_user))] * (period < end)
        next_user += event.add or 0
    timed.sort(key=lambda each: each[0])
    return [
        Moment(float(period / fps), [words for _, words in changes])
        for period, changes in groupby(timed, lambda each: each[0])
    ]


def events_table(moments: Sequence[Moment]) -> list[Content]:
    def row(number: int, moment: Moment) -> list[str]:
        more = [f"and {len(moment.changes) - _MAX_AT_ONCE:,} more"] * (len(moment.changes) > _MAX_AT_ONCE)
        return [str(number), f"{moment.at_s:.2f}", "; ".join([*moment.changes[:_MAX_AT_ONCE], *more])]

    rows = [row(number, moment) for number, moment in enumerate(moments[:_MAX_LISTED], 1)]
    how = "Dotted lines mark these on the plots over time. A new airtime or policy waits for the next group."
    if len(moments) > _MAX_LISTED:
        how += f" These are the first {_MAX_LISTED} of {len(moments):,}; scenario.toml has them all."
    return [markup.table(["Mark", "From (s)", "Change"], rows, words=3), note(how)]


def by_share(spans: Sequence[Span], value_at: Callable[[int], str]) -> str:
    """What held for the groups that began in each period, the commonest first."""
    frames = Counter[str]()
    for span in spans:
        frames[value_at(span.first)] += span.frames
    if len(frames) < 2:
        return next(iter(frames), value_at(0))
    shares = [
        f"{value} ({n / frames.total():.0%} of the run)" for value, n in frames.most_common(_MAX_VALUES)
    ]
    return ", ".join([*shares, *[count(len(frames) - _MAX_VALUES, "other")] * (len(frames) > _MAX_VALUES)])


def _in_words(event: Event, next_user: int) -> str:
    if event.airtime is not None:
        return f"the airtime becomes {100 * event.airtime:.3g}%"
    if event.policy:
        return f"the policy becomes {short_name(event.policy)}"
    if event.add:
        who = (
            f"users {next_user} to {next_user + event.add - 1} join"
            if event.add > 1
            else f"user {next_user} joins"
        )
        return f"{who} at MCS {event.mcs}"
    if event.leave:
        return f"user {event.user} leaves"
    if event.video:
        return f"user {event.user} turns to {event.video}"
    if event.mcs is None:
        return f"user {event.user} is moved to x = {event.x_m or 0:.0f} m, y = {event.y_m or 0:.0f} m"
    return f"user {event.user} {f'is set to MCS {event.mcs}' if event.mcs else 'loses coverage'}"
