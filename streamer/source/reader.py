"""Turns a video file of any kind into pictures of one size and rate, and keeps a list of what that took."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from itertools import chain, groupby, islice
from pathlib import Path

import av

from layercast.codec.picture import Picture
from layercast.errors import InputError
from streamer.source.colour import ColourConverter
from streamer.source.container import ReadLimit, check_size, ends_mid_frame, open_film
from streamer.source.converted import ConvertedVideo
from streamer.source.decoding import Decoding, TimedFrame
from streamer.source.filters import Filter
from streamer.source.geometry import Orientation, Placement, Size, canvas_size
from streamer.source.raw import RawFormat
from streamer.source.seeking import MAX_SKIPPED_FRAMES, CannotSeek, frames_from_key, showing_from
from streamer.source.timing import Rate

_NEAR_FRAMES = 8  # sooner decoded than sought
_RESEARCH_SIZES = ((176, 144), (352, 288))


@contextmanager
def read_video(
    path: Path, name: str, max_height: int, raw: RawFormat | None, first: int = 0
) -> Iterator[ConvertedVideo]:
    """The film in the file, at most `max_height` high. Messages call the file `name`.

    Its pictures start at number `first`: exactly at a constant rate, and otherwise at that picture's time.
    Past the end there are none. Raises CannotSeek if getting there would take longer the longer the file.
    """
    with ExitStack() as passes:
        film = passes.enter_context(open_film(path, name, raw))
        decoding = Decoding(film)
        frames = decoding.frames()
        opening = next(frames, None)
        if opening is None:
            raise InputError(f"{name} has no picture that can be decoded")
        with open_film(path, name, raw) as second_pass:
            rate, length_s = Decoding(second_pass).survey(opening[0].interlaced_frame, path.stat().st_size)
        fps, period_s = rate.fps / rate.stride, 1 / float(rate.fps)
        frames, from_s, skipped = chain([opening], frames), None, first
        if first and raw:
            skip_bytes = first * rate.stride * (path.stat().st_size // raw.frames)
            skipped, frames = 0, iter(())
            if first * rate.stride < raw.frames:
                frames = Decoding(passes.enter_context(open_film(path, name, raw, None, skip_bytes))).frames()
        elif first * rate.stride > _NEAR_FRAMES and opening[1] is not None:
            limit, time_s = ReadLimit(), opening[1] + float(first / fps)
            sought = Decoding(passes.enter_context(open_film(path, name, raw, limit)))
            with suppress(CannotSeek):
                before_s = period_s if opening[0].interlaced_frame else 0  # deinterlacing looks back
                frames = frames_from_key(sought, limit, time_s - before_s, period_s)
                decoding, from_s, skipped = sought, time_s, 0
        if skipped * rate.stride > MAX_SKIPPED_FRAMES:
            raise CannotSeek

        conversion = _Conversion(name, film, decoding, opening[0], rate, max_height)
        if raw:
            conversion.note(f"read as raw I420 of {raw.width}x{raw.height} at {_fps(raw.fps)}")
        if raw and raw.fps_assumed:
            conversion.note("the rate is assumed (set it with --raw-fps)")
        conversion.ends_mid_frame = ends_mid_frame(path, name, film.container.format.name)
        conversion.count = first
        pictures = conversion.pictures(frames, from_s, skipped)
        expected_frames = max(1, round(length_s * fps))
        try:
            yield ConvertedVideo(*conversion.canvas, fps, expected_frames, pictures, conversion.notes)
        except av.FFmpegError as error:
            raise InputError(f"{name}: its pictures cannot be converted ({error.strerror})") from error


class _Conversion:
    """Deinterlaces, evens out the rate, converts and scales, then turns upright."""

    def __init__(
        self,
        name: str,
        film: av.VideoStream,
        decoding: Decoding,
        first: av.VideoFrame,
        rate: Rate,
        max_height: int,
    ) -> None:
        self._name = name
        self._decoding = decoding
        self._rate = rate
        self._metronome = decoding.metronome(rate)
        self._changes: list[str] = []
        self.count = 0
        self._finished = False
        self.ends_mid_frame = False

        self._first_size = (first.width, first.height)
        self._first_aspect = _pixel_aspect(self._first_size, film.sample_aspect_ratio)
        self._orientation = Orientation.of(first)
        shown = self._orientation.extent(float(first.width * self._first_aspect), first.height)
        self.canvas = canvas_size(shown, max_height)

        if (streams := len(film.container.streams.video)) > 1:
            self.note(f"video stream {film.container.streams.video.index(film) + 1} of {streams} used")
        if self._orientation.extent(*self._first_size) != self.canvas:
            self.note(f"{first.width}x{first.height} to {self.canvas[0]}x{self.canvas[1]}")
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

    def notes(self) -> tuple[str, ...]:
        """One line of what was converted, and one of warning. The cache keeps them, so they name no file."""
        changes = self._changes.copy()
        if self._rate.constant and self._metronome.adjusted:
            changes.append(f"frames repeated or dropped to keep a steady rate: {self._metronome.adjusted}")
        lines = [f"Video converted: {', '.join(changes)}."] if changes else []
        if self._finished and (self._decoding.cut_short or self.ends_mid_frame):
            played_s = float(self.count * self._rate.stride / self._rate.fps)
            lines.append(f"Warning: the video is cut short; it plays as far as it goes, {played_s:.2f} s.")
        elif self._decoding.damaged:
            lines.append("Warning: the video is damaged or cut short; it plays as far as it can be decoded.")
        return tuple(lines)

    def pictures(
        self, frames: Iterable[TimedFrame], from_s: float | None = None, skipped: int = 0
    ) -> Iterator[Picture]:
        """The pictures from that time on, but for the first `skipped`."""
        whole, stride = self._progressive(frames), self._rate.stride
        if from_s is not None:
            whole = showing_from(whole, from_s, 1 / float(self._rate.fps))
        beats = islice(self._metronome.beats(whole), skipped * stride, None, stride)
        for _, run in groupby(beats, _kind):
            yield from self._converted(run)
        self._finished = True

    def _progressive(self, frames: Iterable[TimedFrame]) -> Iterator[TimedFrame]:
        for (interlaced, _), run in groupby(
            frames, lambda timed: (timed[0].interlaced_frame, _kind(timed[0]))
        ):
            if interlaced:
                self.note("deinterlaced")
                yield from _deinterlaced(run)
            else:
                yield from run

    def _converted(self, frames: Iterator[av.VideoFrame]) -> Iterator[Picture]:
        """Frames of one kind."""
        first = next(frames)
        size, aspect = (first.width, first.height), self._first_aspect
        check_size(self._name, *size)
        if size != self._first_size:
            self.note("a size that changes midway fitted to the first")
            aspect = _pixel_aspect(size, self._decoding.decoder.sample_aspect_ratio)
        placement = Placement(size, aspect, self._orientation, self.canvas)
        converter = ColourConverter(first, placement.scaled_size)
        previous = None
        for frame in chain([first], frames):
            if frame is not previous:
                picture, previous = placement.place(converter.convert(frame)), frame
                self.note(*converter.changes)
            self.count += 1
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
