"""Groups arrive whole, and are shown a frame at a time. The caller passes the time.

A group plays when the one before it ends, but never waits long: where the page has fallen behind, it skips.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from layercast.codec.interface import codec_named
from layercast.codec.picture import Picture, grey_picture, luma
from layercast.wire.results import Cause
from testbed.dashboard.messages import SOURCE, Tile
from testbed.dashboard.reasons import explain
from testbed.record.outcome import Outcome

_MAX_WAIT_S = 0.3  # absorbs the unevenness of arrivals, and adds at most this to the delay


@dataclass(frozen=True)
class GroupFrame:
    """One frame of one group."""

    outcome: Outcome
    index: int

    @property
    def number(self) -> int:
        return self.outcome.span.first + self.index

    def has(self, tile: int) -> bool:
        """Whether we know what is on that screen."""
        if tile == SOURCE or self._pictures_like(tile - 1):
            return True
        cause = self.outcome.cause
        return tile <= len(cause) and cause[tile - 1, self.index] in (Cause.ABSENT, Cause.MISSING)

    def picture(self, tile: int) -> Picture:
        sources = self.outcome.cut.pictures
        pictures = sources if tile == SOURCE else self._pictures_like(tile - 1)
        height, width = luma(sources[0]).shape
        return pictures[self.index] if pictures else grey_picture(width, height)

    def caption(self, tile: int, *, explained: bool) -> Tile:
        if tile == SOURCE:
            return Tile(SOURCE)
        outcome, here = self.outcome, (slice(tile - 1, tile), slice(self.index, self.index + 1))
        mcs, layers, cause = outcome.mcs[here], outcome.layers[here], outcome.cause[here]
        why = ""
        if explained:
            slots = (run for decision in outcome.decisions for run in decision.tick.slots)
            simulcast = outcome.group is not None and codec_named(outcome.group.codec).independent
            several = bool(outcome.world.scenario.videos)
            leaving = Cause.ABSENT not in outcome.cause[tile - 1, : self.index]
            [why], _ = explain(
                mcs, layers, cause, slots, simulcast=simulcast, several=several, leaving=leaving
            )
        psnr_db = None if cause.item() == Cause.ABSENT else round(outcome.psnr_db[here].item(), 4)
        return Tile(tile, mcs.item(), layers.item(), psnr_db, why)

    def _pictures_like(self, user: int) -> Sequence[Picture]:
        """Its own, or those of a watched user who shows the same in this frame. Users with the same layers
        share a picture, and the PSNR tells frozen ones apart."""
        pictures = self.outcome.pictures
        if user in pictures or user >= len(self.outcome.layers):
            return pictures.get(user, ())
        layers, psnr_db = self.outcome.layers[:, self.index], self.outcome.psnr_db[:, self.index]
        alike = (each for each in pictures if (layers[each], psnr_db[each]) == (layers[user], psnr_db[user]))
        return pictures.get(next(alike, user), ())


class Playout:
    def __init__(self, fps: float) -> None:
        self._period_s = 1 / fps
        self._groups: deque[tuple[float, Outcome]] = deque()  # each with when it starts
        self._end_s = float("-inf")
        self._shown = -1

    def add(self, outcome: Outcome, now_s: float) -> None:
        start_s = min(max(self._end_s, now_s), now_s + _MAX_WAIT_S)
        self._groups.append((start_s, outcome))
        self._end_s = start_s + outcome.span.frames * self._period_s
        self._forget(now_s)

    def take(self, now_s: float) -> GroupFrame | None:
        """The frame that belongs on screen, unless it has been given before."""
        self._forget(now_s)
        if not self._groups:
            return None
        start_s, outcome = self._groups[0]
        moment = GroupFrame(outcome, min(int((now_s - start_s) / self._period_s), outcome.span.frames - 1))
        if moment.number <= self._shown:
            return None
        self._shown = moment.number
        return moment

    def next_s(self) -> float | None:
        """When the next frame is due; None if it has not arrived."""
        due_s = (
            start_s + max(0, self._shown + 1 - outcome.span.first) * self._period_s
            for start_s, outcome in self._groups
            if outcome.span.end > self._shown + 1
        )
        return min(due_s, default=None)

    def last(self) -> GroupFrame | None:
        """The newest frame there is."""
        return GroupFrame(self._groups[-1][1], self._groups[-1][1].span.frames - 1) if self._groups else None

    def _forget(self, now_s: float) -> None:
        while len(self._groups) > 1 and self._groups[1][0] <= now_s:
            self._groups.popleft()
