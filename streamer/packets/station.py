"""The streamer without sockets or clocks: it divides the airtime, and sends the videos one after another."""

from collections.abc import Generator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from layercast.codec.group import EncodedGroup
from layercast.model.shared import SharedProblem
from layercast.model.timeline import Span
from layercast.scenario.audiences import audience_at, audiences
from layercast.scenario.link_budget import Floats
from layercast.scenario.shares import expected_shares
from layercast.scenario.world import World
from layercast.wire.results import Decision
from layercast.wire.scheduling import Answer, Division, Question
from layercast.wire.signalling import Report
from streamer.packets.core import Streamer
from streamer.packets.reported import Mcs

Sent = list[tuple[Decision, list[bytes]]]  # for each video on the air


class Reply(NamedTuple):
    answer: Answer | None = None  # None, like the next, if it did not come in time
    ms: float | None = None


class Station:
    """`begin` each video's groups as they fall due, and `play` each period."""

    def __init__(self, run: int, world: World, fps: Fraction, seats: int) -> None:
        self.videos = [
            Streamer(run, world, fps, seats, video) for video in range(len(world.scenario.all_videos))
        ]
        self._fps, self._period_us = fps, float(1e6 / fps)
        self._spans: dict[int, Span] = {}  # the latest, by video
        self._busy_us = 0.0  # how far the last slot reaches into the next period
        self._divided: dict[int, Span] | None = None  # the watched groups that the shares were made for
        self.update(world)

    def update(self, world: World) -> None:
        self._scenario = world.scenario
        self._audiences = audiences(world, self._fps) if world.scenario.videos else {0: np.ones(1)}
        for video in self.videos:
            video.update(world)

    def take(self, report: Report) -> None:
        for number, video in enumerate(self.videos):
            video.take(report.of_video(number))

    def report_lags(self, period: int) -> list[int | None]:
        return [video.report_lags(period) for video in self.videos][-1]  # each also notes the period

    def heard(self, video: int, period: int) -> tuple[Mcs, float, bool]:
        """For the choice of its layers: the MCS of each user whom they must serve, the worst loss, and
        whether any waits for a key frame."""
        mcs, loss = self.videos[video].owed(period)
        return mcs if self._scenario.cell.reports else mcs[:0], loss, self.videos[video].wants_key

    def is_on_air(self, video: int, period: int) -> bool:
        return video in self._spans and period < self._spans[video].end

    def begin(self, video: int, span: Span, group: EncodedGroup | None) -> None:
        """Without a group, its periods pass empty."""
        airtime = self._scenario.airtime_from(span.first, self._fps)
        if len(self.videos) > 1:
            weights = audience_at(self._audiences, span.first)
            airtime *= float(expected_shares(self._scenario, weights, airtime)[video]) or 1 / len(self.videos)
        self._spans[video] = span
        self.videos[video].begin(span, group, airtime)

    def end(self, video: int) -> None:
        self._spans.pop(video, None)

    def play(
        self, period: int, deadline_ms: float | None = None
    ) -> Generator[Question | Division, Reply, Sent]:
        """Yields what the scheduler must be asked. After a late answer it asks no more, as answers are told
        apart only by their period."""
        on_air = [video for video in range(len(self.videos)) if self.is_on_air(video, period)]
        weights = audience_at(self._audiences, period) * [v in on_air for v in range(len(self.videos))]
        spent_ms: float | None = 0.0
        if (
            len(self.videos) > 1
            and (watched := {v: self._spans[v] for v in on_air if weights[v]}) != self._divided
        ):
            spent_ms = yield from self._divide(period, weights, deadline_ms)
            self._divided = None if spent_ms is None else watched
        sent = []
        for video in (self.videos[number] for number in on_air):
            if not weights[video.number]:
                video.allot(period, 0.0)
            while True:
                question = video.ask(period, self._busy_us, deadline_ms)
                answer, ms = Reply() if spent_ms is None else (yield question)
                if not video.wants_more(question, answer):
                    break
            sent.append(video.send(question, answer, None if ms is None else ms + (spent_ms or 0)))
            self._busy_us = max([self._busy_us, *(run.end_us for run in sent[-1][0].tick.slots[-1:])])
            spent_ms = None if ms is None else 0.0
        self._busy_us = max(0.0, self._busy_us - self._period_us)
        return sent

    def _divide(
        self, period: int, weights: Floats, deadline_ms: float | None
    ) -> Generator[Division, Reply, float | None]:
        """Returns how long the scheduler took, or None if the expected shares had to stand in."""
        rule, airtime = self._scenario.scheduler.share, self._scenario.airtime_from(period, self._fps)
        shares, budget_us = expected_shares(self._scenario, weights, airtime), airtime * self._period_us
        watched, ms = np.flatnonzero(weights).tolist(), None
        # Groups end at different times. So each is taken to last as long as the longest, at its own pace.
        periods = max((self._spans[video].end - period for video in watched), default=1)
        claiming = watched if rule in ("optimal", "max-min") else []
        claims = {v: claim for v in claiming if (claim := self.videos[v].claim(period, budget_us, periods))}
        if not claims:
            ms = 0.0
        else:
            shared = SharedProblem(budget_us * periods, [claim.problem for claim in claims.values()])
            levels_db = [claim.level_db for claim in claims.values()] if rule == "max-min" else None
            answer, took_ms = yield Division(period, shared, levels_db, deadline_ms)
            if answer and answer.shares_us and len(answer.shares_us) == len(claims):
                exact, ms = np.zeros(len(shares)), took_ms
                exact[list(claims)] = np.divide(
                    answer.shares_us, max(shared.airtime_us, sum(answer.shares_us))
                )
                shares = exact + (1 - exact.sum()) * shares  # what no plan needs is left for resending
        for video in watched:
            self.videos[video].allot(period, float(shares[video] * budget_us))
        return ms
