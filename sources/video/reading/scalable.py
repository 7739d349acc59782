"""Other people's scalable video, read as an ordinary one: its top layer where FFmpeg decodes that."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import cast

import av

from layercast.codec.codecs import av1_svc, vp9_svc
from layercast.codec.interface import DecodeError
from sources.video.reading.vp9_frames import Indexer

_LAYERED = {"vp9": vp9_svc.CODEC, "av1": av1_svc.CODEC}
_PACKETS_SEARCHED = 8
_START_CODE = re.compile(b"\0\0\1")
_SENDABLE = (
    "This is scalable video, and its top layer is used as the source; "
    "to send its own layers as they are, give its original with --reference."
)


class Layers:
    """Watches the packets of one stream. `note` says what was found."""

    def __init__(self, decoder: av.VideoCodecContext) -> None:
        self._codec = decoder.codec.canonical_name
        self._length_bytes = _length_bytes(self._codec, decoder.extradata or b"")
        self._searched = 0
        self._last_stamp: int | None = None
        self._stamps_repeat = False
        self.indexer = Indexer()
        self.note: str | None = None

    def decodable(self, packet: "av.Packet[av.VideoStream]") -> "av.Packet[av.VideoStream]":
        """The packet in a form in which FFmpeg finds all its layers."""
        if self._codec == "vp9" and len(data := self.indexer.indexed(bytes(packet))) != packet.size:
            original, packet = packet, cast("av.Packet[av.VideoStream]", av.Packet(data))
            for field in ("stream", "pts", "dts", "duration", "time_base", "is_keyframe"):
                if (value := getattr(original, field)) is not None:
                    setattr(packet, field, value)
        self._watch(packet)
        return packet

    def _watch(self, packet: "av.Packet[av.VideoStream]") -> None:
        self._stamps_repeat |= packet.pts is not None and packet.pts == self._last_stamp
        self._last_stamp = packet.pts
        if self.note or self._searched >= _PACKETS_SEARCHED:
            return
        self._searched += 1
        if self._codec in _LAYERED:
            with suppress(DecodeError):
                self.note = _SENDABLE if len(_LAYERED[self._codec].split(bytes(packet))) > 1 else None
        elif self._codec in ("h264", "hevc"):
            kinds = (_upper_layer(self._codec, header) for header in self._unit_headers(bytes(packet)))
            if kind := next(filter(None, kinds), None):
                self.note = f"Warning: this is {kind}, of which only the base layer is decoded."

    def top_frames(self, frames: Iterable[av.VideoFrame]) -> Iterator[av.VideoFrame]:
        """FFmpeg may give a frame for each layer of a picture, all with its time. Only the last is kept."""
        if self._codec not in _LAYERED:
            yield from frames
            return
        held = None
        for frame in frames:
            if held is not None:
                # Where packets share a time, that may be a fault of the clock: only growth shows a layer.
                same_time = frame.pts is not None and frame.pts == held.pts
                grows = frame.width > held.width and not frame.key_frame
                if same_time and (grows or not self._stamps_repeat):
                    frame.key_frame |= held.key_frame  # type: ignore[misc]  # PyAV's stub lacks the setter
                    self.note = _SENDABLE
                else:
                    yield held
            held = frame
        if held is not None:
            yield held

    def _unit_headers(self, data: bytes) -> Iterator[bytes]:
        """The first two bytes of each NAL unit."""
        if not self._length_bytes:
            yield from (data[code.end() : code.end() + 2] for code in _START_CODE.finditer(data))
            return
        position = 0
        while (start := position + self._length_bytes) < len(data):
            yield data[start : start + 2]
            position = start + int.from_bytes(data[position:start])


def _length_bytes(codec: str, extradata: bytes) -> int:
    """The size of the length before each NAL unit, as in MP4; 0 where start codes part them."""
    place = {"h264": 4, "hevc": 21}.get(codec)
    return (extradata[place] & 3) + 1 if place and len(extradata) > place and extradata[0] == 1 else 0


def _upper_layer(codec: str, header: bytes) -> str | None:
    if len(header) < 2:
        return None
    if codec == "hevc":  # six bits of nuh_layer_id
        return "HEVC with several layers (SHVC or MV-HEVC)" if int.from_bytes(header) >> 3 & 63 else None
    if header[0] & 31 != 20:  # a slice of an upper layer
        return None
    return "H.264/SVC" if header[1] & 0x80 else "H.264/MVC"
