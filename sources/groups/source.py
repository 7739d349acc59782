"""Reads an input on a thread, a little ahead of its turn, and moves its groups through a pipeline."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import closing
from dataclasses import replace

from layercast.errors import InputError, RunError
from layercast.model.timeline import Span
from sources.encoding.chained import ChainedEncoder
from sources.encoding.job import Encoded, Job, Settings
from sources.encoding.pool import EncoderPool
from sources.groups.cutting import Cut, Prepared
from sources.groups.deadlines import Deadlines
from sources.groups.inputs import Input
from sources.groups.keys import KeyFrames
from sources.groups.pipeline import Pipeline
from sources.ladder.interface import Choice, Ladder
from sources.outline import Status

_MAX_HELD_S = 40  # of video that waits for its scores; receivers give up on a group sooner
_LOOK_EVERY_S = 0.005


class Source:
    """For one thread. It calls `advance` and takes from `ready`, or waits in `first` and `groups`."""

    def __init__(
        self,
        given: Input,
        ladder: Ladder,
        settings: Settings,
        pool: EncoderPool,
        *,
        live: bool,
        start: Span,
        key_frames: int | None,
    ) -> None:
        """With `key_frames`, the groups that it encodes build on each other."""
        self.ladder = ladder
        self.ready: deque[Prepared] = deque()
        self.base_airtime = 0.0  # that its base layer needs to reach anyone, once `started` has looked
        self.has_ended = False  # nothing will follow what is ready
        self.failure: BaseException | None = None  # why, unless the video or the run was over
        self._input, self._settings, self._pool, self._start = given, settings, pool, start
        self._keeps_time = live and given.is_live
        frames, size = given.group_frames, (given.video.width, given.video.height)
        deadlines = Deadlines(frames, settings.fps, by_picture=bool(key_frames)) if self._keeps_time else None
        keys = KeyFrames(key_frames, frames) if key_frames else None
        self._chain = ChainedEncoder(size, settings, frames) if key_frames else None
        self._pipeline = Pipeline(ladder, self._encode, pool.size, deadlines, keys)
        self._ahead_groups = max(pool.size, math.ceil(settings.fps / frames))
        self._next_group = self._last_group = start.group  # to be taken, and that may be read
        self._cuts: deque[Cut] = deque()
        self._read_fault: BaseException | None = None
        self._closed = False
        self._room = threading.Condition()
        self._reader = threading.Thread(target=self._read, daemon=True)

    def close(self) -> None:
        with self._room:
            self._closed = True
            self._room.notify()
        if self._input.is_live:  # which is what ends a wait for its next picture
            self._input.video.close()
        if self._reader.ident is not None:
            self._reader.join()
        self.ladder.close()
        if self._chain:
            self._chain.close()

    @property
    def is_urgent(self) -> bool:
        """Whether a group could be waiting for the next `advance`."""
        return self._keeps_time or not self._pipeline.is_idle

    def status(self) -> Status:
        return replace(self._input.status(), hasty_choices=self._pipeline.hasty_choices)

    def advance(self, wanted_group: int, recorded_groups: int) -> None:
        """Returns at once. The first call starts the reading, and with that a live source's clock."""
        held_groups = math.ceil(_MAX_HELD_S * self._settings.fps / self._input.group_frames) + 3
        last_group = min(math.inf if self._keeps_time else wanted_group, recorded_groups + held_groups)
        with self._room:
            self._last_group = max(self._last_group, int(last_group) + self._ahead_groups)
            self._room.notify()
        if self._reader.ident is None:
            self._reader.start()
        if self.has_ended:
            return
        read_all = not self._reader.is_alive()
        while self._cuts:
            self._pipeline.add(self._cuts.popleft(), time.monotonic())
        try:
            for prepared in self._pipeline.step(time.monotonic()):
                self.ready.append(prepared)
        except (InputError, RunError) as error:
            self.has_ended, self.failure = True, error
        else:
            if read_all and self._pipeline.is_idle:
                self.has_ended, self.failure = True, self._read_fault

    def work_ahead(self, count: int = 1) -> None:
        """`advance`, for a caller that records each group before it takes the next."""
        self.advance(self._next_group + max(0, count - 1 - self._ahead_groups), self._next_group)

    def first(self, count: int, stopped: Callable[[], bool] = lambda: False) -> list[Prepared]:
        """Waits for the next groups, and leaves them there. Raises what keeps them from coming."""
        self.work_ahead(count)
        while len(self.ready) < count and not self.has_ended and not stopped():
            time.sleep(_LOOK_EVERY_S)
            self.work_ahead(count)
        if len(self.ready) < count and self.failure is not None:
            raise self.failure
        return list(self.ready)[:count]

    def groups(self, stopped: Callable[[], bool] = lambda: False) -> Iterator[Prepared]:
        while self.first(1, stopped):
            yield self.ready.popleft()
            self._next_group += 1

    def _encode(self, cut: Cut, choice: Choice) -> Future[Encoded] | None:
        if self._chain is None:
            job = Job(cut.pictures, choice.layers, self._settings)
            return self._pool.submit(job, cached=not self._input.is_live)
        self._chain.add(cut.span.group, cut.pictures, choice.layers, is_key=choice.is_key)
        return self._chain.finish() if cut.settled else None

    def _read(self) -> None:
        try:
            with closing(self._input.cuts(self._start)) as cuts:
                for cut in cuts:
                    self._cuts.append(cut)
                    with self._room:
                        while cut.settled and cut.span.group >= self._last_group and not self._closed:
                            self._room.wait()
                    if self._closed:
                        return
        except BaseException as error:  # it is raised again in the thread that waits
            self._read_fault = error
