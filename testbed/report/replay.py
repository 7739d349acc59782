"""The pictures that users saw, decoded again from a run folder's stream."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from msgspec.structs import replace

from layercast.codec.decoder import DecodeError, LayerDecoder
from layercast.codec.group import EncodedGroup
from layercast.codec.picture import Picture, grey_picture
from layercast.codec.scaling import resize
from layercast.errors import InputError
from layercast.model.timeline import Span
from sources.encoding.stream import StreamInfo, StreamReader, is_stream
from sources.groups.stored import open_source_of
from sources.video.clip import Clip
from sources.video.reading.seeking import CannotSeek
from testbed.record.video_files import STREAM
from testbed.report.recording import GREY, Recording
from testbed.scenarios.file import with_videos_found

_NEAR_FRAMES = 500


class PlayedVideo:
    """The video that a run played, by the run's frames."""

    def __init__(self, clip: Clip, loop_frames: int) -> None:
        self._clip, self._loop_frames = clip, loop_frames
        self.width, self.height, self.close = clip.width, clip.height, clip.close

    def picture(self, frame: int) -> Picture:
        """Quick for frames in their order."""
        return self._clip.picture(frame % self._loop_frames)

    def candidates(self, frame: int) -> Iterator[Picture]:
        """For one frame far in: first what seeking finds, and only then, slowly, the sure one."""
        if frame % self._loop_frames > _NEAR_FRAMES:
            with suppress(CannotSeek):
                yield self._clip.seek(frame % self._loop_frames, 1)[0]
        yield self.picture(frame)


class SeenPictures:
    def __init__(self, recording: Recording, source: Path | None = None) -> None:
        """`source` is a copy of the source, in place of the one that the folder names."""
        self._copy = source
        self._recording = recording
        self._path = recording.folder / STREAM
        self._stream = StreamReader(self._path)
        self._size = self._stream.info.width, self._stream.info.height
        # Not the stream's own length: it lacks a live source's last groups if they were lost.
        self._loop_frames = self._stream.info.clip_frames or max(1, recording.summary.frames)
        self._grey = grey_picture(*self._size)
        self._decoder = LayerDecoder(*self._size)
        self._after: int | None = None  # the frame that it can go on with

    def decode(self, span: Span, depth: int) -> Iterator[list[Picture]]:
        """For each frame of a group, the pictures of its lowest layers, each at its own size."""
        if not depth:  # a lost group is not in the stream
            yield from ([] for _ in range(span.frames))
            return
        group = self._stream.group(span.first % self._loop_frames, span.frames)
        if depth > len(group.data):
            raise InputError(f"{self._path} has no layer {depth}, which frames.csv says that a user saw")
        first, after = span.first % self._loop_frames, self._after
        key, self._after = first if group.is_key else self._stream.key_before(first), None
        if after is None or not key < after <= first:
            after, self._decoder = key, LayerDecoder(*self._size, group.codec)
        try:
            for earlier in self._stream.groups_between(after, first):
                deque(self._decoded(earlier, depth), 0)
            for frame, pictures in enumerate(self._decoded(group, depth), first + 1):
                self._after = frame if frame == first + span.frames else None
                yield pictures
        except DecodeError as error:
            raise InputError(f"{self._path} cannot be decoded: {error}") from None

    def _decoded(self, group: EncodedGroup, depth: int) -> Iterator[list[Picture]]:
        """All layers, if a later group may need them."""
        for layer_frames in zip(*(group.data if group.quota_bytes else group.data[:depth]), strict=True):
            pictures = [self._decoder.decode_unscaled(data, index) for index, data in enumerate(layer_frames)]
            yield pictures[:depth]

    def pictures(self, frame: int, depth: int) -> list[Picture]:
        """One frame of `decode`."""
        if frame == GREY:
            return []
        span = self._recording.span_at(frame)
        return next(islice(self.decode(span, depth), frame - span.first, None))

    def open_source(self) -> PlayedVideo:
        """Where the stream says that it is, or else where the scenario finds it."""
        *first_tries, last_try = self._source_names()
        for info in first_tries:
            with suppress(InputError):
                return PlayedVideo(open_source_of(info, "this run"), self._loop_frames)
        return PlayedVideo(open_source_of(last_try, "this run"), self._loop_frames)

    def on_screen(self, pictures: list[Picture], layers: int) -> Picture:
        """What a user with that many of a frame's layers sees."""
        return resize(pictures[layers - 1], *self._size) if layers else self._grey

    def mismatch(self, user: int, frame: int, replayed_db: float, recorded_db: float) -> InputError:
        return InputError(
            f"{self._path} does not give the pictures that frames.csv scores: user {user}'s frame {frame} "
            f"replays at {replayed_db:.2f} dB, not {recorded_db:.2f}"
        )

    def _source_names(self) -> list[StreamInfo]:
        info = self._stream.info
        video = with_videos_found(self._recording.scenario, self._recording.root).video
        named = video.reference or video.source
        if self._copy is not None:
            return [replace(info, source=str(self._copy), raw_size=None, raw_fps=None, raw_format=None)]
        if named is not None and video.reference is None and is_stream(named):
            with suppress(InputError):
                named = StreamReader(named).info.source
        return list(dict.fromkeys([info, replace(info, source=named)]))
