"""Decodes a video stream as far as it goes, and notices where it is damaged or cut short."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import TypeAlias, cast

import av
from av.container import InputContainer
from av.format import Flags

from streamer.source.timing import Metronome, Rate, exact_rate, find_rate

_RATE_PACKETS = 600  # the rate is judged from the start alone, so that it does not depend on --seconds
_RATE_FRAMES = 50
_REORDER_DEPTH = 16
_CLOCK_JUMP_S = 10
_WITHOUT_SHOWING_TIMES = ("avi", "asf")  # these record only the order of decoding

_Packet: TypeAlias = "av.Packet[av.VideoStream]"
TimedFrame = tuple[av.VideoFrame, float | None, float]  # with its time, if known, and duration in seconds


class Decoding:
    """One pass over a stream."""

    def __init__(self, film: av.VideoStream) -> None:
        self._film = film
        self._container = cast(InputContainer, film.container)
        self._untimed = _has(self._container, Flags.no_timestamps)
        self._clock_may_jump = _has(self._container, Flags.ts_discont)
        self._tick_s = float(film.time_base or 0)
        self.decoder = _decoder(film)
        self.damaged = False
        self.cut_short = False

    def duration_s(self) -> float | None:
        """The length that the file claims, unless its clock may jump."""
        if self._untimed or self._clock_may_jump:
            return None
        if self._film.duration:
            return self._film.duration * self._tick_s
        return self._container.duration / av.time_base if self._container.duration else None

    def metronome(self, rate: Rate) -> Metronome:
        return Metronome(rate, max(_CLOCK_JUMP_S, 2 / float(rate.fps)) if self._clock_may_jump else math.inf)

    def measure_rate(self, interlaced: bool) -> Rate:
        """Use up this pass to find the rate."""
        film = self._film
        stated = [film.guessed_rate, film.average_rate]
        if self._untimed:
            stated.insert(0, self.decoder.framerate)
            times: list[float] = []
        elif self._container.format.name == "yuv4mpegpipe":  # its header is all the timing that it has
            times = []
        else:
            times = self._first_times_s(interlaced)
        declared = [exact_rate(fps.numerator / fps.denominator) for fps in stated if fps]
        return find_rate(times, self._tick_s, declared)

    def count_packets(self, enough: int) -> int:
        """Use up this pass to find the length, without decoding."""
        return sum(1 for _ in self._first_packets(enough))

    def frames(self) -> Iterator[TimedFrame]:
        """Each frame that can be decoded."""
        started = False
        for packet in self._packets_to_decode():
            try:
                frames = self.decoder.decode(packet)
            except av.FFmpegError:
                self.damaged |= started  # a recording may well begin between key frames
                continue
            for frame in frames:
                started = True
                self.damaged |= frame.is_corrupt
                yield frame, self._time_s(frame), (frame.duration or 0) * self._tick_s

    def _packets_to_decode(self) -> Iterator["_Packet | None"]:
        count, end_s, longest_s = 0, 0.0, 0.0
        for packet in self._packets():
            if not packet.size:  # an empty packet would end the decoder
                continue
            if (stamp := packet.dts if packet.pts is None else packet.pts) is not None:
                tick_s = float(packet.time_base or 0)
                end_s = max(end_s, (stamp + (packet.duration or 0)) * tick_s)
                longest_s = max(longest_s, (packet.duration or 0) * tick_s)
            if packet.stream_index == self._film.index:
                count += 1
                self.damaged |= packet.is_corrupt
                yield packet
        self.cut_short = self._ends_early(count, end_s + longest_s)
        yield None

    def _first_times_s(self, interlaced: bool) -> list[float]:
        """When the first frames are shown; nothing if too few of them say."""
        if interlaced:  # a packet may then hold half a frame
            stamps = [time for _, time, _ in islice(self.frames(), _RATE_FRAMES)]
        else:
            stamps = [self._time_s(packet) for packet in self._first_packets(_RATE_PACKETS)]
        times = sorted(time for time in stamps if time is not None)
        if len(times) < 0.95 * len(stamps):
            return []
        return times[: _RATE_PACKETS - _REORDER_DEPTH]  # frames between the last ones may be yet to come

    def _first_packets(self, count: int) -> Iterator[_Packet]:
        ours = (each for each in self._packets() if each.size and each.stream_index == self._film.index)
        return islice(ours, count)

    def _packets(self) -> Iterator[_Packet]:
        """The packets of every stream: the sound may outlast the picture in a file that is whole."""
        try:
            yield from cast(Iterator[_Packet], self._container.demux())
        except av.FFmpegError:
            self.damaged = True
        except IndexError:  # PyAV, at the end of a file in which a stream appeared midway
            return

    def _ends_early(self, packets: int, end_s: float) -> bool:
        if self._container.format.name.startswith("mov"):  # its index lists every packet
            return packets < len(self._film.index_entries)
        claimed_s = self._film.frames * self._tick_s if self._container.format.name == "avi" else None
        return end_s + 0.1 < (claimed_s or self.duration_s() or 0)

    def _time_s(self, item: "av.VideoFrame | _Packet") -> float | None:
        if self._untimed:
            return None
        stamp = item.dts if self._container.format.name in _WITHOUT_SHOWING_TIMES else item.pts
        return None if stamp is None else stamp * self._tick_s


def _has(container: InputContainer, flag: Flags) -> bool:
    return bool(container.format.flags & cast(int, flag.value))


def _decoder(film: av.VideoStream) -> av.VideoCodecContext:
    decoder = film.codec_context
    tags = {key.lower(): value for key, value in film.metadata.items()}
    if tags.get("alpha_mode") == "1" and decoder.name in ("vp8", "vp9"):  # only libvpx reads WebM's alpha
        name = "libvpx" if decoder.name == "vp8" else "libvpx-vp9"
        decoder = cast(av.VideoCodecContext, av.CodecContext.create(name, "r"))
    decoder.thread_count = 1  # with more, how damage is concealed depends on the computer
    decoder.options = {"flags": "+bitexact", "idct": "simple"}
    return decoder
