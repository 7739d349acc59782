"""The coded pictures of an IVF, WebM or MP4 file, in order, and whether the file is whole."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO, cast

import av
from av.container import InputContainer

from layercast.codec import ivf
from layercast.errors import InputError
from sources.video.reading.container import open_file, open_film, unreadable

_IVF_CODES = {b"VP90": "vp9", b"AV01": "av1"}
_SCALABLE_FORMS = {"h264": ("H.264", "H.264/SVC"), "hevc": ("HEVC", "SHVC")}
_EBML, _SEGMENT = b"\x1a\x45\xdf\xa3", b"\x18\x53\x80\x67"


class OtherCodec(InputError):
    """The file is a video, but neither VP9 nor AV1."""


@dataclass(frozen=True)
class CodedTrack:
    syntax: str  # "vp9" or "av1"
    tick_s: Fraction
    declared_fps: list[Fraction]  # what headers claim, which may be anything
    # Each picture's time in ticks, and its bytes. Raises EOFError where the file is cut short.
    packets: Iterator[tuple[int, bytes]]


@contextmanager
def open_track(path: Path) -> Iterator[CodedTrack]:
    name = str(path)
    try:
        with open_file(path, name) as file:
            start = file.read(256)
            file.seek(0)
            # FFmpeg passes over a cut in an IVF file without a word.
            if start.startswith(ivf.SIGNATURE) and start[8:12] in _IVF_CODES:
                yield _ivf_track(file)
                return
        with open_film(path, name, None) as film:
            syntax = film.codec_context.codec.canonical_name
            if syntax not in _IVF_CODES.values():
                raise OtherCodec(_refusal(name, syntax))
            rates = [Fraction(rate) for rate in (film.average_rate, film.guessed_rate) if rate]
            whole = _matroska_bytes(start) <= path.stat().st_size
            yield CodedTrack(syntax, Fraction(film.time_base or 0), rates, _film_packets(film, whole))
    except OSError as error:
        raise unreadable(name, error) from None


def _refusal(name: str, syntax: str) -> str:
    rule = "only VP9 and AV1 streams can be sent as they are"
    if syntax not in _SCALABLE_FORMS:
        return f"{name} is {syntax} video, and {rule}; leave out --reference to encode it"
    plain, scalable = _SCALABLE_FORMS[syntax]
    return (
        f"{name} is {plain}, and {rule}: FFmpeg cannot decode the upper layers of {scalable}. "
        "Leave out --reference to encode its base layer like any video"
    )


def _ivf_track(file: BinaryIO) -> CodedTrack:
    header = ivf.read_file_header(file)

    def packets() -> Iterator[tuple[int, bytes]]:
        count = first = last = 0
        for count, (last, data) in enumerate(ivf.read_chunks(file), 1):
            first = last if count == 1 else first
            yield last, data
        # Some writers count each layer's frame, so only a length that is no multiple shows a cut.
        if last - first == count - 1 and header.length > last + 1 and header.length % count:
            raise EOFError

    return CodedTrack(
        _IVF_CODES[header.code], header.tick_s, [1 / header.tick_s] if header.tick_s else [], packets()
    )


def _film_packets(film: av.VideoStream, whole: bool) -> Iterator[tuple[int, bytes]]:
    count = 0
    try:
        for packet in cast(InputContainer, film.container).demux(film):
            if packet.is_corrupt:
                raise EOFError
            if packet.size:
                count += 1
                yield packet.pts or 0, bytes(packet)
    except av.FFmpegError:
        raise EOFError from None
    if not whole or count < film.frames:
        raise EOFError


def _matroska_bytes(start: bytes) -> int:
    """The length that a Matroska file claims; 0 for any other, or for one written without a known end."""
    at = start.find(_SEGMENT) + len(_SEGMENT)
    if not start.startswith(_EBML) or not len(_SEGMENT) <= at < len(start) or not start[at]:
        return 0
    width = 9 - start[at].bit_length()
    unknown = (1 << 7 * width) - 1
    size = int.from_bytes(start[at : at + width]) & unknown
    return 0 if size == unknown else at + width + size
