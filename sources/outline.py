"""What the testbed knows of a video that it has not opened itself."""

from dataclasses import dataclass
from fractions import Fraction

from layercast.scenario.world import World
from sources.encoding.stream import StreamInfo


@dataclass(frozen=True)
class Status:
    """So far."""

    notes: tuple[str, ...] = ()  # what was converted, then warnings
    incidents: tuple[str, ...] = ()  # each the end of a sentence about the source
    repeated_frames: int = 0  # of a live source that was late
    dropped_frames: int = 0  # of a live source, to keep the delay from growing
    hasty_choices: int = 0  # of layers, made without all that a simulation would know


@dataclass(frozen=True)
class Outline:
    world: World  # its layers, effort and group length are settled, and its source has no password
    info: StreamInfo
    notes: tuple[str, ...]  # as they were at the start
    total_frames: int | None  # None: until the video ends, or for ever
    expected_frames: int  # 0 if nothing tells
    is_live: bool
    is_open_ended: bool  # stopping it is its proper end
    can_resume: bool  # after its process has died
    when_slow: str  # what to tell a user whose computer does not keep up with it

    @property
    def fps(self) -> Fraction:
        return self.info.fps

    @property
    def size(self) -> tuple[int, int]:
        return self.info.width, self.info.height

    @property
    def group_frames(self) -> int:
        return self.info.group_frames
