"""One video of the run, as all its pages see it. It lives on the dashboard's event loop."""

import asyncio
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import dataclass

from msgspec.structs import replace

from layercast.errors import InputError
from layercast.scenario.types import Event
from scheduler.answering import short_name
from sources.outline import Outline
from testbed.dashboard.messages import Accepted, Ended, Pulse, Refused, Update, VideoShare, Watch, pack
from testbed.dashboard.playout import Playout
from testbed.dashboard.readings import Readings
from testbed.dashboard.tiles import Tiles
from testbed.dashboard.viewer import Viewer
from testbed.record.outcome import Outcome
from testbed.record.summary import Summary

ApplyChange = Callable[[Event], "Future[Event]"]
ReadFaults = Callable[[], tuple[str, ...]]

MAX_PAGES = 16
_MAX_ADDED = 1000  # at a time; a slip of the finger should not swamp the receivers
_CHANGE_WAIT_S = 3.0
_PULSE_S = 1.0
_FIRST_WATCHED = 100  # users; those who see the same picture share it, so this costs little


@dataclass(frozen=True)
class _Run:
    readings: Readings
    playout: Playout
    tile_maker: Tiles
    policies: dict[str, str]  # by the short name that the page knows
    apply_change: ApplyChange
    faults: ReadFaults
    users: int  # at the start


class RunState:
    def __init__(self, encoder: Executor) -> None:
        self.viewers: set[Viewer] = set()
        self.watched: frozenset[int] = frozenset()  # any thread may read it
        self._encoder = encoder
        self._run: _Run | None = None
        self._standing: dict[str, bytes] = {}  # by kind, what a page that opens later is told too
        self._ending: Ended | None = None
        self._is_closing = False
        self._news = asyncio.Event()

    def begin(
        self, outline: Outline, policies: list[str], change: ApplyChange, faults: ReadFaults, *, repeats: bool
    ) -> None:
        named = {short_name(spec): spec for spec in policies}
        tile_maker = Tiles(outline.size, outline.fps, self._encoder)
        readings, playout = Readings(outline, list(named), repeats=repeats), Playout(float(outline.fps))
        self._run = _Run(readings, playout, tile_maker, named, change, faults, outline.world.user_count)
        self._review_watched()
        for viewer in self.viewers:
            viewer.post("begin", pack(readings.begin()))

    def take(self, outcome: Outcome, summary: Summary, videos: Sequence[VideoShare] = ()) -> None:
        assert self._run is not None
        self._run.playout.add(outcome, time.monotonic())
        self._publish(self._run.readings.add(outcome, summary, videos))
        self._news.set()

    def end(self, ending: Ended) -> None:
        """Of several videos, one that ends early is told again when the run does."""
        self._ending = ending
        self._news.set()

    def close(self) -> None:
        if self._ending is None or self._ending.folder is None:
            self._ending = Ended("The run was cut short; its terminal says why.", failed=True, folder=None)
        self._is_closing = True
        self._news.set()

    def admit(self, viewer: Viewer) -> None:
        self.viewers.add(viewer)
        self._review_watched()
        if self._run is not None:
            viewer.post("begin", pack(self._run.readings.begin()))
        for kind, data in self._standing.items():
            viewer.post(kind, data)

    async def watch(self, viewer: Viewer, wish: Watch) -> None:
        viewer.wish = wish
        if not wish.users:
            viewer.tiles = []
        self._review_watched()
        await self._hold(viewer)

    async def change(self, event: Event) -> Accepted | Refused:
        run = self._run
        if run is None or self._ending is not None:
            return Refused("the run is not going")
        if event.policy is not None:
            if event.policy not in run.policies:
                return Refused(f"only a policy loaded at the start can be chosen: {', '.join(run.policies)}")
            event = replace(event, policy=run.policies[event.policy])
        if (event.add or 0) > _MAX_ADDED:
            return Refused(f"add at most {_MAX_ADDED:,} users at a time")
        applied = run.apply_change(event)
        await asyncio.wait([waited := asyncio.wrap_future(applied)], timeout=_CHANGE_WAIT_S)
        if applied.cancel():  # only one that the run has not taken up can be cancelled
            return Refused("the run is too busy; try again")
        try:
            return Accepted(await waited)
        except InputError as error:
            return Refused(str(error))

    async def play(self) -> None:
        """Until `close`. When the video ends, each page gets the last numbers and the last frame."""
        started_s = pulsed_s = time.monotonic()
        told: Ended | None = None
        while not self._is_closing or told != self._ending:
            self._news.clear()
            run, now_s, wait_s = self._run, time.monotonic(), _PULSE_S
            if now_s - pulsed_s >= _PULSE_S:
                pulsed_s = now_s
                self._tell_all("pulse", pack(Pulse(run.faults() if run else ())))
            if self._ending is not None and told != self._ending:
                await self._say_goodbye(told := self._ending)
                continue
            if run is not None and told is None:
                if moment := run.playout.take(now_s):
                    playing = [v for v in self.viewers if not v.wish.paused and not v.is_stuck(now_s)]
                    await run.tile_maker.play(moment, playing, now_s - started_s)
                if (due_s := run.playout.next_s()) is not None:
                    wait_s = min(_PULSE_S, max(0.001, due_s - time.monotonic()))
            self._review_watched()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._news.wait(), wait_s)

    async def _say_goodbye(self, ending: Ended) -> None:
        if self._run is not None:
            self._publish(self._run.readings.flush())
        for viewer in list(self.viewers):
            await self._hold(viewer)
        self._tell_all("ended", pack(ending))

    async def _hold(self, viewer: Viewer) -> None:
        """Gives a page that stands still its exact pixels."""
        if (run := self._run) is not None and (viewer.wish.paused or self._ending is not None):
            moment = viewer.moment if viewer.wish.paused else run.playout.last()
            if moment is not None:
                await run.tile_maker.hold(moment, viewer)

    def _publish(self, update: Update | None) -> None:
        if update is not None:
            self._tell_all("update", pack(update))

    def _tell_all(self, kind: str, data: bytes) -> None:
        self._standing[kind] = data
        for viewer in self.viewers:
            viewer.post(kind, data)

    def _review_watched(self) -> None:
        now_s = time.monotonic()
        users = {user for viewer in self.viewers if not viewer.is_stuck(now_s) for user in viewer.users()}
        if self.viewers and self._run is not None and "update" not in self._standing:
            # A page chooses its tiles by the first scores, and would then wait a group for pictures.
            users.update(range(1, min(self._run.users, _FIRST_WATCHED) + 1))
        self.watched = frozenset(user - 1 for user in users)
