"""Reads, chooses and encodes each group a little before its turn, and holds it until it is on record.

One thread reads; encoders work beside it; every other call returns at once, unless it says that it waits.
A file is read only as far as the streamer has asked, and a live source as it comes.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import closing, suppress
from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from layercast.codec.group import EncodedGroup
from layercast.codec.layers import LayerSpec
from layercast.model.timeline import Span
from layercast.scenario.world import World
from streamer.encoding.job import Encoded, Job, Settings
from streamer.encoding.pool import EncoderPool
from streamer.ladder.adaptive.chooser import AdaptiveLadder
from streamer.pipeline.choosing import LadderInput
from streamer.pipeline.cutting import Cut
from streamer.pipeline.deadlines import Deadlines
from streamer.pipeline.playback import Playback
from streamer.source.feed.feed import Feed

_MAX_HELD_S = 40  # of video that waits for its scores; receivers give up on a group sooner
_REPORTS_PATIENCE_S = 0.3  # of a live source
_LOOK_EVERY_S = 0.05

Ladder = tuple[LayerSpec, ...] | AdaptiveLadder


@dataclass(frozen=True)
class Prepared:
    cut: Cut
    group: EncodedGroup | None  # None: a live source's, and not encoded in time
    cpu_s: float = 0.0


@dataclass
class _Entry:
    cut: Cut
    encoding: "Future[Encoded] | Future[Encoded | None] | None" = None
    prepared: Prepared | None = None
    min_layers: int = 0  # that an adaptive ladder meant for every user


class Pipeline:
    def __init__(
        self, playback: Playback, ladder: Ladder, settings: Settings, pool: EncoderPool, *, live: bool
    ) -> None:
        self.groups: int | None = None  # of the run; both are known once the last is cut
        self.frames: int | None = None
        self.hasty_choices = 0  # of layers, made without all the reports that a simulation would have
        self.first_of_feed: Future[Encoded] = Future()  # the first group of a source that does not wait
        self._playback, self._settings, self._pool = playback, settings, pool
        frames, fps = playback.group_frames, playback.fps
        self._ladder = ladder if isinstance(ladder, tuple) else LadderInput(ladder, frames, fps)
        self._deadlines = Deadlines(frames, fps) if live and isinstance(playback.source, Feed) else None
        self._ahead_groups = max(pool.size, math.ceil(fps / frames))
        self._entries: dict[int, _Entry] = {}
        self._unlearned: deque[_Entry] = deque()
        self._wanted_group = 0
        self._heard_period = -1
        self._failure: BaseException | None = None
        self._closed = self._impatient = False
        self._changed = threading.Condition()
        self._reader = threading.Thread(target=self._read, daemon=True)

    def __enter__(self) -> "Pipeline":
        self._reader.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        if isinstance(self._playback.source, Feed):
            self._playback.source.close()
        self._reader.join()

    def hear(self, period: int, mcs: NDArray[np.uint8], loss: float) -> None:
        """What the streamer knows of its users in that period."""
        with self._changed:
            if period > self._heard_period:
                if isinstance(self._ladder, LadderInput):
                    self._ladder.hear(period, mcs, loss)
                self._heard_period = period
                self._changed.notify_all()

    def update(self, world: World) -> None:
        if isinstance(self._ladder, LadderInput):
            self._ladder.update(world)

    def spans(self) -> list[Span]:
        """Of the groups that are held, in order."""
        with self._changed:
            return [entry.cut.span for entry in self._entries.values() if entry.cut.settled]

    def cut(self, group: int) -> Cut | None:
        entry = self._entries.get(group)
        return entry.cut if entry and entry.cut.settled else None

    def is_ready_for(self, period: int) -> bool:
        """Whether the streamer could send that period."""
        with self._changed:
            ours = (e for e in self._entries.values() if e.cut.span.first <= period < e.cut.span.end)
            return any(entry.cut.settled and self._finish(entry) for entry in ours)

    def prepared(self, group: int) -> Prepared | None:
        """The group if it is ready. Asking for it lets the reading go on.

        Raises what the reading raised, but only once the groups before that are on record.
        """
        with self._changed:
            if group > self._wanted_group:
                self._wanted_group = group
                self._changed.notify_all()
            if self._will_come(group):
                return self._finish(self._entries[group])
            if self._failure is not None and not any(map(self._will_come, self._entries)):
                raise self._failure
            return None

    def await_prepared(self, group: int) -> Prepared | None:
        """Waits. None if the run ends before that group."""
        with self._changed:
            while (prepared := self.prepared(group)) is None and not self._impatient:
                if self.groups is not None and group >= self.groups:
                    break
                if self._failure is not None and not self._will_come(group):
                    raise self._failure
                self._changed.wait(_LOOK_EVERY_S)
            return prepared

    def stop_waiting(self) -> None:
        """For a signal's handler: from now on, a group that is not ready counts as the end."""
        self._impatient = True

    def due_in_s(self, span: Span) -> float | None:
        """For a prepared group of a live source: when the streamer should begin it."""
        return None if self._deadlines is None else self._deadlines.due_s(span) - time.monotonic()

    def lose(self, group: int) -> None:
        """For a live source's group that was ready, but is too late to be sent."""
        with self._changed:
            self._entries[group].prepared = Prepared(self._entries[group].cut, None)

    def release(self, group: int) -> None:
        with self._changed:
            del self._entries[group]
            self._changed.notify_all()

    def _will_come(self, group: int) -> bool:
        entry = self._entries.get(group)
        return entry is not None and entry.cut.settled and entry.encoding is not None

    def _read(self) -> None:
        try:
            source, groups, frames = self._playback.source, 0, 0
            if isinstance(source, Feed):  # not before the streamer is ready, or the wait would be delay
                self._await(lambda: self._heard_period >= 0 or self._deadlines is None)
                source.start(keep_frames=self._playback.group_frames)
            with closing(self._playback.cuts(early=self._deadlines is not None)) as cuts:
                for cut in cuts:
                    self._take(cut)
                    groups, frames = cut.span.group + 1, cut.span.end
                    if not self._await(lambda: self._has_room(groups)):  # noqa: B023
                        return
            self.frames, self.groups = frames, groups
        except BaseException as error:
            self._failure = error

    def _has_room(self, group: int) -> bool:
        spare_groups = len(self._entries) - self._ahead_groups - 4  # on the air, and being scored
        if spare_groups * self._playback.group_frames > _MAX_HELD_S * self._playback.fps:
            return False
        return self._deadlines is not None or group <= self._wanted_group + self._ahead_groups

    def _take(self, cut: Cut) -> None:
        if isinstance(self._ladder, LadderInput):  # every pass has layers of its own
            cut = replace(cut, loop_frames=None)
        with self._changed:
            earlier = self._entries.get(cut.span.group)
            if earlier is not None and earlier.cut.span == cut.span:
                earlier.cut = cut
                return
            entry = self._entries[cut.span.group] = _Entry(cut)
        encoding = self._encode(entry)
        with self._changed:
            entry.encoding = encoding
        if encoding is not None:
            encoding.add_done_callback(lambda _: self._wake())

    def _encode(self, entry: _Entry) -> "Future[Encoded] | Future[Encoded | None] | None":
        cut, deadlines, cut_s = entry.cut, self._deadlines, time.monotonic()
        if cut.group is not None:
            stored: Future[Encoded] = Future()
            stored.set_result(Encoded(cut.group, cut.cpu_s))
            return stored
        layers = cut.layers or self._layers_for(entry)
        if self._closed:
            return None
        job = Job(cut.pictures, layers, self._settings)
        if not isinstance(self._playback.source, Feed):
            return self._pool.submit(job)
        if deadlines is None:
            return self._pool.submit_if(job, lambda: True)
        started_s = cut_s

        def worth_starting() -> bool:
            nonlocal started_s
            started_s = time.monotonic()
            return deadlines.worth_starting(cut.span, cut_s=cut_s, now_s=started_s)

        def note_time(done: "Future[Encoded | None]") -> None:
            if not done.cancelled() and done.exception() is None and (encoded := done.result()) is not None:
                deadlines.encoded(cut.span, cut_s=cut_s, started_s=started_s, now_s=time.monotonic())
                with suppress(InvalidStateError):
                    self.first_of_feed.set_result(encoded)

        encoding = self._pool.submit_if(job, worth_starting)
        encoding.add_done_callback(note_time)
        return encoding

    def _layers_for(self, entry: _Entry) -> tuple[LayerSpec, ...]:
        ladder, span = self._ladder, entry.cut.span
        if isinstance(ladder, tuple):
            return ladder
        give_up_s = math.inf if self._deadlines is None else time.monotonic() + _REPORTS_PATIENCE_S
        informed = self._await(lambda: self._heard_period >= ladder.last_report(span), give_up_s)
        while self._unlearned and ladder.learns_from(self._unlearned[0].cut.span, span):
            if not self._await(lambda: self._finish(self._unlearned[0]) is not None, give_up_s):
                informed = False
                break
            earlier = self._unlearned.popleft()
            if earlier.prepared and earlier.prepared.group:
                ladder.learn(earlier.cut.span, earlier.prepared.group)
        if self._closed:
            return ()
        self.hasty_choices += not informed
        self._unlearned.append(entry)
        layers, entry.min_layers = ladder.choose(span, entry.cut.pictures)
        return layers

    def _finish(self, entry: _Entry) -> Prepared | None:
        """Settles, once and for all, whether the group was encoded in time."""
        if entry.prepared is None and entry.encoding is not None:
            span, deadlines = entry.cut.span, self._deadlines
            if entry.encoding.done():
                encoded = entry.encoding.result()
                if deadlines is None or deadlines.due_s(span) < math.inf:
                    group, cpu_s = (None, 0.0) if encoded is None else (encoded.group, encoded.cpu_s)
                    if group is not None and entry.min_layers:
                        group = structs.replace(group, min_layers=entry.min_layers)
                    entry.prepared = Prepared(entry.cut, group, cpu_s)
            elif deadlines is not None and time.monotonic() > deadlines.last_chance_s(span):
                entry.prepared = Prepared(entry.cut, None)
        return entry.prepared

    def _await(self, condition: Callable[[], bool], until_s: float = math.inf) -> bool:
        """False if the time ran out, or the pipeline was closed."""
        with self._changed:
            while not self._closed and not condition():
                if time.monotonic() >= until_s:
                    return False
                self._changed.wait(_LOOK_EVERY_S)
            return not self._closed

    def _wake(self) -> None:
        with self._changed:
            self._changed.notify_all()
