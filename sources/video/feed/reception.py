"""One connection's pictures, converted as a file's are. There is one pass, so the rate is judged quickly."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import chain, pairwise
from statistics import median_low

from av.stream import Discard

from layercast.codec.picture import Picture
from layercast.errors import InputError
from sources.video.converting.conversion import Conversion
from sources.video.converting.geometry import Size
from sources.video.converting.tally import FrameTally
from sources.video.converting.timing import Rate, exact_rate, find_rate
from sources.video.feed.connection import FeedConnection
from sources.video.raw.doubts import doubt_about
from sources.video.reading.container import main_stream
from sources.video.reading.decoding import Decoding, TimedFrame

_PROBE_S = 0.3
_PROBE_FRAMES = (3, 40)  # at least, and at most
_LEAST_VARIABLE_FPS = Fraction(30)  # its first moments may be its stillest
_LONGEST_HOLE_S = 1.0  # in a sender that cannot wait, a longer one is a stall, which the pacing has filled


class Reception:
    """Reads until the size and rate are known. With `fitted_to`, the pictures get that size and rate."""

    def __init__(
        self,
        connection: FeedConnection,
        name: str,
        max_height: int,
        stated_fps: Fraction | None,
        fitted_to: tuple[Size, Fraction] | None,
        keep_reading: Callable[[bool], bool],
        tally: FrameTally,
    ) -> None:
        film = main_stream(connection.container, name, connection.raw)
        for stream in connection.container.streams:
            if stream is not film and connection.recorded:  # or a web server is asked for each in turn
                stream.discard = Discard.all
        decoding = Decoding(film, keep_reading, connection.ending)
        decoding.trusts_length = connection.recorded  # a sender can only guess it beforehand
        frames = decoding.frames()
        first_frames = _first_frames(frames)
        if not first_frames:
            is_mp4 = connection.container.format.name.startswith("mov") and not connection.recorded
            advice = "; an MP4 with its index at the end cannot be read as it comes, so give the file itself"
            raise InputError(f"{name} has no picture that can be decoded{advice if is_mp4 else ''}")
        frames = chain(first_frames, frames)
        rate = _rate(decoding, [time_s for _, time_s, _ in first_frames if time_s is not None])
        if stated_fps and (stated_fps != rate.fps or not decoding.states_rate):
            rate = Rate(stated_fps, constant=not decoding.states_rate)
        canvas, self.fps = fitted_to or (None, rate.fps / rate.stride)
        if self.fps != rate.fps / rate.stride:
            rate = Rate(self.fps, constant=False)
        longest_hole_s = None if connection.waits else _LONGEST_HOLE_S
        metronome = decoding.metronome(rate, longest_hole_s, tally, live=not connection.recorded)
        self.conversion = Conversion(name, decoding, first_frames[0][0], metronome, max_height, canvas)
        if connection.raw:
            self.conversion.read_as_raw(connection.raw, doubt_about(connection.raw, connection.first_bytes()))
        elif not decoding.states_rate and not stated_fps:
            self.conversion.note_assumed_rate()
        self.pictures: Iterator[Picture] = self.conversion.pictures(frames)


def _first_frames(frames: Iterator[TimedFrame]) -> list[TimedFrame]:
    first: list[TimedFrame] = []
    for timed in frames:
        first.append(timed)
        start_s, now_s = first[0][1], timed[1]
        enough = start_s is None or now_s is None or now_s - start_s >= _PROBE_S
        if len(first) >= _PROBE_FRAMES[0 if enough else 1]:
            break
    return first


def _rate(decoding: Decoding, times_s: list[float]) -> Rate:
    declared = decoding.declared_rates(codec_first=True)
    gaps_s = [after - before for before, after in pairwise(times_s) if after > before]
    if not gaps_s:
        return find_rate([], decoding.tick_s, declared)
    typical_fps = 1 / median_low(gaps_s)
    if (ntsc := exact_rate(typical_fps)).denominator == 1001:
        declared.insert(0, ntsc)
    rate = find_rate(times_s, decoding.tick_s, declared)
    # Among so few frames, one hole or a little jitter looks like a variable rate.
    usual = (Rate(fps, constant=True) for fps in declared if abs(fps / typical_fps - 1) < 0.04)
    rate = rate if rate.constant and rate.fps in declared else next(usual, rate)
    return rate if rate.constant else Rate(max(rate.fps, _LEAST_VARIABLE_FPS), constant=False)
