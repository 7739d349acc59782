"""The cores of a live run, joined in virtual time."""

import time
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from contextlib import ExitStack, closing

from layercast.errors import InputError
from layercast.scenario.types import Scenario
from layercast.wire.packet import Packet
from layercast.wire.results import Decision
from layercast.wire.scheduling import Answer, Question
from receivers.inbox import Inbox
from receivers.radios import Radios
from receivers.scoring import Scorer
from scheduler.answering import Answerer
from scheduler.policy import Policy
from sources.encoding.pool import EncoderPool
from sources.groups.source import Source
from sources.preparation import Setup
from streamer.packets.core import Streamer
from testbed.channel.pacer import Pacer
from testbed.record.collector import Collector
from testbed.record.outcome import Health, Incident, Outcome

_RUN = 0


def policies_in(scenario: Scenario) -> list[str]:
    named = [scenario.scheduler.policy, *(event.policy for event in scenario.events if event.policy)]
    return list(dict.fromkeys(named))


def simulate(
    setup: Setup,
    watched: Collection[int] = (),
    *,
    source: Source | None = None,
    stopped: Callable[[], bool] = lambda: False,
    functions: Sequence[Policy] = (),
) -> Generator[Outcome, None, None]:
    """No answer is ever late here. A policy that fails ends the run, as the numbers would not be its own.

    `functions` are the policies that the scenario names by their `function_spec`.
    """
    with ExitStack() as stack:
        source = source or stack.enter_context(closing(setup.source(stack.enter_context(EncoderPool()))))
        answerer = stack.enter_context(closing(Answerer(policies_in(setup.world.scenario), functions)))
        yield from _outcomes(setup, watched, source, answerer, stopped)


def decide(
    streamer: Streamer, answer_to: Callable[[Question], Answer], period: int
) -> tuple[Decision, list[bytes]]:
    while True:
        question = streamer.ask(period)
        asked_s = time.perf_counter()
        answer = answer_to(question)
        if not streamer.wants_more(question, answer):
            return streamer.send(question, answer, 1000 * (time.perf_counter() - asked_s))


def _outcomes(
    setup: Setup, watched: Collection[int], source: Source, answerer: Answerer, stopped: Callable[[], bool]
) -> Iterator[Outcome]:
    world, fps, packet_bytes = setup.world, setup.fps, setup.world.scenario.cell.packet_bytes
    streamer = Streamer(_RUN, world, fps, seats=1)
    pacer = Pacer(_RUN, packet_bytes, fps)
    radios = Radios(world, fps, (0, 1), first_period=0)
    inbox = Inbox(0, float(1 / fps))
    scorer = Scorer(_RUN, 0, world, setup.size)
    collector, incidents = Collector(setup.outline()), list[Incident]()

    def report(period: int) -> None:
        for each in radios.reports_after(period - 1):
            streamer.take(each)
        if setup.video.adapts:
            source.ladder.hear(period, *streamer.heard(period))
        source.work_ahead()

    report(0)  # the first group's layers may wait for it
    for prepared in source.groups(stopped):
        collector.expect(prepared)
        span = prepared.cut.span
        inbox.expect([span])
        for period in range(span.first, span.end):
            now_s = float(period / fps)
            report(period)
            if period == span.first:
                streamer.begin(span, prepared.group)
            decision, packets = decide(streamer, answerer.answer, period)
            if decision.error is not None:
                raise InputError(decision.error)
            collector.take(decision)
            inbox.take_tick(decision.tick, now_s)
            for datagram in packets:
                pacer.accept(datagram, now_s)
            # Only the group's end matters to its result, so time may jump there.
            for datagram in pacer.due(float("inf") if period + 1 == span.end else now_s):
                inbox.take_packet(Packet.parse(datagram, run=_RUN, packet_bytes=packet_bytes))
        for arrivals in inbox.closed(float("inf")):
            for message in scorer.score(arrivals, radios.pop_states(span), prepared.cut.pictures, watched):
                collector.take(message)
        status, at_s = source.status(), round(float(span.end / fps), 2)  # a sender keeps real time, even here
        incidents += [Incident(at_s, "source", what) for what in status.incidents[len(incidents) :]]
        yield from collector.outcomes(Health(tuple(incidents), source=status))
