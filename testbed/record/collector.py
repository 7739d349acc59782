"""Joins the streamer's decisions and each receiver process's scores into a video's whole groups."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from layercast.codec.picture import Picture, grey_picture, psnr_db
from layercast.model.timeline import Span
from layercast.radio.population import Population
from layercast.scenario.world import World
from layercast.wire.drops import Malformed
from layercast.wire.results import Cause, Decision, Scores, Shown
from sources.groups.cutting import Prepared
from sources.outline import Outline
from testbed.record.outcome import Health, Outcome


@dataclass
class _Parts:
    decisions: dict[int, Decision] = field(default_factory=dict)  # by period
    scores: dict[int, Scores] = field(default_factory=dict)  # by seat
    pictures: dict[int, dict[int, Picture]] = field(default_factory=dict)  # by user, then frame


class Collector:
    def __init__(self, world: World, outline: Outline, video: int) -> None:
        self.world, self.seats, self._video = world, 1, video
        self.next_period = 0  # to be sent
        self.recorded_groups = 0
        self.held: dict[int, Prepared] = {}  # by group, in order: ready, and not yet on record
        self._fps = outline.fps
        self._grey = grey_picture(*outline.size)
        self._latest_group: dict[int, int] = {}  # by seat
        self._parts: defaultdict[int, _Parts] = defaultdict(_Parts)

    def expect(self, prepared: Prepared) -> None:
        self.held[prepared.cut.span.group] = prepared

    def spans(self) -> list[Span]:
        return [prepared.cut.span for prepared in self.held.values()]

    def end_group(self) -> int:
        """Gives up the rest of the group that is being sent. Returns the number of the next."""
        begun = [span for span in self.spans() if span.first < self.next_period]
        if not begun:
            return self.recorded_groups
        self.next_period = begun[-1].end
        return begun[-1].group + 1

    def take(self, message: Decision | Scores | Shown) -> None:
        if isinstance(message, Decision):
            self._take_decision(message)
        elif isinstance(message, Scores):
            self._take_scores(message)
        else:
            self._take_shown(message)

    def next_outcome(self, health: Health, given_up_seats: Collection[int]) -> Outcome | None:
        """Once every seat has scored its group or passed it by, but for the seats we no longer wait for."""
        group = self.recorded_groups
        awaited = (seat for seat in range(self.seats) if self._latest_group.get(seat, -1) < group)
        if self.held[group].cut.span.end > self.next_period or any(s not in given_up_seats for s in awaited):
            return None
        self.recorded_groups += 1
        return self._join(self.held.pop(group), self._parts.pop(group, _Parts()), health)

    def _take_decision(self, decision: Decision) -> None:
        period = decision.tick.period
        decisions = self._parts_at(period).decisions
        if period in decisions:
            raise Malformed("duplicate")
        decisions[period] = decision
        self.next_period = max(self.next_period, period + 1)

    def _take_scores(self, scores: Scores) -> None:
        if (prepared := self.held.get(scores.group)) is None:
            raise Malformed("out of time")
        span, seats = prepared.cut.span, self.seats
        users, frames = scores.psnr_db.shape
        hosted = len(range(scores.seat, self.world.user_count, seats))
        if scores.seat >= seats or frames != span.frames or users > hosted:
            raise Malformed("malformed")
        by_seat = self._parts_at(span.first).scores
        if scores.seat in by_seat:
            raise Malformed("duplicate")
        by_seat[scores.seat] = scores
        self._latest_group[scores.seat] = max(self._latest_group.get(scores.seat, 0), scores.group)

    def _take_shown(self, shown: Shown) -> None:
        fits = (shown.picture.shape, shown.picture.dtype) == (self._grey.shape, self._grey.dtype)
        if not fits or max(shown.users, default=0) >= self.world.user_count:
            raise Malformed("malformed")
        pictures = self._parts_at(shown.frame).pictures
        for user in shown.users:
            pictures.setdefault(user, {})[shown.frame] = shown.picture

    def _parts_at(self, period: int) -> _Parts:
        for span in self.spans():
            if span.first <= period < span.end:
                return self._parts[span.group]
        raise Malformed("out of time")

    def _join(self, prepared: Prepared, parts: _Parts, health: Health) -> Outcome:
        span = prepared.cut.span
        shape, seats = (self.world.user_count, span.frames), self.seats
        decisions = [parts.decisions[period] for period in sorted(parts.decisions)]
        sent = sum(decision.tick.packets for decision in decisions)
        passed_by = prepared.group is not None and any(not decision.tick.layouts for decision in decisions)
        outcome = Outcome(
            cut=prepared.cut,
            group=None if passed_by else prepared.group,
            passed_by=passed_by,
            world=self.world,
            decisions=decisions,
            mcs=np.zeros(shape, np.uint8),
            layers=np.zeros(shape, np.uint8),
            cause=np.full(shape, Cause.ABSENT, np.uint8),
            psnr_db=np.zeros(shape, np.float32),
            place=np.zeros((shape[0], 3), np.float32),
            pictures={
                user: [by_frame.get(frame, self._grey) for frame in range(span.first, span.end)]
                for user, by_frame in parts.pictures.items()
                if user % seats in parts.scores
            },
            host_lost_packets=sum(max(0, sent - scores.arrived_packets) for scores in parts.scores.values()),
            health=health,
            video=self._video,
        )
        for seat in range(seats):
            if (scores := parts.scores.get(seat)) is None:
                self._mark_missing(outcome, seat)
                continue
            for name in ("mcs", "layers", "cause", "psnr_db", "place"):
                getattr(outcome, name)[seat::seats][: len(scores.place)] = getattr(scores, name)
        return outcome

    def _mark_missing(self, outcome: Outcome, seat: int) -> None:
        """A dead player shows nothing. Its frames score as grey: leaving them out would raise the means."""
        population = Population(self.world, self._fps, (seat, self.seats))
        for frame, period in enumerate(range(outcome.span.first, outcome.span.end)):
            state = population.at(period).of_video(self._video)
            present = state.users[state.present]
            outcome.mcs[state.users, frame] = state.mcs
            outcome.cause[present, frame] = Cause.MISSING
            outcome.psnr_db[present, frame] = psnr_db(self._grey, outcome.cut.pictures[frame])
            outcome.place[state.users] = np.column_stack([state.snr_db, state.x_m, state.y_m])
