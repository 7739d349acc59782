"""The testbed's socket and clock. They have a thread of their own, so no role waits for the record."""

import queue
import threading
import time
from collections.abc import Callable, Collection, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from layercast.errors import InputError, RunError
from layercast.scenario.types import Event
from layercast.wire.awake import AwakeClock
from layercast.wire.connection import HELLO_EVERY_S, IDLE_MS
from layercast.wire.control import FromRoles, Hello
from layercast.wire.drops import Malformed
from layercast.wire.results import Decision, Scores, Shown
from layercast.wire.sockets import Network, Server
from sources.outline import Status
from sources.task import Relayed
from testbed.live.condition import faults
from testbed.live.director import Director
from testbed.live.roster import Member
from testbed.live.source_process import SourceProcess
from testbed.live.supervisor import Supervisor
from testbed.record.outcome import Outcome

_GOODBYE_S = 3.0
_MAX_UNRECORDED = 2


class Hub:
    def __init__(
        self,
        director: Director,
        sources: list[SourceProcess],
        network: Network,
        server: Server[FromRoles],
        supervisor: Supervisor,
        launched: bool,
        say: Callable[[str], None],
    ) -> None:
        """Unless the roles were `launched` by the supervisor, it has only the sources."""
        self.faults: tuple[str, ...] = ()  # any thread may read it
        self._sources, self._launched = sources, launched
        self._clock = AwakeClock(time.monotonic())
        self._director = director
        self._network = network
        self._server = server
        self._supervisor = supervisor
        self._say = say
        self._changes: queue.SimpleQueue[tuple[Event, Future[Event]]] = queue.SimpleQueue()
        self._watched: Collection[int] = ()
        self._ended = False
        self._stop_s: float | None = None
        self._said_awaited: list[str] = []
        self._said_incidents = 0
        self._said_error: str | None = None

    def change(self, event: Event) -> "Future[Event]":
        """From any thread. Gives the event with the time at which it applies, or raises InputError."""
        result: Future[Event] = Future()
        self._changes.put((event, result))
        return result

    def outcomes(
        self, watched: Callable[[], Collection[int]], stop: threading.Event
    ) -> Generator[Outcome, None, None]:
        # Not a SimpleQueue: its `get` can wait for ever if a signal comes just as the timeout ends.
        found: queue.Queue[Outcome] = queue.Queue()
        left = threading.Event()
        with ThreadPoolExecutor(1) as thread:
            serving = thread.submit(self._serve, watched, found, stop, left)
            try:
                while not (serving.done() and found.empty()):
                    with suppress(queue.Empty):
                        yield found.get(timeout=IDLE_MS / 1000)
            finally:
                left.set()
        serving.result()

    def _serve(
        self,
        watched: Callable[[], Collection[int]],
        found: "queue.Queue[Outcome]",
        stop: threading.Event,
        left: threading.Event,
    ) -> None:
        director, opened_s = self._director, self._now_s()
        try:
            while not director.finished and not left.is_set() and not (stop.is_set() and self._may_stop()):
                self._server.socket.poll(IDLE_MS)
                self._listen()
                self._supervise(now_s := self._now_s())
                changed = max(map(self._take_news, range(len(self._sources))))
                changed |= director.review(now_s) | self._apply_changes()
                if (wanted := watched()) != self._watched or changed:
                    self._watched = wanted
                    self._direct_all()
                self._tell_user(now_s, patient=self._launched and now_s - opened_s < 10)
                outcomes = director.outcomes(now_s, self._network.drops)
                for outcome in islice(outcomes, _MAX_UNRECORDED - found.qsize()):
                    arrival_s = outcome.cut.arrival_s
                    found.put(replace(outcome, source_delay_s=arrival_s and time.monotonic() - arrival_s))
        finally:
            self._end()

    def _may_stop(self) -> bool:
        """Several videos first finish their groups, unless that takes too long."""
        director, now_s = self._director, self._now_s()
        if len(self._sources) == 1 or not director.started:
            return True
        if self._stop_s is None:
            self._stop_s = now_s + 2 * director.group_s() + _GOODBYE_S
            director.wind_down()
            self._direct_all()
        return now_s > self._stop_s

    def _now_s(self) -> float:
        before_s, now_s = self._clock.slept_s, self._clock.now_s(time.monotonic())
        if self._clock.slept_s > before_s:
            self._director.note_suspension(self._clock.slept_s - before_s, now_s)
        return now_s

    def _take_news(self, video: int) -> bool:
        """Says whether a group came, or the video's end."""
        changed = False
        for news in self._sources[video].receive():
            if isinstance(news, Relayed):
                self._server.send(*news)
            elif isinstance(news, str):
                self._say(news)
            else:
                self._director.take_news(news, video)
                changed |= not isinstance(news, Status)
        return changed

    def _listen(self) -> None:
        greeters: dict[str, Member] = {}  # each is answered once, however many Hellos had piled up
        for route, message in self._server.receive():
            with self._network.drops.counting():
                if isinstance(message, Hello):
                    greeters[message.name] = self._director.hear(message, route, self._now_s())
                elif message.run != self._director.session.run:
                    raise Malformed("another run's")
                elif isinstance(message, Decision | Scores | Shown):
                    self._take_result(message)
                elif message.video < len(self._sources):
                    self._sources[message.video].post.child.send(Relayed(route, message))
        for member in greeters.values():
            self._direct(member)

    def _take_result(self, message: Decision | Scores | Shown) -> None:
        self._director.take(message, self._now_s())
        if isinstance(message, Decision) and message.error and self._said_error is None:
            self._said_error = message.error
            self._say(f"{message.error}; the stream goes on with the safe plan")

    def _direct(self, member: Member) -> None:
        if member.hello.run != self._director.session.run:
            self._server.send(member.route, self._director.session)
        self._server.send(member.route, self._director.directions(member, self._watched, ended=self._ended))

    def _direct_all(self) -> None:
        for member in self._director.roster.members.values():
            self._direct(member)

    def _supervise(self, now_s: float) -> None:
        director = self._director
        for post, fate in self._supervisor.the_dead():
            name, video = post.name, next((v for v, s in enumerate(self._sources) if s.post is post), None)
            if video is None:
                post.refill(fate)
            elif not self._resume(video, fate):
                continue
            director.note_restart(post.role, name, fate, now_s, video or 0)

    def _resume(self, video: int, fate: str) -> bool:
        director, source = self._director, self._sources[video]
        self._take_news(video)
        held = tuple(director.collectors[video].held.values())
        try:
            source.resume(fate, director.session.world, director.sources[video].restart(), held)
        except RunError as error:
            if len(self._sources) == 1:
                raise
            self._supervisor.dismiss(source.post)
            director.abandon(video, error)
            return False
        return True

    def _apply_changes(self) -> bool:
        changed = False
        while not self._changes.empty():
            event, result = self._changes.get()
            if not result.set_running_or_notify_cancel():
                continue
            try:
                result.set_result(self._director.change(event))
                changed = True
            except InputError as error:
                result.set_exception(error)
        return changed

    def _tell_user(self, now_s: float, *, patient: bool) -> None:
        awaited = [] if self._director.started or patient else self._director.awaited(now_s)
        if awaited and awaited != self._said_awaited:
            self._say(f"waiting for {', '.join(awaited)}")
        self._said_awaited = awaited
        for incident in self._director.incidents[self._said_incidents :]:
            self._say(f"at {incident.at_s:g} s the {incident.role} {incident.what}")
        self._said_incidents = len(self._director.incidents)
        self.faults = faults(self._director, now_s)

    def _end(self) -> None:
        self._ended = True
        self._direct_all()
        if not self._launched or self._network.key is not None:
            # Roles that we did not start must hear of the end, so each is answered until it has left.
            until_s = time.monotonic() + _GOODBYE_S
            while time.monotonic() < until_s and self._server.socket.poll(round(2000 * HELLO_EVERY_S)):
                self._listen()
        self._server.socket.close(linger=500)
