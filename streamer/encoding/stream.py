"""An encoded video on disk: X.ivf, which any VP9 player shows, and X.gains.jsonl beside it.

The gains file has a line that describes the stream, then a line for each group: where it lies in the .ivf,
and the PSNR of each frame at each layer. Both files are written, and read, a group at a time.
"""

import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Annotated, TypeVar

import msgspec

from layercast.codec import ivf
from layercast.codec.bitstream import join_superframe, split_superframe
from layercast.codec.group import EncodedGroup
from layercast.codec.layers import LayerSpec
from layercast.codec.scaling import layer_shapes
from layercast.errors import InputError
from layercast.files.saving import naming_write_faults
from streamer.encoding.vp9.encoder import check_layers
from streamer.source.samples import SAMPLE_PREFIX

VERSION = 1
_AGAIN = "run `layercast encode` again"

_Count = Annotated[int, msgspec.Meta(gt=0)]
_Index = Annotated[int, msgspec.Meta(ge=0)]
_Line = TypeVar("_Line")


class StreamInfo(msgspec.Struct, frozen=True):
    source: str | None  # as given to open_clip
    source_sha256: str  # of its file; empty for the test picture
    width: _Count
    height: _Count
    fps: Fraction
    max_height: _Count  # open_clip's height
    raw_size: str | None
    raw_fps: float | None
    clip_frames: _Count
    group_frames: _Count
    layers: tuple[LayerSpec, ...]


class _Version(msgspec.Struct):
    version: int


class _HeaderLine(_Version):
    stream: StreamInfo


class _GroupLine(msgspec.Struct):
    first: _Index
    offset: _Index  # this, the size and the checksum are of its bytes in the .ivf
    size: _Count
    crc32: int
    psnr_db: Annotated[list[list[float]], msgspec.Meta(min_length=1)]


def gains_path(path: str | Path) -> Path:
    return Path(path).with_suffix(".gains.jsonl")


def is_stream(path: str | Path) -> bool:
    """Whether this is an .ivf with its gains. Without them it is a video like any other."""
    with suppress(OSError):
        return Path(path).suffix.lower() == ".ivf" and gains_path(path).is_file()
    return False


class StreamWriter:
    def __init__(self, path: str | Path, info: StreamInfo) -> None:
        self._path, self._info, self._frames = Path(path), info, 0
        stored = msgspec.structs.replace(info, source=_relative(info.source, self._path))
        with naming_write_faults(self._path), ExitStack() as files:
            self._video = files.enter_context(self._path.open("wb"))
            self._gains = files.enter_context(gains_path(path).open("wb"))
            self._video.write(self._file_header())
            self._write_line(_HeaderLine(VERSION, stored))
            self._files = files.pop_all()

    def add(self, first: int, group: EncodedGroup) -> None:
        pictures = [join_superframe(layer_frames) for layer_frames in zip(*group.data, strict=True)]
        data = ivf.join_chunks(pictures, self._frames)
        line = _GroupLine(first, self._video.tell(), len(data), zlib.crc32(data), group.psnr_db)
        with naming_write_faults(self._path):
            self._video.write(data)
            self._video.flush()  # so that no line ever names bytes that are not there
            self._write_line(line)
        self._frames += group.frames

    def close(self) -> None:
        with naming_write_faults(self._path), self._files:
            if not self._video.closed:
                self._video.seek(0)
                self._video.write(self._file_header())

    def _file_header(self) -> bytes:
        top = layer_shapes(self._info.layers, self._info.width, self._info.height)[-1]
        return ivf.file_header(top.width, top.height, self._info.fps, self._frames)

    def _write_line(self, line: msgspec.Struct) -> None:
        self._gains.write(msgspec.json.encode(line, enc_hook=str) + b"\n")
        self._gains.flush()


class StreamReader:
    """Holds no file open, so any thread may use it."""

    def __init__(self, path: str | Path) -> None:
        self._path, self._gains_path = Path(path), gains_path(path)
        self._lines: dict[tuple[int, int], tuple[int, int]] = {}  # each span's line number and offset
        with self._reading(), self._gains_path.open("rb") as gains:
            self.info = self._read_header(gains.readline())
            video_bytes, offset = self._path.stat().st_size, gains.tell()
            for number, text in enumerate(gains, 2):
                if text.strip():
                    line = self._parse(text, number, _GroupLine)
                    if line.offset + line.size > video_bytes:
                        raise InputError(f"{self._path} is cut short; {_AGAIN}")
                    self._lines[line.first, len(line.psnr_db[0])] = number, offset
                offset += len(text)
        if not self._lines:
            raise InputError(f"{self._gains_path} lists no group; {_AGAIN}")
        self.spans = list(self._lines)

    def group(self, first: int, frames: int) -> EncodedGroup:
        """The group of one of the `spans`."""
        if (first, frames) not in self._lines:
            raise InputError(f"{self._path} has no group of {frames} frames from frame {first}; {_AGAIN}")
        number, offset = self._lines[first, frames]
        with self._reading(), self._gains_path.open("rb") as gains, self._path.open("rb") as video:
            gains.seek(offset)
            line = self._parse(gains.readline(), number, _GroupLine)
            video.seek(line.offset)
            data = video.read(line.size)
        if zlib.crc32(data) == line.crc32:
            pictures = map(split_superframe, ivf.split_chunks(data))
            layers = [list(layer) for layer in zip(*pictures, strict=True)]
            expected = [frames] * len(self.info.layers)
            if list(map(len, layers)) == list(map(len, line.psnr_db)) == expected:
                return EncodedGroup(layers, line.psnr_db)
        raise InputError(
            f"{self._path} is not what {self._gains_path.name} line {number} describes; {_AGAIN}"
        )

    def _read_header(self, text: bytes) -> StreamInfo:
        text = text.removeprefix(b"\xef\xbb\xbf")
        if (version := self._parse(text, 1, _Version).version) != VERSION:
            raise InputError(f"{self._gains_path} is of version {version}, not {VERSION}; {_AGAIN}")
        info = self._parse(text, 1, _HeaderLine).stream
        try:
            check_layers(info.layers, info.width, info.height)
        except InputError as error:
            raise InputError(f"{self._gains_path} line 1: {error}") from error
        if info.source is not None and _is_file(info.source):
            return msgspec.structs.replace(info, source=str((self._path.parent / info.source).resolve()))
        return info

    def _parse(self, text: bytes, number: int, kind: type[_Line]) -> _Line:
        try:
            return msgspec.json.decode(text, type=kind, dec_hook=_frame_rate)
        except (msgspec.DecodeError, UnicodeError) as error:
            raise InputError(f"{self._gains_path} line {number} is damaged ({error}); {_AGAIN}") from error

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot read {error.filename or self._path}: {error.strerror}") from error


def _frame_rate(kind: type, text: object) -> Fraction:
    numerator, _, denominator = str(text).partition("/")
    if min(int(numerator), int(denominator or 1)) <= 0:
        raise ValueError("a frame rate must be above 0")
    return Fraction(int(numerator), int(denominator or 1))


def _is_file(source: str) -> bool:
    return not source.startswith(SAMPLE_PREFIX)


def _relative(source: str | None, stream: Path) -> str | None:
    """A file as seen from the stream's folder, so that the two can move together."""
    if source is None or not _is_file(source):
        return source
    path = Path(source).resolve()
    with suppress(ValueError):  # on Windows: they are on different drives
        path = Path(os.path.relpath(path, stream.parent.resolve()))
    return path.as_posix()
