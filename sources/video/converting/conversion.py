"""Turns decoded frames of any kind into pictures of one size and rate, and keeps a list of what that took."""

from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, groupby, islice

import av

from layercast.codec.picture import Picture
from layercast.errors import InputError
from sources.video.converting.colour import ColourConverter
from sources.video.converting.filters import Filter
from sources.video.converting.geometry import Orientation, Placement, Size, canvas_size
from sources.video.converting.timing import Metronome
from sources.video.raw.layout import RawFormat
from sources.video.reading.container import check_size
from sources.video.reading.cropping import crop_of
from sources.video.reading.decoding import Decoding, TimedFrame
from sources.video.reading.seeking import showing_from

_RESEARCH_SIZES = ((176, 144), (352, 288))


class Conversion:
    """Deinterlaces, evens out the rate, crops, converts and scales, then turns upright."""

    def __init__(
        self,
        name: str,
        decoding: Decoding,
        first: av.VideoFrame,
        metronome: Metronome,
        max_height: int,
        canvas: Size | None = None,
    ) -> None:
        film = decoding.film
        self._name = name
        self._decoding = decoding
        self.rate = rate = metronome.rate
        self._metronome = metronome
        self._changes: list[str] = []
        self._doubts: list[str] = []
        self._finished = False

        self._crop = crop_of(film)
        self._first_size = width, height = self._crop.size_of(first)
        # In a stream joined between key frames, only the decoder has seen it.
        stated_aspect = film.sample_aspect_ratio or decoding.decoder.sample_aspect_ratio
        self._first_aspect = _pixel_aspect(self._first_size, stated_aspect)
        self._orientation = Orientation.of(first)
        shown = self._orientation.extent(float(width * self._first_aspect), height)
        self.canvas = canvas or canvas_size(shown, max_height)

        if (streams := len(film.container.streams.video)) > 1:
            self.note(f"video stream {film.container.streams.video.index(film) + 1} of {streams} used")
        if self._first_size != (first.width, first.height):
            self.note(f"{first.width}x{first.height} cropped to {width}x{height} as the file asks")
        if self._orientation.extent(*self._first_size) != self.canvas:
            self.note(f"{width}x{height} to {self.canvas[0]}x{self.canvas[1]}")
        if self._first_aspect != 1:
            self.note(
                f"pixels of shape {self._first_aspect.numerator}:{self._first_aspect.denominator} made square"
            )
        if self._orientation.mirrored:
            self.note("mirrored")
        if self._orientation.degrees:
            self.note(f"turned {self._orientation.degrees}° clockwise")
        if not rate.constant:
            self.note(f"variable frame rate to {_fps(rate.fps)}")
        if rate.stride > 1:
            self.note(f"{_fps(rate.fps)} to {_fps(rate.fps / rate.stride)}")

    def note(self, *changes: str) -> None:
        self._changes += [change for change in changes if change not in self._changes]

    def read_as_raw(self, raw: RawFormat, doubt: str | None) -> None:
        reading = f"raw {raw.label} of {raw.width}x{raw.height}"
        self.note(f"read as {reading} at {_fps(raw.fps)}")
        if doubt:
            self.warn(f"the video is read as {reading}, but {doubt}")
        if raw.fps_assumed:
            self.note_assumed_rate()

    def note_assumed_rate(self) -> None:
        rate = _fps(self.rate.fps)
        self.warn(f"the video does not state its rate, so {rate} is assumed; set it with --raw-fps")

    def warn(self, doubt: str) -> None:
        self._doubts.append(f"Warning: {doubt}.")

    def notes(self) -> tuple[str, ...]:
        """One line of what was converted, then one for each remark or warning. They name no file."""
        lines = [f"Video converted: {', '.join(self._changes)}."] if self._changes else []
        lines += filter(None, [self._decoding.layers.note, *self._doubts])
        lines += self._metronome.notes(finished=self._finished)
        if self._finished and self._decoding.cut_short:
            played_s = float(self._metronome.tally.played * self.rate.stride / self.rate.fps)
            lines.append(f"Warning: the video is cut short; it plays as far as it goes, {played_s:.2f} s.")
        elif change := self._decoding.codec_change:
            lines.append(
                f"Warning: the video changes its codec {change}, so a few frames may be missing there."
            )
        elif self._decoding.damaged:
            lines.append("Warning: the video is damaged or cut short; it plays as far as it can be decoded.")
        return tuple(lines)

    def pictures(
        self, frames: Iterable[TimedFrame], from_s: float | None = None, skipped: int = 0
    ) -> Iterator[Picture]:
        """The pictures from that time on, but for the first `skipped`."""
        whole = self._progressive(frames)
        if from_s is not None:
            whole = showing_from(whole, from_s, 1 / float(self.rate.fps))
        beats = islice(self._metronome.beats(whole), skipped, None)
        for (_, orientation), run in groupby(beats, lambda frame: (_kind(frame), self._upright(frame))):
            yield from self._converted(run, orientation)
        self._finished = True

    def _upright(self, frame: av.VideoFrame) -> Orientation:
        """Each image has its own. A film may state it with its first frame only."""
        return Orientation.of(frame) if self._decoding.is_image else self._orientation

    def _progressive(self, frames: Iterable[TimedFrame]) -> Iterator[TimedFrame]:
        for (interlaced, _), run in groupby(
            frames, lambda timed: (timed[0].interlaced_frame, _kind(timed[0]))
        ):
            if interlaced:
                self.note("deinterlaced")
                yield from _deinterlaced(run)
            else:
                yield from run

    def _converted(self, frames: Iterator[av.VideoFrame], orientation: Orientation) -> Iterator[Picture]:
        """Frames of one kind."""
        first = next(frames)
        size, aspect = self._crop.size_of(first), self._first_aspect
        check_size(self._name, first.width, first.height)
        if first.format.name.startswith("yaf32"):  # FFmpeg's scaler would end the process
            raise InputError(f"{self._name}: its pictures cannot be converted from {first.format.name}")
        if orientation != self._orientation:
            self.note("each image turned upright as its own tag says")
        if orientation.extent(*size) != self._orientation.extent(*self._first_size):
            self.note("a size that changes midway fitted to the first")
        if size != self._first_size:
            aspect = _pixel_aspect(size, self._decoding.decoder.sample_aspect_ratio)
        placement = Placement(size, aspect, orientation, self.canvas)
        converter = ColourConverter(self._crop.apply(first), placement.scaled_size)
        previous = None
        for frame in chain([first], frames):
            if frame is not previous:
                picture, previous = placement.place(converter.convert(self._crop.apply(frame))), frame
                self.note(*converter.changes)
            yield picture


def _kind(frame: av.VideoFrame) -> tuple[object, ...]:
    return frame.width, frame.height, frame.format.name, frame.color_trc, frame.color_range


def _deinterlaced(frames: Iterator[TimedFrame]) -> Iterator[TimedFrame]:
    """One whole frame for each pair of fields. The filter looks a frame ahead, so times wait their turn."""
    first = next(frames)
    deinterlacer = Filter(first[0], "bwdif", "mode=send_frame")
    waiting: deque[tuple[float | None, float]] = deque()
    for frame, time_s, duration_s in chain([first], frames):
        waiting.append((time_s, duration_s))
        yield from ((whole, *waiting.popleft()) for whole in deinterlacer.feed(frame))
    yield from ((whole, *waiting.popleft()) for whole in deinterlacer.feed(None))


def _pixel_aspect(size: Size, stated: Fraction | None) -> Fraction:
    """The width of a pixel over its height."""
    aspect = Fraction(stated.numerator, stated.denominator) if stated else Fraction(1)
    # CIF and QCIF are nominally 12:11, but published figures are measured on their pixels as they are.
    return Fraction(1) if size in _RESEARCH_SIZES and 1 < aspect < 1.1 else aspect


def _fps(fps: Fraction) -> str:
    return f"{float(fps):.5g} fps"
