"""The radios of one process's users: sampled once for each period, reported, and kept for scoring."""

from collections import deque
from fractions import Fraction

from layercast.model.timeline import Span
from layercast.radio.cadence import Cadence
from layercast.radio.population import Population, RadioState
from layercast.scenario.world import World
from layercast.wire.signalling import Report, report_lead_periods


class Radios:
    def __init__(self, world: World, fps: Fraction, share: tuple[int, int], first_period: int) -> None:
        self._fps = fps
        self._share = share
        self._tells_decoded = world.scenario.resends
        self._population = Population(world, fps, share)
        self._events = len(world.scenario.events)
        self._lead_periods = report_lead_periods(fps)
        delay_periods = Cadence.of(world.scenario.cell, fps).delay
        self._next_period = first_period
        self._needed_from: list[float] = [first_period] * len(world.scenario.all_videos)
        self._states: dict[int, RadioState] = {}
        # For a streamer that has missed them: enough to reach back past the report delay.
        self.recent: deque[Report] = deque(maxlen=min(200, delay_periods + 2 * self._lead_periods + 2))

    def update(self, world: World) -> bool:
        """Takes in new events. Says whether they came in time, before the periods that they change."""
        fresh, self._events = world.scenario.events[self._events :], len(world.scenario.events)
        in_time = all(round(event.at_s * self._fps) >= self._next_period for event in fresh)
        if in_time:
            self._population.update(world)
        else:
            self._population = Population(world, self._fps, self._share)
        return in_time

    def reports_after(self, sent_period: int) -> list[Report]:
        """The new reports that are due once that period has been sent."""
        reports = []
        for period in range(self._next_period, sent_period + self._lead_periods + 1):
            state = self._states[period] = self._population.at(period)
            decoded = self._population.decoded(period) if self._tells_decoded else None
            reports.append(Report(self._share[0], period, state.mcs, state.loss, decoded, state.video))
            self._next_period = period + 1
        self.recent.extend(reports)
        return reports

    def pop_states(self, span: Span, video: int = 0) -> list[RadioState]:
        states = [self._states[period].of_video(video) for period in range(span.first, span.end)]
        self.release(video, span.end)
        return states

    def release(self, video: int, period: float) -> None:
        """That video needs none before this period."""
        self._needed_from[video] = period
        while self._states and (oldest := next(iter(self._states))) < min(self._needed_from):
            del self._states[oldest]
