"""Where the key frames fall, among groups that build on each other."""

from collections import deque

import numpy as np

from layercast.codec.picture import Picture
from layercast.model.timeline import Span
from sources.groups.cutting import Cut
from sources.ladder.interface import Choice, Ladder

_RECALLED_PICTURES = 24
_USUAL_MOTION_PIXELS = 1  # taken for the first picture, which has none before it


class KeyFrames:
    def __init__(self, key_frames: int, group_frames: int) -> None:
        self._key_frames, self._group_frames = key_frames, group_frames
        self._latest: int | None = None  # the frame; None if the groups since are not all whole
        self._pictures: deque[Picture] = deque(maxlen=_RECALLED_PICTURES)

    def choose(self, ladder: Ladder, cut: Cut) -> Choice:
        """It goes by the group's first picture alone, so that a live source and its recording agree."""
        first = cut.span.first
        is_due = self._latest is None or first - self._latest >= self._key_frames
        span = cut.span._replace(frames=self._group_frames)
        picture = cut.pictures[0]
        before = self._pictures or [np.roll(picture, _USUAL_MOTION_PIXELS, axis=1)]
        choice = ladder.choose(span, [*before, picture], is_key=is_due)
        self._latest = first if choice.is_key else self._latest
        return choice

    def remember(self, cut: Cut) -> None:
        self._pictures += cut.pictures

    def lose(self, span: Span) -> None:
        if self._latest is not None and self._latest <= span.first:
            self._latest = None
