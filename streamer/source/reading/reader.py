"""Reads a video file of any kind, from its start or from any picture."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from itertools import chain
from pathlib import Path

import av

from layercast.errors import InputError
from streamer.source.converted import ConvertedVideo
from streamer.source.converting.conversion import Conversion
from streamer.source.converting.timing import Rate
from streamer.source.raw.doubts import sample_bytes
from streamer.source.raw.layout import RawFormat
from streamer.source.reading.container import ReadLimit, ends_mid_frame, open_file, open_film
from streamer.source.reading.decoding import Decoding, TimedFrame
from streamer.source.reading.seeking import MAX_SKIPPED_FRAMES, CannotSeek, frames_from_key

_NEAR_FRAMES = 8  # sooner decoded than sought


@contextmanager
def read_video(
    path: Path, name: str, max_height: int, raw: RawFormat | None, first: int = 0, fps: Fraction | None = None
) -> Iterator[ConvertedVideo]:
    """The film in the file, at most `max_height` high. Messages call the file `name`.

    Its pictures start at number `first`: exactly at a constant rate, and otherwise at that picture's time.
    Past the end there are none. Raises CannotSeek if getting there would take longer the longer the file.
    `fps` is for a file that does not state its rate.
    """
    with ExitStack() as passes:
        decoding = Decoding(passes.enter_context(open_film(path, name, raw)))
        frames = decoding.frames()
        opening = next(frames, None)
        if opening is None:
            raise InputError(f"{name} has no picture that can be decoded")
        frames = chain([opening], frames)
        with open_film(path, name, raw) as second_pass:
            rate, length_s = Decoding(second_pass).survey(opening[0].interlaced_frame, path.stat().st_size)
        rate_assumed = not decoding.states_rate and length_s * rate.fps > 1.5 and not fps
        if fps and not decoding.states_rate:
            rate, length_s = Rate(fps, constant=True), length_s * float(rate.fps / fps)
        from_s, skipped = None, first
        if first and raw:
            frames, skipped = _raw_frames(path, name, raw, first * rate.stride), 0
            passes.callback(frames.close)
        elif first * rate.stride > _NEAR_FRAMES and opening[1] is not None:
            limit, period_s = ReadLimit(), 1 / float(rate.fps)
            time_s = opening[1] + first * rate.stride * period_s
            sought = Decoding(passes.enter_context(open_film(path, name, raw, limit)))
            with suppress(CannotSeek):
                before_s = period_s if opening[0].interlaced_frame else 0  # deinterlacing looks back
                frames = frames_from_key(sought, limit, time_s - before_s, period_s)
                decoding, from_s, skipped = sought, time_s, 0
        if skipped * rate.stride > MAX_SKIPPED_FRAMES:
            raise CannotSeek

        conversion = Conversion(name, decoding, opening[0], rate, max_height)
        if raw:
            conversion.read_as_raw(raw, _raw_samples(path, name, raw))
        elif rate_assumed:
            conversion.note_assumed_rate()
        conversion.ends_mid_frame = ends_mid_frame(path, name, decoding.film.container.format.name)
        conversion.count = first
        pictures = conversion.pictures(frames, from_s, skipped)
        kept_fps = rate.fps / rate.stride
        expected_frames = max(1, round(length_s * kept_fps))
        try:
            yield ConvertedVideo(*conversion.canvas, kept_fps, expected_frames, pictures, conversion.notes)
        except av.FFmpegError as error:
            raise InputError(f"{name}: its pictures cannot be converted ({error.strerror})") from error


def _raw_frames(path: Path, name: str, raw: RawFormat, first: int) -> Generator[TimedFrame, None, None]:
    if (skip_bytes := first * raw.picture_bytes) < path.stat().st_size:
        with open_film(path, name, raw, skip_bytes=skip_bytes) as film:
            yield from Decoding(film).frames()


def _raw_samples(path: Path, name: str, raw: RawFormat) -> Iterator[bytes]:
    """From the start, and from the middle, since a film may begin in black."""
    with open_file(path, name) as file:
        for picture in (0, path.stat().st_size // raw.picture_bytes // 2):
            file.seek(picture * raw.picture_bytes)
            yield file.read(sample_bytes(raw))
