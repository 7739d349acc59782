"""Whatever gives a run its groups: the interface, a file, and a live source."""

from abc import ABC, abstractmethod
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import ClassVar

from msgspec import UNSET, structs

from layercast.model.timeline import FIRST_SPAN, Span, Timeline
from layercast.scenario.sources import public_name
from layercast.scenario.types import Video
from sources.encoding.stream import LAYERS_BY_GROUP, StreamInfo
from sources.groups.cutting import Arriving, Cuts, cut_groups
from sources.outline import Status
from sources.video.clip import Clip
from sources.video.feed.feed import Feed


def group_frames_of(video: Video, fps: Fraction) -> int:
    return max(1, round(fps / 5)) if video.low_delay else video.group_frames or max(1, round(fps))


@dataclass(frozen=True)
class Input(ABC):
    video: Clip | Feed  # the pictures that PSNR is measured against
    group_frames: int
    total_frames: int | None  # None: until the video ends, or if it loops for ever

    is_live: ClassVar[bool] = False  # its pictures come once, and do not wait
    is_imported: ClassVar[bool] = False  # its groups are another encoder's: they are measured, not encoded

    @abstractmethod
    def cuts(self, start: Span = FIRST_SPAN) -> Cuts:
        """From the group and frame of that span on, where an earlier process left off."""

    @abstractmethod
    def settled(self, asked: Video) -> Video:
        """With all that the input decides, or gives a default for."""

    @property
    @abstractmethod
    def is_open_ended(self) -> bool:
        """Whether stopping it is its proper end."""

    @property
    def expected_frames(self) -> int:
        """Of the run, or 0 if nothing tells."""
        return self.total_frames or 0

    @property
    def can_resume(self) -> bool:
        """Whether another process could go on with it."""
        return True

    @property
    def brings_layers(self) -> bool:
        return self.is_imported

    def status(self) -> Status:
        return Status(self.video.notes)

    def stream_info(self, video: Video) -> StreamInfo:
        """For a stream of its groups."""
        return StreamInfo(
            source=video.reference or video.source,
            source_sha256="",
            width=self.video.width,
            height=self.video.height,
            fps=self.video.fps,
            max_height=video.height,
            raw_size=video.raw_size,
            raw_fps=video.raw_fps,
            raw_format=video.raw_format,
            clip_frames=None,
            group_frames=self.group_frames,
            layers=LAYERS_BY_GROUP if isinstance(video.layers, str) or video.is_chained else video.layers,
            codec=video.codec,
            key_frames=video.key_frames or UNSET,
            own_fps=self.video.own_fps or UNSET,
        )


@dataclass(frozen=True)
class FileInput(Input):
    """It can be read again and again, so layers can be tried on it."""

    video: Clip
    loops: bool = False
    knows_length: bool = False  # without a look at the clip's end

    def cuts(self, start: Span = FIRST_SPAN) -> Cuts:
        with closing(self.all_cuts()) as cuts:
            yield from (cut for cut in cuts if cut.span.group >= start.group)

    def all_cuts(self) -> Cuts:
        return cut_groups(self._arrivals, self.group_frames, self.total_frames, loops=self.loops)

    def settled(self, asked: Video) -> Video:
        return structs.replace(asked, group_frames=self.group_frames, effort=asked.effort or "full")

    def anew(self) -> "FileInput":
        """The same pictures, to be encoded with other layers."""
        return self

    @property
    def is_open_ended(self) -> bool:
        return self.total_frames is None and self.loops

    @property
    def expected_frames(self) -> int:
        return self.total_frames or self.pass_frames

    @property
    def pass_frames(self) -> int:
        return self.video.expected_frames

    def expected_timeline(self) -> Timeline:
        """It is exact once the clip's frames are counted, but for an imported stream's groups."""
        return Timeline(
            self.pass_frames, self.group_frames, None if self.is_open_ended else self.expected_frames
        )

    def stream_info(self, video: Video) -> StreamInfo:
        return structs.replace(super().stream_info(video), source_sha256=self.video.file_sha256)

    def _arrivals(self) -> Arriving:
        with closing(self.video.pictures()) as pictures:
            yield from ((picture, None) for picture in pictures)


@dataclass(frozen=True)
class FeedInput(Input):
    video: Feed
    by_picture: bool = False  # each is encoded as it comes

    is_live = True

    def cuts(self, start: Span = FIRST_SPAN) -> Cuts:
        left_frames = self.total_frames and self.total_frames - start.first
        if left_frames == 0:
            return
        self.video.start(keep_frames=self.group_frames)

        def early(pictures: int, span: Span) -> bool:
            return self.video.paced and (self.by_picture or pictures == span.frames)

        for cut in cut_groups(self.video.pictures, self.group_frames, left_frames, loops=False, early=early):
            group, first, frames = cut.span
            yield replace(cut, span=Span(start.group + group, start.first + first, frames))

    def settled(self, asked: Video) -> Video:
        return structs.replace(
            asked,
            source=public_name(asked.source or ""),
            group_frames=self.group_frames,
            layers="adaptive" if asked.layers == "auto" else asked.layers,  # nothing can be tried beforehand
            effort=asked.effort or "fast",
        )

    @property
    def is_open_ended(self) -> bool:
        return self.total_frames is None

    @property
    def can_resume(self) -> bool:
        return self.video.can_resume

    def status(self) -> Status:
        feed = self.video
        return Status(feed.notes, feed.incidents, feed.repeated_frames, feed.dropped_frames)
