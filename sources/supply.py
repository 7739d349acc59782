"""Holds groups until they are on record, and answers the roles that ask for them or for their pictures."""

from collections.abc import Callable, Iterable

import numpy as np

from layercast.codec.picture import luma
from layercast.scenario.world import World
from layercast.wire.coding import Message
from layercast.wire.drops import Malformed
from layercast.wire.supply import Heard, Reference, Supplied, ToSource, Want
from sources.groups.cutting import Prepared
from sources.ladder.interface import Ladder

Reply = Callable[[Message], None]


class Supply:
    def __init__(self, ladder: Ladder, world: World, held: Iterable[Prepared]) -> None:
        self.wanted_group: int | None = None  # until the streamer is ready
        self._ladder, self._world = ladder, world
        self._held = {prepared.cut.span.group: prepared for prepared in held}
        self._reply: Reply | None = None  # to the streamer, while it waits

    def add(self, prepared: Prepared) -> None:
        self._held[prepared.cut.span.group] = prepared

    def release_before(self, group: int) -> None:
        self._held = {number: prepared for number, prepared in self._held.items() if number >= group}

    def update(self, world: World) -> None:
        self._world = world
        self._ladder.update(world)

    def take(self, message: ToSource, reply: Reply) -> None:
        if isinstance(message, Want):
            self.wanted_group, self._reply = message.group, reply
        elif isinstance(message, Heard):
            users = self._world.user_count
            if len(message.mcs) > users or message.mcs.max(initial=0) > len(self._world.profile.labels):
                raise Malformed("malformed")
            mcs = np.pad(message.mcs, (0, users - len(message.mcs)))
            self._ladder.hear(message.period, mcs, message.loss, message.wants_key)
        elif prepared := self._held.get(message.group):
            span, pictures = prepared.cut.span, prepared.cut.pictures
            for frame in message.frames:
                if span.first <= frame < span.end:
                    reply(Reference(frame, luma(pictures[frame - span.first])))

    def answer_streamer(self, now_s: float) -> None:
        if self._reply and (prepared := self._held.get(self.wanted_group or 0)):
            self._reply(Supplied(prepared.cut.span, prepared.group, prepared.due_s, now_s))
            self._reply = None
