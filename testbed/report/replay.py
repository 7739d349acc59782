"""The pictures that users saw, decoded again from a run folder's stream."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from msgspec.structs import replace

from layercast.codec.decoder import DecodeError, LayerDecoder
from layercast.codec.picture import Picture, grey_picture
from layercast.codec.scaling import resize
from layercast.errors import InputError
from layercast.model.timeline import Span
from layercast.progress import Progress
from streamer.encoding.encoded_video import open_source_of
from streamer.encoding.stream import StreamInfo, StreamReader, is_stream
from streamer.source.clip import Clip
from testbed.record.folder import STREAM
from testbed.report.recording import GREY, Recording


class Replay:
    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._path = recording.folder / STREAM
        self._stream = StreamReader(self._path)
        self._size = self._stream.info.width, self._stream.info.height
        self._grey = grey_picture(*self._size)

    def decode(self, span: Span, depth: int) -> Iterator[list[Picture]]:
        """For each frame of a group, the pictures of its lowest layers, each at its own size."""
        group = self._stream.group(span.first % self._stream.info.clip_frames, span.frames)
        if depth > len(group.data):
            raise InputError(f"{self._path} has no layer {depth}, which frames.csv says that a user saw")
        decoder = LayerDecoder(*self._size)
        try:
            for frame in range(span.frames):
                yield [decoder.decode_unscaled(layer[frame]) for layer in group.data[:depth]]
        except DecodeError as error:
            raise InputError(f"{self._path} cannot be decoded: {error}") from None

    def pictures(self, frame: int, depth: int) -> list[Picture]:
        """One frame of `decode`."""
        if frame == GREY:
            return []
        span = self._recording.span_at(frame)
        return next(islice(self.decode(span, depth), frame - span.first, None))

    def open_source(self, progress: Progress) -> Clip:
        """The stream names it from the folder's place, and the scenario by its full path: either may hold."""
        *first_tries, last_try = self._source_names()
        for info in first_tries:
            with suppress(InputError):
                return open_source_of(info, "this run", None, progress)
        return open_source_of(last_try, "this run", None, progress)

    def on_screen(self, pictures: list[Picture], layers: int) -> Picture:
        """What a user with that many of a frame's layers sees."""
        return resize(pictures[layers - 1], *self._size) if layers else self._grey

    def mismatch(self, user: int, frame: int, replayed_db: float, recorded_db: float) -> InputError:
        return InputError(
            f"{self._path} does not give the pictures that frames.csv scores: user {user}'s frame {frame} "
            f"replays at {replayed_db:.2f} dB, not {recorded_db:.2f}"
        )

    def _source_names(self) -> list[StreamInfo]:
        info, named = self._stream.info, self._recording.scenario.video.source
        if named is not None and is_stream(named):
            with suppress(InputError):
                named = StreamReader(named).info.source
        return list(dict.fromkeys([info, replace(info, source=named)]))
