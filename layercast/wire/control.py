"""How a role finds its place in a run.

A role says Hello again and again, and is answered with the whole of what it should do. Nothing depends on one
message arriving, so roles start in any order and outlive each other's restarts.
"""

from fractions import Fraction
from typing import Annotated, Literal

import msgspec

from layercast.model.timeline import Span
from layercast.scenario.types import Event
from layercast.scenario.world import World
from layercast.wire.addresses import Address
from layercast.wire.coding import Message, Parser, require
from layercast.wire.results import Decision, Scores, Shown
from layercast.wire.signalling import Count
from layercast.wire.supply import ToSource

Role = Literal["source", "streamer", "scheduler", "channel", "receiver"]

_MAX_BYTES = 128 << 20  # a session holds the scenario's logs; scores hold a group of every user
_MAX_GROUP_FRAMES = 10_000
_Word = Annotated[str, msgspec.Meta(max_length=80)]
_Positive = Annotated[int, msgspec.Meta(ge=1)]
_Side = Annotated[int, msgspec.Meta(ge=2, le=8192, multiple_of=2)]


class Hello(Message, frozen=True):
    role: Role
    name: _Word  # new for each process
    run: int | None  # of the session that it holds
    address: Address | None  # where it listens, once it is ready
    dropped: Annotated[dict[_Word, Count], msgspec.Meta(max_length=32)]
    video: Count = 0  # of a source


class Session(Message, frozen=True):
    """What stays the same for a whole run."""

    run: Count
    world: World  # with its layers and group length resolved
    fps_ratio: tuple[_Positive, _Positive]
    sizes: tuple[tuple[_Side, _Side], ...]  # of each video's pictures

    def __post_init__(self) -> None:
        require(len(self.sizes) == len(self.world.scenario.all_videos))

    @property
    def fps(self) -> Fraction:
        return Fraction(*self.fps_ratio)

    def world_after(self, events: tuple[Event, ...]) -> World:
        scenario = self.world.scenario
        return self.world.with_scenario(msgspec.structs.replace(scenario, events=scenario.events + events))


class VideoState(msgspec.Struct, frozen=True):
    first_group: Count  # where the streamer starts, or started again
    spans: tuple[Span, ...]  # of the groups that are ready, and not yet on record
    recorded_groups: Count
    end: Count | None  # the period after its last, once that is known

    def __post_init__(self) -> None:
        require(all(span.first >= 0 and 0 < span.frames <= _MAX_GROUP_FRAMES for span in self.spans))

    def is_over(self, period: int) -> bool:
        return self.end is not None and self.end <= period


class Directions(Message, frozen=True):
    run: Count
    addresses: dict[Role, tuple[Address, ...]]  # of the roles that are ready
    seats: Count  # 0 until the run starts
    seat: Count | None  # a receiver without one stands by, as does a second streamer
    period: Count  # the next to be sent
    videos: tuple[VideoState, ...]
    events: tuple[Event, ...]  # since the session was made
    watched: tuple[Count, ...]  # indices of the users whose pictures are wanted
    ended: bool


FromRoles = Hello | Decision | Scores | Shown | ToSource
FROM_ROLES: Parser[FromRoles] = Parser(FromRoles, _MAX_BYTES)
FROM_TESTBED: Parser[Session | Directions] = Parser(Session | Directions, _MAX_BYTES)
