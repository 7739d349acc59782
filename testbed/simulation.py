"""The cores of a live run, joined in virtual time."""

import time
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import count, takewhile
from typing import cast

from layercast.errors import InputError, RunError
from layercast.scenario.types import Scenario
from layercast.wire.packet import Packet
from layercast.wire.scheduling import Answer, Division, Question
from receivers.inbox import Inbox
from receivers.radios import Radios
from receivers.scoring import Scorer
from scheduler.answering import Answerer
from scheduler.policy import Policy
from sources.encoding.pool import EncoderPool
from sources.groups.cutting import Prepared
from sources.groups.source import Source
from sources.lineup import Lineup
from sources.outline import joined_status
from sources.preparation import Setup
from streamer.packets.station import Reply, Sent, Station
from testbed.channel.pacer import Pacer
from testbed.record.merging import Collectors
from testbed.record.outcome import Health, Incident, Outcome, source_role

_RUN = 0


def policies_in(scenario: Scenario) -> list[str]:
    named = [scenario.scheduler.policy, *(event.policy for event in scenario.events if event.policy)]
    return list(dict.fromkeys(named))


def simulate(
    videos: Setup | Lineup,
    watched: Collection[int] = (),
    *,
    sources: Sequence[Source] = (),
    stopped: Callable[[], bool] = lambda: False,
    functions: Sequence[Policy] = (),
    at_period: Callable[[int], None] = lambda period: None,
) -> Generator[Outcome, None, None]:
    """No answer is ever late here. A policy that fails ends the run, as the numbers would not be its own.

    `functions` are the policies that the scenario names by their `function_spec`. `stopped` ends the run
    after its group; `at_period` can end it at once, by raising.
    """
    lineup = Lineup.of(videos)
    with ExitStack() as stack:
        if not sources:
            pool = stack.enter_context(EncoderPool())
            sources = [stack.enter_context(closing(setup.source(pool))) for setup in lineup.setups]
        answerer = stack.enter_context(closing(Answerer(policies_in(lineup.world.scenario), functions)))
        yield from _Simulation(lineup, sources, stopped).outcomes(answerer, watched, at_period)


def decide(station: Station, answer_to: Callable[[Question | Division], Answer], period: int) -> Sent:
    questions = station.play(period)
    try:
        question = next(questions)
        while True:
            asked_s = time.perf_counter()
            question = questions.send(Reply(answer_to(question), 1000 * (time.perf_counter() - asked_s)))
    except StopIteration as done:
        return cast(Sent, done.value)


class _Simulation:
    def __init__(self, lineup: Lineup, sources: Sequence[Source], stopped: Callable[[], bool]) -> None:
        self._world, self._setups, self._sources = lineup.world, lineup.setups, sources
        self._fps = lineup.setups[0].fps
        self._station = Station(_RUN, self._world, self._fps, seats=1)
        self._radios = Radios(self._world, self._fps, (0, 1), first_period=0)
        self._playing = {
            video: takewhile(lambda _: not stopped(), source.groups(stopped))
            for video, source in enumerate(sources)
        }
        self._failures: dict[int, InputError | RunError] = {}
        self._incidents: list[Incident] = []
        self._told = [0] * len(sources)  # of each one's incidents

    def outcomes(
        self, answerer: Answerer, watched: Collection[int], at_period: Callable[[int], None]
    ) -> Iterator[Outcome]:
        world, fps, setups, station = self._world, self._fps, self._setups, self._station
        packet_bytes, videos = world.scenario.cell.packet_bytes, len(setups)
        pacer = Pacer(_RUN, packet_bytes, fps, videos)
        collectors = Collectors(Lineup(world, setups).outline())
        inboxes = [Inbox(0, float(1 / fps)) for _ in setups]
        scorers = [Scorer(_RUN, 0, world, setup.size, video) for video, setup in enumerate(setups)]
        groups: dict[int, Prepared] = {}  # on the air
        self._report(0)  # the first group's layers may wait for it
        for period in count():
            now_s, due = float(period / fps), self._next_groups(period)
            if not self._playing:
                return
            at_period(period)
            self._report(period)
            for video, prepared in due.items():
                groups[video] = prepared
                collectors[video].expect(prepared)
                inboxes[video].expect([prepared.cut.span])
                station.begin(video, prepared.cut.span, prepared.group)
            for decision, packets in decide(station, answerer.answer, period):
                if decision.error is not None:
                    raise InputError(decision.error)
                collectors.take(decision)
                inboxes[decision.video].take_tick(decision.tick, now_s)
                for datagram in packets:
                    pacer.accept(datagram, now_s)
            # Only a group's end matters to its result, so time may jump there.
            over = [video for video in sorted(groups) if groups[video].cut.span.end == period + 1]
            for datagram in pacer.due(float("inf") if over else now_s):
                packet = Packet.parse(datagram, run=_RUN, packet_bytes=packet_bytes, videos=videos)
                inboxes[packet.video].take_packet(packet)
            for video in over:
                prepared, (arrivals,) = groups.pop(video), inboxes[video].closed(float("inf"))
                cut, states = prepared.cut, self._radios.pop_states(prepared.cut.span, video)
                # The scores that come with a stream are a file's word, so only our own encoder's are taken.
                measured = None if cut.group or arrivals.pieces else prepared.group
                for message in scorers[video].score(arrivals, states, cut.pictures, watched, measured):
                    collectors.take(message)
            yield from collectors.outcomes(self._health(float((period + 1) / fps))) if over else ()

    def _next_groups(self, period: int) -> dict[int, Prepared]:
        """Of the videos whose last one is over. A failure is the run's only if no other video goes on."""
        due, failure = {}, None
        for video in [each for each in self._playing if not self._station.is_on_air(each, period)]:
            try:
                due[video] = next(self._playing[video])
                continue
            except (InputError, RunError) as error:
                self._failures[video] = failure = error
            except StopIteration:
                pass
            del self._playing[video]
            self._radios.release(video, float("inf"))
        if failure and not self._playing:
            raise failure
        return due

    def _report(self, period: int) -> None:
        for each in self._radios.reports_after(period - 1):
            self._station.take(each)
        for video in self._playing:
            if self._setups[video].video.adapts:
                self._sources[video].ladder.hear(period, *self._station.heard(video, period))
            self._sources[video].work_ahead()

    def _health(self, now_s: float) -> Health:
        """Only a live source can have trouble here, as its sender keeps real time."""
        scenario, statuses = self._world.scenario, [source.status() for source in self._sources]
        for video, status in enumerate(statuses):
            new, self._told[video] = status.incidents[self._told[video] :], len(status.incidents)
            self._incidents += [Incident(round(now_s, 2), source_role(scenario, video), what) for what in new]
        joined = joined_status(scenario, statuses, self._failures)
        return Health(tuple(self._incidents), source=joined, by_video=tuple(statuses))
