"""The testbed's socket and clock. No packet and no decision waits for this process."""

import queue
import secrets
import threading
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future

from layercast.errors import InputError
from layercast.scenario.types import Event
from layercast.wire.addresses import Address
from layercast.wire.connection import IDLE_MS
from layercast.wire.control import Hello
from layercast.wire.results import Decision, Scores, Shown
from layercast.wire.sockets import Network, Server
from testbed.live.director import Director
from testbed.live.roster import Member
from testbed.live.supervisor import Supervisor
from testbed.preparation import Setup
from testbed.record.outcome import Outcome

_HUNG_AFTER_S = 15.0
_SETTLE_S = 2.0  # for receivers that start together, however many they are


class Hub:
    def __init__(
        self,
        setup: Setup,
        network: Network,
        server: "Server[Hello | Decision | Scores | Shown]",
        *,
        receivers: int,
        own_scheduler: Address | None,
        supervisor: Supervisor | None,
        say: Callable[[str], None],
    ) -> None:
        settle_s = _SETTLE_S if supervisor is None else 0.0
        self._director = Director(setup, secrets.randbits(32), receivers, own_scheduler, settle_s)
        self._network = network
        self._server = server
        self._supervisor = supervisor
        self._say = say
        self._changes: queue.SimpleQueue[tuple[Event, Future[Event]]] = queue.SimpleQueue()
        self._watched: Collection[int] = ()
        self._ended = False
        self._said_awaited: list[str] = []
        self._said_incidents = 0
        self._said_error: str | None = None

    def change(self, event: Event) -> "Future[Event]":
        """From any thread. Gives the event with the time at which it applies, or raises InputError."""
        result: Future[Event] = Future()
        self._changes.put((event, result))
        return result

    def outcomes(self, watched: Callable[[], Collection[int]], stop: threading.Event) -> Iterator[Outcome]:
        opened_s = time.monotonic()
        try:
            while not self._director.finished and not stop.is_set():
                self._server.socket.poll(IDLE_MS)
                self._listen()
                now_s = time.monotonic()
                self._supervise(now_s)
                changed = self._director.review(now_s) | self._apply_changes()
                if (wanted := watched()) != self._watched or changed:
                    self._watched = wanted
                    self._direct_all()
                self._tell_user(now_s, patient=self._supervisor is not None and now_s - opened_s < 10)
                yield from self._director.outcomes(now_s, self._network.drops)
        finally:
            self._end()

    def _listen(self) -> None:
        for route, message in self._server.receive():
            with self._network.drops.counting():
                if isinstance(message, Hello):
                    self._direct(self._director.hear(message, route, time.monotonic()))
                    continue
                self._director.take(message, time.monotonic())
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
        if self._supervisor is None:
            return
        for role, name, fate in self._supervisor.restart_the_dead():
            self._director.roster.bury(name)
            self._director.note(role, f"{fate}, and was restarted", restarted=True)
        for name, member in self._director.roster.members.items():
            if now_s - member.heard_s > _HUNG_AFTER_S:
                self._supervisor.kill(name)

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

    def _end(self) -> None:
        self._ended = True
        self._direct_all()
        self._server.socket.close(linger=500)  # so that roles on other hosts hear of the end
