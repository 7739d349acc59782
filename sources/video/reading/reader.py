"""Reads a stored video of any kind, from its start or from any picture."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain
from pathlib import Path

import av

from layercast.codec.picture import Picture
from layercast.errors import InputError
from sources.video.converted import ConvertedVideo
from sources.video.converting.conversion import Conversion
from sources.video.converting.geometry import MIN_SIDE
from sources.video.converting.timing import FALLBACK_FPS, Metronome, Rate
from sources.video.raw.layout import RawFormat
from sources.video.reading.container import ReadLimit, open_film
from sources.video.reading.decoding import Decoding, TimedFrame
from sources.video.reading.ending import Ending
from sources.video.reading.images import image_frames
from sources.video.reading.seeking import MAX_SKIPPED_FRAMES, CannotSeek, frames_from_key
from sources.video.reading.stored import StoredVideo

_NEAR_FRAMES = 8  # sooner decoded than sought

_Started = tuple[Conversion, Iterator[Picture], float]  # and about how many seconds the whole lasts


@contextmanager
def read_video(video: StoredVideo, max_height: int, first: int = 0) -> Iterator[ConvertedVideo]:
    """The film, at most `max_height` high.

    Its pictures start at number `first`: exactly at a constant rate, and otherwise at that picture's time.
    Past the end there are none. Raises CannotSeek if getting there would take longer the longer the file.
    """
    with ExitStack() as passes:
        start = _start_images if video.images else _start_film
        conversion, pictures, length_s = start(video, max_height, first, passes)
        fps = conversion.rate.fps / conversion.rate.stride
        expected_frames = max(1, round(length_s * fps))
        try:
            yield ConvertedVideo(*conversion.canvas, fps, expected_frames, pictures, conversion.notes)
        except av.FFmpegError as error:
            raise InputError(f"{video.name}: its pictures cannot be converted ({error.strerror})") from error


def rehearse(video: StoredVideo) -> Metronome:
    """What a run would play, by a film's time stamps. Without decoding, it may be a few frames off."""
    with ExitStack() as passes:
        rate = _start_film(video, MIN_SIDE, 0, passes)[0].rate
    with open_film(video.path, video.name, video.raw) as film:
        return Decoding(film).rehearse(rate)


def _start_images(video: StoredVideo, max_height: int, first: int, passes: ExitStack) -> _Started:
    assert video.images is not None
    files, rate = video.images.files, Rate(video.stated_fps or FALLBACK_FPS, constant=True)
    decoding = Decoding(passes.enter_context(open_film(video.path, str(video.path), None)))
    if not decoding.is_image:
        raise InputError(f"{video.name}: {video.path.name} is a video, and only images can be numbered")
    opening = next(image_frames(files, decoding.decoder))
    conversion = Conversion(video.name, decoding, opening, decoding.metronome(rate), max_height)
    conversion.note(f"{len(files):,} numbered images read at {float(rate.fps):.5g} fps")
    if video.images.warning:
        conversion.warn(video.images.warning)
    if not video.stated_fps:
        conversion.note_assumed_rate()
    frames = image_frames(files[first * rate.stride :], decoding.decoder)
    return conversion, conversion.pictures((frame, None, 0) for frame in frames), float(len(files) / rate.fps)


def _start_film(video: StoredVideo, max_height: int, first: int, passes: ExitStack) -> _Started:
    path, name, raw, fps = video.path, video.name, video.raw, video.stated_fps
    ending = Ending()
    decoding = Decoding(passes.enter_context(open_film(path, name, raw, ending=ending)), ending=ending)
    frames = decoding.frames()
    opening = next(frames, None)
    if opening is None:
        raise InputError(f"{name} has no picture that can be decoded")
    frames = chain([opening], frames)
    with open_film(path, name, raw) as second_pass:
        surveyed = Decoding(second_pass)
        rate, length_s = surveyed.survey(opening[0].interlaced_frame, path.stat().st_size)
    states_rate = decoding.states_rate and not surveyed.has_no_clock
    rate_assumed = not states_rate and length_s * rate.fps > 1.5 and not fps
    if fps and not states_rate:
        rate, length_s = Rate(fps, constant=True), length_s * float(rate.fps / fps)
    from_s, skipped = None, first
    if first and raw:
        frames, skipped = _raw_frames(path, name, raw, first * rate.stride), 0
        passes.callback(frames.close)
    elif first * rate.stride > _NEAR_FRAMES and opening[1] is not None and not surveyed.has_stray_end:
        limit, period_s = ReadLimit(), 1 / float(rate.fps)
        time_s = opening[1] + first * rate.stride * period_s
        sought = Decoding(passes.enter_context(open_film(path, name, raw, limit)))
        with suppress(CannotSeek):
            before_s = period_s if opening[0].interlaced_frame else 0  # deinterlacing looks back
            frames = frames_from_key(sought, limit, time_s - before_s, period_s)
            decoding, from_s, skipped = sought, time_s, 0
    if skipped * rate.stride > MAX_SKIPPED_FRAMES:
        raise CannotSeek

    conversion = Conversion(name, decoding, opening[0], decoding.metronome(rate), max_height)
    if raw:
        conversion.read_as_raw(raw, video.raw_doubt)
    elif rate_assumed:
        conversion.note_assumed_rate()
    return conversion, conversion.pictures(frames, from_s, skipped), length_s


def _raw_frames(path: Path, name: str, raw: RawFormat, first: int) -> Generator[TimedFrame, None, None]:
    if (skip_bytes := first * raw.picture_bytes) < path.stat().st_size:
        with open_film(path, name, raw, skip_bytes=skip_bytes) as film:
            yield from Decoding(film).frames()
