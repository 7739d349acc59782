"""Decodes a video stream as far as it goes, and notices where it is damaged or cut short."""

import math
import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import dropwhile, groupby, islice
from typing import TypeAlias, cast

import av
from av.container import InputContainer
from av.format import Flags

from sources.video.converting.tally import FrameTally
from sources.video.converting.timing import (
    CLOCK_JUMP_S,
    FALLBACK_FPS,
    REORDER_DEPTH,
    Metronome,
    Rate,
    exact_rate,
    find_rate,
    with_times_in_order,
)
from sources.video.reading.ending import Ending
from sources.video.reading.scalable import Layers

_RATE_PACKETS = 600  # the rate is judged from the start alone, so that it does not depend on --seconds
_RATE_FRAMES = 50
_MOST_CLOCKLESS_FPS = 240  # a higher rate, with stamps that stand still, is only their unit
_MOST_PACKETS_A_PICTURE = 8  # its layers and hidden frames share its time
_CAMERA_POLL_S = 0.002
_UNKNOWN_AVI_FRAMES = 1 << 30  # what FFmpeg writes into a pipe
_EVEN_RECORDS = ("yuv4mpegpipe", "rawvideo")
_WITHOUT_SHOWING_TIMES = ("avi", "asf")  # these record only the order of decoding
_FIRST_HEADER = re.compile(
    rb"\0\0\x01(?:(?P<mpeg4>\xb0)|(?P<mpeg2video>\xb3)|(?P<hevc>\x40\x01\x0c)|(?P<h264>[\x27\x47\x67]))"
)

_Packet: TypeAlias = "av.Packet[av.VideoStream]"
TimedFrame = tuple[av.VideoFrame, float | None, float]  # with its time, if known, and duration in seconds


class Decoding:
    """One pass over a stream."""

    def __init__(
        self,
        film: av.VideoStream,
        keep_reading: Callable[[bool], bool] = lambda _: True,
        ending: Ending | None = None,
    ) -> None:
        """`keep_reading` is asked at each packet, and told whether it is one of the film's.

        `ending` has been shown the input's bytes.
        """
        self.film = film
        self._keep_reading, self._ending = keep_reading, ending
        self._container = cast(InputContainer, film.container)
        format_name = self._container.format.name
        self.is_image = format_name in ("mjpeg", "mpjpeg") or format_name.endswith("_pipe")
        self._untimed = _has(self._container, Flags.no_timestamps) or self.is_image
        self._clock_may_jump = _has(self._container, Flags.ts_discont)
        self.tick_s = float(film.time_base or 0)
        self._position_bytes = 0
        self._sought = self._ended = False
        self._stamps_ascend = True  # those of its packets, so far
        self.decoder = _decoder(film)
        self.layers = Layers(self.decoder)
        self.damaged = False
        self.cut_short = False
        self.codec_change: str | None = None
        self.trusts_length = True  # that of its header
        self.has_stray_end = False  # by `survey`: its earliest or latest stamp is far from the others
        self.has_no_clock = False  # by `survey`: neither its stamps nor its header give a rate

    @property
    def states_rate(self) -> bool:
        """Known once a frame has been decoded. Where it does not, FFmpeg makes one up."""
        return not self.is_image and not (self._untimed and not self.decoder.framerate)

    def metronome(
        self,
        rate: Rate,
        longest_hole_s: float | None = None,
        tally: FrameTally | None = None,
        *,
        live: bool = False,
    ) -> Metronome:
        longest_hole_s = longest_hole_s or (CLOCK_JUMP_S if self._clock_may_jump else math.inf)
        return Metronome(rate, max(longest_hole_s, 2 / float(rate.fps)), tally, live=live)

    def rehearse(self, rate: Rate) -> Metronome:
        """Use up this pass to find what would play if its packets decoded as their stamps say."""

        def timed() -> Iterator[tuple[None, float | None, float]]:
            packets = dropwhile(lambda packet: not packet.is_keyframe, self._first_packets(None))
            # Times of decoding are in order, and have their holes and jumps where those of showing have.
            for dts, alike in groupby((each for each in packets if not each.is_discard), lambda p: p.dts):
                durations_s = [(each.duration or 0) * self.tick_s for each in alike]
                time_s = None if dts is None or self._untimed else dts * self.tick_s
                is_one = time_s is not None and len(durations_s) <= _MOST_PACKETS_A_PICTURE
                yield from ((None, time_s, own_s) for own_s in durations_s[: 1 if is_one else None])

        metronome = self.metronome(rate)
        # Matroska has no such times, and after a stray stamp FFmpeg guesses them out of order.
        deque(metronome.beats(with_times_in_order(timed(), lambda: True), only_counts=True), maxlen=0)
        return metronome

    def survey(self, interlaced: bool, file_bytes: int) -> tuple[Rate, float]:
        """Use up this pass to find the rate and about how many seconds the file lasts, from its start."""
        if self._container.format.name in _EVEN_RECORDS:  # a header or an option is all their timing
            rate = find_rate([], self.tick_s, self.declared_rates())
            return rate, file_bytes // next(self._first_packets(1)).size / float(rate.fps)
        if interlaced:  # a packet may then hold half a frame
            stamps = [time_s for _, time_s, _ in islice(self.frames(), _RATE_FRAMES)]
        else:
            stamps = [self._time_s(packet) for packet in self._first_packets(_RATE_PACKETS)]
        times = sorted(time_s for time_s in stamps if time_s is not None)
        if len(times) < 0.95 * len(stamps):
            times = []
        settled = times[: _RATE_PACKETS - REORDER_DEPTH]  # frames between the last ones may be yet to come
        rate = find_rate(settled, self.tick_s, self.declared_rates())
        if len(times) > _MOST_PACKETS_A_PICTURE and times[0] == times[-1] and rate.fps > _MOST_CLOCKLESS_FPS:
            rate, times, self.has_no_clock = Rate(FALLBACK_FPS, constant=True), [], True
        seen_s = times[-1] - times[0] + 1 / float(rate.fps) if times else 0
        if len(times) > 2 and not self._clock_may_jump:
            ends = [
                (times[1] - times[0], times[2] - times[1]),
                (times[-1] - times[-2], times[-2] - times[-3]),
            ]
            self.has_stray_end = any(self.metronome(rate).is_stray_end(*gaps, math.inf) for gaps in ends)
        if not seen_s or self.has_stray_end or (self._clock_may_jump and rate.constant):
            seen_s = len(stamps) / float(rate.fps)
        by_size_s = seen_s if self._ended else seen_s * file_bytes / max(1, self._position_bytes)
        claimed_s = None if self.has_stray_end else self._claimed_s()
        doubtful = self._clock_may_jump and not by_size_s / 8 < (claimed_s or 0) < by_size_s * 8
        return rate, by_size_s if not claimed_s or doubtful or (self._ended and rate.constant) else claimed_s

    def declared_rates(self, codec_first: bool = False) -> list[Fraction]:
        stated = [self.film.guessed_rate, self.film.average_rate]
        if self._untimed or codec_first:
            stated.insert(0, self.decoder.framerate)
        return [exact_rate(fps.numerator / fps.denominator) for fps in stated if fps]

    def seek(self, time_s: float) -> None:
        """Make `frames` start near that time."""
        self._sought, self._ended = True, False
        self._container.seek(round(time_s / self.tick_s), stream=self.film)
        self.decoder.flush_buffers()

    def frames(self) -> Iterator[TimedFrame]:
        """Each frame that can be decoded."""
        frames = self.layers.top_frames(self._decoded())
        timed = ((frame, self._time_s(frame), (frame.duration or 0) * self.tick_s) for frame in frames)
        # A bare stream that was copied into a container has its B-frames stamped in the order of decoding.
        return with_times_in_order(timed, lambda: self._stamps_ascend and bool(self.decoder.has_b_frames))

    def _decoded(self) -> Iterator[av.VideoFrame]:
        started = False
        for packet in self._packets_to_decode():
            try:
                frames = [*self._follow_codec(packet), *self.decoder.decode(packet)]
            except av.FFmpegError:
                self.damaged |= started  # a recording may well begin between key frames
                continue
            for frame in frames:
                started = True
                self.damaged |= frame.is_corrupt
                yield frame

    def _follow_codec(self, packet: "_Packet | None") -> list[av.VideoFrame]:
        """A broadcast may go on in another codec, as when its sender is replaced. Gives the old rest."""
        if not (self._clock_may_jump and packet and packet.is_keyframe):
            return []
        name = _codec_of(bytes(packet))
        if name in (None, self.decoder.name) or self.decoder.name not in ("mpeg2video", "hevc", "h264"):
            return []
        self.codec_change = f"from {self.decoder.name} to {name}"
        old, self.decoder = self.decoder, _decoder(self.film, name)
        return old.decode(None)

    def _packets_to_decode(self) -> Iterator["_Packet | None"]:
        count, end_s, longest_s, last_stamp = 0, 0.0, 0.0, -math.inf
        for packet in self._packets():
            if not packet.size:  # an empty packet would end the decoder
                continue
            if (stamp := packet.dts if packet.pts is None else packet.pts) is not None:
                tick_s = float(packet.time_base or 0)
                end_s = max(end_s, (stamp + (packet.duration or 0)) * tick_s)
                longest_s = max(longest_s, (packet.duration or 0) * tick_s)
            if packet.stream_index == self.film.index:
                count += 1
                if stamp is not None:
                    self._stamps_ascend, last_stamp = self._stamps_ascend and stamp > last_stamp, stamp
                self.damaged |= packet.is_corrupt
                yield self.layers.decodable(packet)
                self.damaged |= self.layers.indexer.has_lost_frames or self.layers.indexer.has_junk
        self.cut_short = self.trusts_length and self._ends_early(count, end_s + longest_s)
        if self._ending and self._ended:
            self.cut_short |= self._ending.is_torn(self._container.format.name, self._position_bytes)
        yield None

    def _first_packets(self, count: int | None) -> Iterator[_Packet]:
        ours = (each for each in self._packets() if each.size and each.stream_index == self.film.index)
        return islice(ours, count)

    def _packets(self) -> Iterator[_Packet]:
        """The packets of every stream: the sound may outlast the picture in a file that is whole."""
        while not self._ended:
            try:
                for packet in self._container.demux():
                    if not self._keep_reading(packet.stream_index == self.film.index):
                        return
                    self._position_bytes = (packet.pos or self._position_bytes) + packet.size
                    yield cast(_Packet, packet)
            except av.BlockingIOError:  # a camera on macOS, between two frames
                if not self._keep_reading(False):
                    return
                time.sleep(_CAMERA_POLL_S)
                continue
            except av.FFmpegError:
                self.damaged = True
            except IndexError:  # PyAV, at the end of a file in which a stream appeared midway
                pass
            self._ended = True

    def _claimed_s(self) -> float | None:
        if self._untimed:
            return None
        if self.film.duration:
            return self.film.duration * self.tick_s
        return self._container.duration / av.time_base if self._container.duration else None

    def _ends_early(self, packets: int, end_s: float) -> bool:
        if self._container.format.name.startswith("mov"):  # its index lists every packet
            return not self._sought and packets < len(self.film.index_entries)
        is_avi = self._container.format.name == "avi"
        if is_avi and self.film.frames == _UNKNOWN_AVI_FRAMES:
            return False
        claimed_s = self.film.frames * self.tick_s if is_avi else None
        return not self._clock_may_jump and end_s + 0.1 < (claimed_s or self._claimed_s() or 0)

    def _time_s(self, item: "av.VideoFrame | _Packet") -> float | None:
        if self._untimed:
            return None
        stamp = item.dts if self._container.format.name in _WITHOUT_SHOWING_TIMES else item.pts
        return None if stamp is None else stamp * self.tick_s


def _has(container: InputContainer, flag: Flags) -> bool:
    return bool(container.format.flags & cast(int, flag.value))


def _codec_of(key_frame: bytes) -> str | None:
    """By the header that a broadcast repeats before its key frames."""
    found = _FIRST_HEADER.search(key_frame, 0, 100)
    return found and found.lastgroup


def _decoder(film: av.VideoStream, name: str | None = None) -> av.VideoCodecContext:
    decoder = film.codec_context
    tags = {key.lower(): value for key, value in film.metadata.items()}
    if tags.get("alpha_mode") == "1" and decoder.name in ("vp8", "vp9"):  # only libvpx reads WebM's alpha
        name = "libvpx" if decoder.name == "vp8" else "libvpx-vp9"
    if name:
        decoder = cast(av.VideoCodecContext, av.CodecContext.create(name, "r"))
    decoder.thread_count = 1  # with more, how damage is concealed depends on the computer
    decoder.options = {"flags": "+bitexact", "idct": "simple"}
    return decoder
