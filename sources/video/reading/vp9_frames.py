"""Finds where the frames of a VP9 packet end, which shows only when they are decoded.

pion and Janus join a picture's layers with no superframe index. FFmpeg then decodes the first, and ignores
the rest as it ignores junk. libvpx goes on to the next frame, and lets a "decryptor" supply each byte that
it reads. Ours copies the bytes, and notes where it was asked for them.
"""

import ctypes
import weakref
from contextlib import suppress
from ctypes import CFUNCTYPE, PYFUNCTYPE, byref, c_int, c_long, c_uint, c_void_p
from itertools import pairwise

from layercast.codec.interface import DecodeError
from layercast.codec.vp9_header import BUFFERS, read_header
from layercast.codec.vp9_rewriting import pack_frames, unpack_frames
from layercast.errors import RunError
from sources.encoding.vp9.libvpx import DECODER_ABI_VERSION, REINSTALL, Context, Control, library
from sources.video.reading.container import MAX_PIXELS

# libvpx asks for a header at once, for coded data up to 9 bytes at a time, and between frames for one.
_MOST_CODED_BYTES = 9
_PADDING = bytes(32)  # so that the end of a packet makes no request shorter
_FLUSH_BYTES = 4  # an encoder may end a frame with this many that no decoder needs
_SHOW_AGAIN = b"\x88"  # a whole frame, which changes nothing

_Decryptor = CFUNCTYPE(None, c_void_p, c_void_p, c_void_p, c_int)
# It keeps the GIL, or each of the many requests would wait for it.
_Decode = PYFUNCTYPE(c_int, c_void_p, c_void_p, c_uint, c_void_p, c_long)


class FrameFinder:
    """Must be given every packet from a key frame on."""

    def __init__(self) -> None:
        vpx, self._context = library(), Context()
        if vpx.vpx_codec_dec_init_ver(self._context, vpx.vpx_codec_vp9_dx(), None, 0, DECODER_ABI_VERSION):
            raise RunError(f"the VP9 decoder of this PyAV's libvpx cannot be used; {REINSTALL}")
        weakref.finalize(self, vpx.vpx_codec_destroy, self._context)
        self._decode = _Decode(("vpx_codec_decode", vpx))
        self.failed = False  # libvpx has refused a frame, and finds none until the next key frame

    def spare_bytes(self, frame: bytes) -> int:
        """Those after the end of the first frame."""
        spans = self.spans(frame)
        spare = len(frame) - spans[0][1] if spans else 0
        return spare if spare > _FLUSH_BYTES or len(spans) > 1 else 0

    def spans(self, data: bytes) -> list[tuple[int, int]]:
        """The start and end of each frame in bytes that have no index."""
        if not _starts_frame(data, 0):
            return []
        buffer = ctypes.create_string_buffer(data + _PADDING)
        base, memmove = ctypes.addressof(buffer), ctypes.memmove
        spans, next_byte, in_junk = [[0, len(data)]], 0, False

        def supply(_: int, source: int, target: int, count: int) -> None:
            nonlocal next_byte, in_junk
            memmove(target, b"\0" if in_junk and count == 1 else source, count)
            if count == 1:  # the last unbroken run of these starts where the frame ends
                if source != next_byte and not in_junk:
                    spans[-1][1] = min(source - base, len(data))
                next_byte = source + 1
                return
            next_byte = 0
            if count > _MOST_CODED_BYTES and (start := source - base):
                if in_junk := not _starts_frame(data, start):  # an error would cost the frames that follow
                    memmove(target, _SHOW_AGAIN, 1)
                else:
                    spans.append([start, len(data)])

        decryptor = _Decryptor(supply)
        setting = (c_void_p * 2)(ctypes.cast(decryptor, c_void_p))
        library().vpx_codec_control_(self._context, Control.SET_DECRYPTOR, setting)
        if self._decode(byref(self._context), buffer, len(buffer), None, 0):
            self.failed = True
            spans.pop()
        return [(start, end) for start, end in spans]


class Indexer:
    """Gives a packet of several frames the index that it lacks.

    That takes a decoding pass. So after the first picture it goes on only in streams that may need it:
    error-resilient ones, as WebRTC's layers are, whose writer has not shown that it keeps frames apart.
    """

    def __init__(self) -> None:
        self._finder: FrameFinder | None = None
        self._joins_frames = self._is_done = False
        self.has_junk = False  # after frames that are joined, where it may be a damaged layer

    @property
    def has_lost_frames(self) -> bool:
        return self._joins_frames and self._finder is not None and self._finder.failed

    def indexed(self, packet: bytes) -> bytes:
        if self._is_done or not packet:
            return packet
        with suppress(DecodeError):  # whoever decodes it names the damage
            header, frames = read_header(packet, [(0, 0)] * BUFFERS), unpack_frames(packet)
            if self._finder is None and not header.key:
                return packet
            self._finder = self._finder or FrameFinder()
            parts = []
            for frame in frames:
                spans = self._finder.spans(frame)
                parts += _cut(frame, spans)
                self._joins_frames |= len(spans) > 1
                self.has_junk |= self._joins_frames and any(
                    frame[spans[-1][1] + _FLUSH_BYTES if spans else 0 :]
                )
            self._is_done = not self._joins_frames and (len(frames) > 1 or not header.error_resilient)
            return pack_frames(parts) if len(parts) > len(frames) else packet
        return packet


def _cut(data: bytes, spans: list[tuple[int, int]]) -> list[bytes]:
    """What lies between frames stays with the one before."""
    return [data[start:end] for start, end in pairwise([0, *(start for start, _ in spans[1:]), len(data)])]


def _starts_frame(data: bytes, start: int) -> bool:
    try:
        width, height = read_header(data[start:], [(0, 0)] * BUFFERS).size
    except DecodeError:
        return False
    return data[start] >> 4 == data[0] >> 4 and width * height <= MAX_PIXELS  # the same profile
