"""Takes cut groups, has their layers chosen and encoded, and gives them out in order.

It never waits, and the caller passes the time.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace

from msgspec import structs

from sources.encoding.job import Encoded
from sources.groups.cutting import Cut, Prepared
from sources.groups.deadlines import Deadlines
from sources.groups.keys import KeyFrames
from sources.ladder.interface import Choice, Ladder

_REPORTS_PATIENCE_S = 0.3  # of a live source

Encode = Callable[[Cut, Choice], Future[Encoded] | None]  # None while it needs more of the group


@dataclass
class _Entry:
    cut: Cut
    cut_s: float
    encoding: Future[Encoded] | None = None
    started_s: float = math.inf
    done_s: float = math.inf
    choice: Choice | None = None
    is_skipped: bool = False


class Pipeline:
    def __init__(
        self,
        ladder: Ladder,
        encode: Encode,
        encoders: int,
        deadlines: Deadlines | None,
        keys: KeyFrames | None = None,
    ) -> None:
        """Without `deadlines`, every group is waited for. Without `keys`, every group is closed."""
        self._keys = keys
        self.hasty_choices = 0
        self._ladder, self._encode, self._deadlines = ladder, encode, deadlines
        self._encoders = encoders if deadlines else math.inf  # a group that has to wait may be skipped
        self._entries: deque[_Entry] = deque()
        self._running: list[_Entry] = []  # also those that are lost already, as they hold an encoder
        self._work_s = 0.0  # that the latest group took

    @property
    def is_idle(self) -> bool:
        return not any(entry.cut.settled for entry in self._entries)

    def add(self, cut: Cut, now_s: float) -> None:
        """A group that was added unsettled comes again, as it was or longer."""
        cut = cut if self._ladder.repeats and not self._keys else replace(cut, loop_frames=None)
        last = (
            self._entries[-1]
            if self._entries and self._entries[-1].cut.span.group == cut.span.group
            else None
        )
        if last and self._keys:  # its encoding goes on
            last.cut, last.cut_s = cut, now_s
        elif last and last.cut.span == cut.span:
            last.cut = cut
        else:
            if last:
                self._entries.pop()
            self._entries.append(_Entry(cut, now_s))

    def step(self, now_s: float) -> Iterator[Prepared]:
        """The groups that are ready or lost. Raises what an encoder raised."""
        for entry in [entry for entry in self._running if entry.encoding and entry.encoding.done()]:
            entry.done_s, self._work_s = now_s, now_s - entry.started_s
        self._running = [entry for entry in self._running if entry.done_s == math.inf]
        while self._entries and (prepared := self._finish(self._entries[0], now_s)):
            self._entries.popleft()
            self._ladder.learn(prepared.cut.span, prepared.group)
            yield prepared
        for entry in self._entries:
            if entry.encoding is None and not entry.is_skipped and not self._start(entry, now_s):
                break

    def _finish(self, entry: _Entry, now_s: float) -> Prepared | None:
        cut, deadlines, is_done = entry.cut, self._deadlines, entry.done_s < math.inf
        is_lost = entry.is_skipped or (deadlines is not None and now_s > deadlines.last_chance_s(cut.span))
        if not cut.settled or not (is_done or is_lost):
            return None
        due_s = deadlines.settle(cut.span, cut_s=entry.cut_s, ready_s=entry.done_s) if deadlines else None
        if not is_done or entry.encoding is None or entry.choice is None:
            if self._keys:
                self._keys.lose(cut.span)
            return Prepared(cut, None, due_s=due_s)
        encoded = entry.encoding.result()
        group = structs.replace(encoded.group, min_layers=entry.choice.min_layers or encoded.group.min_layers)
        return Prepared(cut, group, encoded.cpu_s, due_s)

    def _start(self, entry: _Entry, now_s: float) -> bool:
        """False if it has to wait."""
        cut, deadlines = entry.cut, self._deadlines
        # The newest is always tried, or one slow group would end all trying.
        if (
            deadlines
            and entry is not self._entries[-1]
            and now_s + self._work_s > deadlines.last_chance_s(cut.span)
        ):
            entry.is_skipped = True
            if self._keys:
                self._keys.lose(cut.span)
            return True
        if entry.choice is None:
            informed = self._ladder.is_informed(cut.span)
            waits = not informed and (not deadlines or now_s < entry.cut_s + _REPORTS_PATIENCE_S)
            if waits or len(self._running) >= self._encoders:
                return False
            self.hasty_choices += not informed
            entry.choice = self._choose(cut)
        if cut.group is not None:
            entry.encoding = Future()
            entry.encoding.set_result(Encoded(cut.group, cut.cpu_s))
        elif (encoding := self._encode(cut, entry.choice)) is None:
            return False
        else:
            entry.encoding = encoding
            if self._keys:
                self._keys.remember(cut)
        entry.started_s = now_s
        self._running.append(entry)
        return True

    def _choose(self, cut: Cut) -> Choice:
        if cut.group or cut.layers:
            return Choice(cut.layers or ())
        return (
            self._keys.choose(self._ladder, cut)
            if self._keys
            else self._ladder.choose(cut.span, cut.pictures)
        )
