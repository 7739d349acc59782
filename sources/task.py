"""What a testbed and its source say to each other on their private line, beside outlines and groups."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from layercast.model.timeline import FIRST_SPAN, Span
from layercast.scenario.world import World
from layercast.wire.coding import Message
from layercast.wire.connection import ConnectionOptions
from sources.groups.cutting import Prepared


@dataclass(frozen=True)
class Task:
    world: World  # as the user asked for it, with any password
    options: ConnectionOptions
    endless: bool
    may_be_live: bool
    fps: Fraction | None = None  # of the first video, for the others
    start: Span = FIRST_SPAN  # of the first group to make
    held: tuple[Prepared, ...] = ()  # by an earlier process, and not yet on record
    is_successor: bool = False


class Opened(NamedTuple):
    """From one of several. It is answered with a list of every video's forecast."""

    forecast_db: tuple[float, ...] | None


class NoMoreGroups(NamedTuple):
    failure: BaseException | None


class Relayed(NamedTuple):
    """From or for a role that reaches only the testbed."""

    route: bytes
    message: Message
