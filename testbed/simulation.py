"""The cores of a live run, joined in virtual time."""

import time
from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import count, takewhile

from layercast.errors import InputError
from layercast.scenario.types import Scenario
from layercast.wire.packet import Packet
from receivers.inbox import Inbox
from receivers.radios import Radios
from receivers.scoring import Scorer
from scheduler.answering import Answerer
from scheduler.policy import Policy
from streamer.encoding.pool import EncoderPool
from streamer.packets.core import Streamer
from streamer.pipeline.pipeline import Pipeline
from streamer.source.feed.feed import Feed
from testbed.channel.pacer import Pacer
from testbed.preparation import Setup
from testbed.record.collector import Collector
from testbed.record.outcome import MAX_INCIDENTS, Health, Incident, Outcome

_RUN = 0


def policies_in(scenario: Scenario) -> list[str]:
    named = [scenario.scheduler.policy, *(event.policy for event in scenario.events if event.policy)]
    return list(dict.fromkeys(named))


def simulate(
    setup: Setup,
    watched: Collection[int] = (),
    *,
    pipeline: Pipeline | None = None,
    functions: Sequence[Policy] = (),
) -> Generator[Outcome, None, None]:
    """No answer is ever late here. A policy that fails ends the run, as the numbers would not be its own.

    `functions` are the policies that the scenario names by their `function_spec`.
    """
    with ExitStack() as stack:
        if pipeline is None:
            pipeline = stack.enter_context(setup.pipeline(stack.enter_context(EncoderPool())))
        answerer = stack.enter_context(closing(Answerer(policies_in(setup.world.scenario), functions)))
        yield from _outcomes(setup, watched, pipeline, answerer)


def _outcomes(
    setup: Setup, watched: Collection[int], pipeline: Pipeline, answerer: Answerer
) -> Iterator[Outcome]:
    world, fps, packet_bytes = setup.world, setup.fps, setup.world.scenario.cell.packet_bytes
    streamer = Streamer(_RUN, world, fps, seats=1)
    pacer = Pacer(_RUN, packet_bytes, fps)
    radios = Radios(world, fps, (0, 1), first_period=0)
    inbox = Inbox(0, float(1 / fps))
    scorer = Scorer(_RUN, 0, world, setup.size)
    collector, health = Collector(setup, pipeline, seats=1), Health()

    def report(period: int) -> None:
        for each in radios.reports_after(period - 1):
            streamer.take(each)
        if setup.layers == "adaptive":
            pipeline.hear(period, *streamer.heard(period))

    report(0)  # the first group's layers may wait for it
    for prepared in takewhile(bool, map(pipeline.await_prepared, count())):
        assert prepared is not None
        span = prepared.cut.span
        inbox.expect([span])
        for period in range(span.first, span.end):
            now_s = float(period / fps)
            report(period)
            if period == span.first:
                streamer.begin(span, prepared.group)
            question = streamer.ask(period)
            asked_s = time.perf_counter()
            answer = answerer.answer(question)
            decision, packets = streamer.send(question, answer, 1000 * (time.perf_counter() - asked_s))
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
        if isinstance(source := setup.playback.source, Feed):
            health = _with_news_of(source, health, round(float(span.end / fps), 2))
        yield from collector.outcomes(health)


def _with_news_of(feed: Feed, health: Health, at_s: float) -> Health:
    """A sender keeps real time, even in a simulation."""
    incidents = (*health.incidents, *(Incident(at_s, "source", what) for what in feed.take_incidents()))
    return Health(incidents[:MAX_INCIDENTS], dropped_frames=feed.dropped_frames)
