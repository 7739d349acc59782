"""Everything that became of one group of one video."""

from dataclasses import dataclass, field, replace

import msgspec
import numpy as np
from numpy.typing import NDArray

from layercast.codec.group import EncodedGroup
from layercast.codec.picture import Picture
from layercast.model.timeline import Span
from layercast.scenario.types import Scenario
from layercast.scenario.world import World
from layercast.wire.results import Cause, Decision
from sources.groups.cutting import Cut
from sources.outline import Status

MAX_INCIDENTS = 1000


class Incident(msgspec.Struct, frozen=True):
    at_s: float  # in the video's time
    role: str
    what: str  # a sentence's end: "was killed by signal 9, and was restarted"
    restarted: bool = False


def source_role(scenario: Scenario, video: int) -> str:
    return f"source of {scenario.videos[video].name}" if scenario.videos else "source"


@dataclass(frozen=True)
class Health:
    """How the computers have done so far. A simulated run has only a live source's part."""

    incidents: tuple[Incident, ...] = ()
    dropped: dict[str, int] = field(default_factory=dict)  # bad packets and messages, by reason
    drift_ms: float = 0.0  # how far the stream is behind the wall clock
    paused_s: float = 0.0  # for which a file waited for its encoder
    source: Status = field(default_factory=Status)  # of all videos together
    failed: frozenset[str] = frozenset()  # the parts that were down while the latest group was under way
    ended_videos: frozenset[int] = frozenset()  # all of whose groups are on record
    by_video: tuple[Status, ...] = ()

    def of_video(self, video: int) -> "Health":
        """The frames that another's source repeated or dropped are not this one's."""
        own = self.by_video[video]
        source = replace(self.source, repeated_frames=own.repeated_frames, dropped_frames=own.dropped_frames)
        return replace(self, source=source)


@dataclass(frozen=True)
class Outcome:
    """Arrays are [user, frame of the group], over all users; a user's id is its index plus 1."""

    cut: Cut  # with the source's pictures
    group: EncodedGroup | None  # None: a live source's, and lost
    world: World  # with the events so far
    decisions: list[Decision]  # one for each period, unless the streamer failed
    mcs: NDArray[np.uint8]
    layers: NDArray[np.uint8]
    cause: NDArray[np.uint8]
    psnr_db: NDArray[np.float32]
    place: NDArray[np.float32]  # [user, 3]: SNR in dB, x and y in metres
    pictures: dict[int, list[Picture]]  # by watched user's index, for each frame; grey where it has none
    host_lost_packets: int
    health: Health
    passed_by: bool = False  # it was encoded, but the streamer was too late for it
    source_delay_s: float | None = None  # of a live source: from its first picture's arrival to its scores
    video: int = 0  # the users of the others are absent
    awaits_others: bool = False  # totals up to here would lack another video, which follows

    @property
    def span(self) -> Span:
        return self.cut.span

    @property
    def scored(self) -> NDArray[np.bool_]:
        return np.asarray(self.cause != Cause.ABSENT)

    @property
    def frozen(self) -> NDArray[np.bool_]:
        return np.asarray(self.scored & (self.layers == 0))

    def user_means_db(self) -> NDArray[np.float64]:
        """NaN for a user who was absent throughout."""
        frames = self.scored.sum(axis=1)
        return np.asarray(self.psnr_db.sum(axis=1, dtype=np.float64) / np.where(frames, frames, np.nan))
