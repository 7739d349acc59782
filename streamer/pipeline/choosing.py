"""Tells an adaptive ladder exactly what it may know at each group, however far ahead the run has got.

So the layers depend on frame periods alone: a simulation makes the same choice, and a slow computer can
delay a run but not change its numbers.
"""

from collections import deque
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from layercast.codec.group import EncodedGroup
from layercast.codec.picture import Picture
from layercast.model.timeline import Span
from layercast.scenario.world import World
from streamer.ladder.adaptive.chooser import AdaptiveLadder, Choice


class LadderInput:
    """One thread may `hear` and `update` while another calls the rest."""

    def __init__(self, ladder: AdaptiveLadder, group_frames: int, fps: Fraction) -> None:
        self._ladder = ladder
        self._group_frames = group_frames
        self._second_frames = round(fps)
        self._reports: deque[tuple[int, NDArray[np.uint8], float]] = deque()
        self._worlds: deque[World] = deque()

    def hear(self, period: int, mcs: NDArray[np.uint8], loss: float) -> None:
        self._reports.append((period, mcs, loss))

    def update(self, world: World) -> None:
        self._worlds.append(world)

    def last_report(self, span: Span) -> int:
        """The period of the last report that counts. That leaves a group and a second to encode."""
        return max(0, span.first - self._group_frames - self._second_frames)

    def learns_from(self, earlier: Span, span: Span) -> bool:
        """Later groups may still be with the other encoders."""
        return earlier.end <= span.first - self._second_frames

    def learn(self, span: Span, group: EncodedGroup) -> None:
        self._ladder.learn(span, group.layers, group)

    def choose(self, span: Span, pictures: Sequence[Picture]) -> Choice:
        while self._worlds:
            self._ladder.update(self._worlds.popleft())
        while self._reports and self._reports[0][0] <= self.last_report(span):
            self._ladder.hear(*self._reports.popleft())
        return self._ladder.choose(span, pictures)
