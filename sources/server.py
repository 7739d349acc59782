"""The source's sockets and clock."""

import time
from contextlib import ExitStack, closing
from functools import partial

from layercast.child import Line, line_to_parent
from layercast.errors import InputError, RunError
from layercast.scenario.shares import world_of
from layercast.wire.coding import Message
from layercast.wire.connection import IDLE_MS, Connection
from layercast.wire.drops import Malformed
from layercast.wire.sockets import Server
from layercast.wire.supply import TO_SOURCE, ToSource
from sources.encoding.pool import EncoderPool
from sources.groups.opening import Feeds
from sources.groups.source import Source
from sources.outline import Status, about
from sources.preparation import Setup, Unsettled
from sources.start import outline_of, started, warn_if_too_slow
from sources.supply import Reply, Supply
from sources.task import NoMoreGroups, Opened, Relayed, Task

_LOOK_EVERY_MS = 10  # whether a group has been cut or encoded


def main() -> None:
    line = line_to_parent()
    task: Task = next(line.receive(patience_s=None))

    tell = (lambda news: None) if task.is_successor else line.send  # which would say it all again

    def progress(*headway: object) -> None:
        tell(headway)

    with ExitStack() as stack:
        try:
            pool = stack.enter_context(EncoderPool(yielding=True))
            feeds: Feeds = "paced" if task.may_be_live else "refuse"
            video = Unsettled(
                task.world,
                task.options.video,
                task.fps,
                endless=task.endless,
                feeds=feeds,
                progress=progress,
                say=tell,
            )
            forecasts = []
            if task.world.scenario.videos and not task.is_successor:
                line.send(video.fps)
                line.send(Opened(video.forecast_db()))
                forecasts = next(line.receive(patience_s=None))
            setup = video.settled(forecasts)
            source = stack.enter_context(
                started(setup, pool, live=True, start=task.start, progress=progress, say=video.say)
            )
            line.send(outline_of(setup, source))
            _serve(stack.enter_context(Connection("source", task.options)), line, task, setup, source)
        except (InputError, RunError) as error:
            line.send(NoMoreGroups(error))
        line.reader.join()  # the testbed ends us, once it has read all


def _serve(connection: Connection, line: Line, task: Task, setup: Setup, source: Source) -> None:
    server, session = Server(connection.network, connection.listen, TO_SOURCE), connection.session
    supply = Supply(source.ladder, setup.world, task.held)
    connection.announce(server.port)
    video, events_seen, told, told_end = task.options.video, 0, Status(), False
    timed_group = 3 if setup.key_frames else 0  # past a rare key frame, which takes longer

    def take(message: ToSource, reply: Reply) -> None:
        with connection.network.drops.counting():
            if message.run != session.run:
                raise Malformed("another run's")
            supply.take(message, reply)

    def relay(route: bytes, reply: Message) -> None:
        line.send(Relayed(route, reply))

    with closing(server):
        while not (directions := connection.directions()).ended:
            if len(directions.events) != events_seen:
                supply.update(world_of(session.world_after(directions.events), video, session.fps))
                events_seen = len(directions.events)
            for route, message in server.receive():
                take(message, partial(server.send, route))
            for route, message in line.receive():
                take(message, partial(relay, route))
            supply.release_before(recorded_groups := directions.videos[video].recorded_groups)
            # A live source starts only with the streamer, or the wait for that would be delay.
            if supply.wanted_group is not None or not setup.input.is_live:
                source.advance(max(supply.wanted_group or 0, task.start.group), recorded_groups)
            if (status := source.status()) != told:
                line.send(told := status)
            while source.ready:
                supply.add(prepared := source.ready.popleft())
                line.send(prepared)
                if setup.input.is_live and prepared.cut.span.group == timed_group:
                    warn_if_too_slow(
                        setup, prepared, lambda note: line.send(about(session.world.scenario, video, note))
                    )
            if source.has_ended and not told_end:
                if source.failure and not isinstance(source.failure, InputError | RunError):
                    raise source.failure
                line.send(NoMoreGroups(source.failure))
                told_end = True
            supply.answer_streamer(time.monotonic())
            server.socket.poll(_LOOK_EVERY_MS if source.is_urgent else IDLE_MS)
