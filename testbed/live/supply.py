"""Answers the roles that ask for the video: the streamer for groups, and receivers for source pictures."""

from collections.abc import Iterator

import numpy as np

from layercast.codec.picture import luma
from layercast.scenario.world import World
from layercast.wire.drops import Malformed
from layercast.wire.supply import Fetch, Heard, Reference, Supplied, Want
from streamer.pipeline.pipeline import Pipeline

_MAX_LATE_S = 2.0  # a streamer that is further behind a live source passes groups by, to catch up


class Supply:
    def __init__(self, pipeline: Pipeline, world: World) -> None:
        self._pipeline = pipeline
        self._world = world
        self._wanted: tuple[bytes, int] | None = None  # by whom, and which group

    @property
    def is_awaited(self) -> bool:
        return self._wanted is not None

    def update(self, world: World) -> None:
        self._world = world
        self._pipeline.update(world)

    def take(self, message: Want | Heard | Fetch, route: bytes) -> Iterator[Reference]:
        if isinstance(message, Want):
            self._wanted = route, message.group
        elif isinstance(message, Heard):
            self._hear(message)
        elif (cut := self._pipeline.cut(message.group)) is not None:
            for frame in message.frames:
                if cut.span.first <= frame < cut.span.end:
                    yield Reference(frame, luma(cut.pictures[frame - cut.span.first]))

    def ready(self) -> tuple[bytes, Supplied] | None:
        """The group that the streamer waits for, and the route to it."""
        if self._wanted is None or (prepared := self._pipeline.prepared(self._wanted[1])) is None:
            return None
        route, self._wanted = self._wanted[0], None
        span = prepared.cut.span
        due_in_s = self._pipeline.due_in_s(span)
        too_late = due_in_s is not None and due_in_s < -_MAX_LATE_S and span.frames <= self._usual_frames
        if too_late:
            self._pipeline.lose(span.group)
        return route, Supplied(span, None if too_late else prepared.group, due_in_s)

    @property
    def _usual_frames(self) -> int:
        return self._world.scenario.video.group_frames or 0

    def _hear(self, heard: Heard) -> None:
        users = self._world.user_count
        if len(heard.mcs) > users or heard.mcs.max(initial=0) > len(self._world.profile.labels):
            raise Malformed("malformed")
        self._pipeline.hear(heard.period, np.pad(heard.mcs, (0, users - len(heard.mcs))), heard.loss)
