"""An encoded video on disk: X.ivf, and X.gains.jsonl beside it.

The gains file has a line that describes the stream, then a line for each group: where it lies in the .ivf,
and the PSNR of each frame at each layer. Both files are written, and read, a group at a time.
"""

import io
import os
import zlib
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Final, Literal, TypeVar

import msgspec

from layercast.codec import ivf
from layercast.codec.group import EncodedGroup
from layercast.codec.interface import SKIPPED, DecodeError, codec_named, codec_names
from layercast.codec.layers import LayerSpec
from layercast.codec.scaling import layer_shapes
from layercast.errors import InputError
from layercast.files.locations import relative_name
from layercast.files.saving import naming_write_faults
from layercast.model.timeline import Timeline
from layercast.scenario.sources import is_feed
from sources.encoding.vp9.encoder import check_layers
from sources.video.samples import SAMPLE_PREFIX

VERSION = 3
_HEADER_ROOM = 24  # spaces after the first line, for its `clip_frames`, which may be learned later
_AGAIN = "run `layercast encode` again"

_Count = Annotated[int, msgspec.Meta(gt=0)]
_Index = Annotated[int, msgspec.Meta(ge=0)]
_Line = TypeVar("_Line")
LAYERS_BY_GROUP: Final = "adaptive"  # the format's word for it, wherever each group names its own layers


class StreamInfo(msgspec.Struct, frozen=True):
    source: str | None  # as given to open_clip
    source_sha256: str  # of its file; empty if it has none, or one too large to wait for
    width: _Count
    height: _Count
    fps: Fraction
    max_height: _Count  # open_clip's height
    raw_size: str | None
    raw_fps: float | None
    clip_frames: _Count | None  # after which the groups repeat; None if they never did
    group_frames: _Count
    layers: tuple[LayerSpec, ...] | Literal["adaptive"]
    codec: str = "vp9"
    raw_format: str | None = None
    numbered_from: _Index | None = None  # if imported: the frame of its source that its first pairs with
    own_fps: Fraction | msgspec.UnsetType = msgspec.UNSET  # of its source, if that was played at another rate
    key_frames: _Count | msgspec.UnsetType = msgspec.UNSET


class _Version(msgspec.Struct):
    version: int


class _HeaderLine(_Version):
    stream: StreamInfo


class _GroupLine(msgspec.Struct, omit_defaults=True):
    first: _Index
    offset: _Index  # this, the size and the checksum are of its bytes in the .ivf
    size: _Count
    crc32: int
    psnr_db: Annotated[list[list[float]], msgspec.Meta(min_length=1)]
    layers: tuple[LayerSpec, ...] | None = None  # if the stream's are LAYERS_BY_GROUP
    codec: str | None = None  # if not the stream's
    skipped: list[tuple[_Index, _Index]] = []  # each frame and layer that an imported stream has no bytes for
    min_layers: _Index = 0
    is_key: bool = True
    quota_bytes: tuple[_Count, ...] = ()


def gains_path(path: str | Path) -> Path:
    return Path(path).with_suffix(".gains.jsonl")


def is_stream(path: str | Path) -> bool:
    """Whether this is an .ivf with its gains. Without them it is a video like any other."""
    with suppress(OSError):
        return Path(path).suffix.lower() == ".ivf" and gains_path(path).is_file()
    return False


class StreamWriter:
    """Stores each different group once. Both files open whenever the writing stops."""

    def __init__(self, path: str | Path, info: StreamInfo) -> None:
        self._path, self._frames = Path(path), 0
        self._info = msgspec.structs.replace(info, source=_relative(info.source, self._path))
        self._codec = codec_named(info.codec)
        self._stored: set[tuple[int, int]] = set()
        self._header_bytes = len(self._header_line()) + _HEADER_ROOM
        with naming_write_faults(self._path), ExitStack() as files:
            self._video = files.enter_context(self._path.open("wb"))
            self._gains = files.enter_context(gains_path(path).open("wb"))
            self._write_headers()
            self._files = files.pop_all()

    def add(self, first: int, group: EncodedGroup, clip_frames: int | None) -> None:
        """`first` counts the run's frames."""
        if clip_frames is not None:
            first %= clip_frames
        with naming_write_faults(self._path):
            if clip_frames != self._info.clip_frames:
                self._info = msgspec.structs.replace(self._info, clip_frames=clip_frames)
                self._write_headers()
            if (first, group.frames) in self._stored:
                return
            pictures, skipped = _joined(group)
            data = ivf.join_chunks(pictures, self._frames)
            layers = group.layers if self._info.layers == LAYERS_BY_GROUP else None
            codec = None if group.codec == self._info.codec else group.codec
            place = first, self._video.tell(), len(data), zlib.crc32(data)
            line = _GroupLine(
                *place,
                group.psnr_db,
                layers,
                codec,
                skipped,
                group.min_layers,
                group.is_key,
                group.quota_bytes,
            )
            self._video.write(data)
            self._video.flush()  # so that no line ever names bytes that are not there
            self._gains.write(msgspec.json.encode(line) + b"\n")
            self._gains.flush()
        self._stored.add((first, group.frames))
        self._frames += group.frames

    def close(self) -> None:
        with naming_write_faults(self._path), self._files:
            if not self._video.closed:
                self._write_headers()

    def _header_line(self) -> bytes:
        return msgspec.json.encode(_HeaderLine(VERSION, self._info), enc_hook=str)

    def _write_headers(self) -> None:
        info = self._info
        width, height = info.width, info.height
        if info.layers != LAYERS_BY_GROUP:
            width, height, _ = layer_shapes(info.layers, width, height)[-1]
        for file, header in (
            (self._video, ivf.file_header(width, height, info.fps, self._frames, self._codec.ivf_code)),
            (self._gains, self._header_line().ljust(self._header_bytes) + b"\n"),
        ):
            file.seek(0)
            file.write(header)
            file.seek(0, os.SEEK_END)


class StreamReader:
    """Holds no file open, so any thread may use it."""

    def __init__(self, path: str | Path) -> None:
        self.name = str(path)
        self._path, self._gains_path = Path(path), gains_path(path)
        self._lines: dict[tuple[int, int], tuple[int, int]] = {}  # each span's line number and offset
        self._keys: list[int] = []  # the frames at which a group needs no earlier one
        self.is_chained = False
        with self._reading(), self._gains_path.open("rb") as gains:
            self.info = self._read_header(gains.readline())
            video_bytes, offset = self._path.stat().st_size, gains.tell()
            for number, text in enumerate(gains, 2):
                if text.strip():
                    line = self._parse(text, number, _GroupLine)
                    if line.offset + line.size > video_bytes:
                        raise InputError(f"{self._path} is cut short; {_AGAIN}")
                    self._lines[line.first, len(line.psnr_db[0])] = number, offset
                    self._keys += [line.first] * line.is_key
                    self.is_chained |= bool(line.quota_bytes)
                offset += len(text)
        if not self._lines:
            raise InputError(f"{self._gains_path} lists no group; {_AGAIN}")
        self.spans = list(self._lines)
        self.frames_from = dict(self.spans[::-1])  # by a group's first frame; of two, the first stored
        self._keys.sort()
        end = max(first + frames for first, frames in self.spans)
        self.frames = max(1, min(end, self.info.clip_frames or end))  # of one pass

    def has(self, first: int, frames: int) -> bool:
        return (first, frames) in self._lines

    def key_before(self, frame: int) -> int:
        return self._keys[bisect_right(self._keys, frame) - 1] if self._keys else 0

    def groups_between(self, first: int, end: int) -> Iterator[EncodedGroup]:
        """Raises InputError at one that it lacks."""
        while first < end:
            yield (group := self.group(first, self.frames_from.get(first, self.info.group_frames)))
            first += group.frames

    def group_lengths(self) -> list[int]:
        """Of one pass. An adaptive stream is as its run was, with the loops of that run's video."""
        usual = self.info.group_frames
        if self.info.layers != LAYERS_BY_GROUP:
            return [frames for _, frames in Timeline(self.frames, usual, None).distinct()]
        lengths, first = [], 0
        while first < self.frames:
            lengths.append(min(self.frames_from.get(first) or usual, self.frames - first))
            first += lengths[-1]
        return lengths

    def layers_at(self, first: int) -> tuple[LayerSpec, ...]:
        """For encoding a group that the stream lacks: those of the nearest before it."""
        if self.info.layers != LAYERS_BY_GROUP:
            return self.info.layers
        spans = sorted(self.spans)
        return self.group(*spans[max(0, bisect_right(spans, first, key=lambda span: span[0]) - 1)]).layers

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
        ladder = line.layers or () if self.info.layers == LAYERS_BY_GROUP else self.info.layers
        if self.info.numbered_from is None:
            self._check_layers(ladder, self.info, number)
        if zlib.crc32(data) == line.crc32:
            with suppress(DecodeError, EOFError, ValueError, IndexError):
                codec = line.codec or self.info.codec
                layers = _split(
                    [chunk for _, chunk in ivf.read_chunks(io.BytesIO(data))], line.skipped, codec
                )
                is_whole = list(map(len, layers)) == list(map(len, line.psnr_db)) == [frames] * len(ladder)
                if is_whole and len(line.quota_bytes) in (0, len(ladder)):
                    return EncodedGroup(
                        layers, line.psnr_db, ladder, codec, line.min_layers, line.is_key, line.quota_bytes
                    )
        raise InputError(
            f"{self._path} is not what {self._gains_path.name} line {number} describes; {_AGAIN}"
        )

    def _read_header(self, text: bytes) -> StreamInfo:
        text = text.removeprefix(b"\xef\xbb\xbf")
        if not 1 <= (version := self._parse(text, 1, _Version).version) <= VERSION:
            raise InputError(f"{self._gains_path} is of version {version}, not 1 to {VERSION}; {_AGAIN}")
        info = self._parse(text, 1, _HeaderLine).stream
        if info.codec not in codec_names():
            raise InputError(f"{self._gains_path} line 1 names an unknown codec; {_AGAIN}")
        if info.layers != LAYERS_BY_GROUP:
            self._check_layers(info.layers, info, 1)
        if version == 1 and (info.raw_size or (info.source or "").lower().endswith((".yuv", "cif", ".i420"))):
            info = msgspec.structs.replace(info, raw_format="yuv420p")  # whatever the file's name says
        if info.source is not None and _is_file(info.source):
            return msgspec.structs.replace(info, source=str((self._path.parent / info.source).resolve()))
        return info

    def _check_layers(self, layers: tuple[LayerSpec, ...], info: StreamInfo, number: int) -> None:
        try:
            check_layers(layers, info.width, info.height, layered=not codec_named(info.codec).independent)
        except InputError as error:
            raise InputError(f"{self._gains_path} line {number}: {error}") from error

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


def _joined(group: EncodedGroup) -> tuple[list[bytes], list[tuple[int, int]]]:
    """Each picture's bytes, and the frames and layers that they leave out."""
    join, pictures = codec_named(group.codec).join, list(zip(*group.data, strict=True))
    skipped = [
        (n, layer) for n, own in enumerate(pictures) for layer, data in enumerate(own) if data == SKIPPED
    ]
    return [join([data for data in own if data != SKIPPED]) for own in pictures], skipped


def _split(chunks: list[bytes], skipped: list[tuple[int, int]], codec: str) -> list[list[bytes]]:
    pictures = list(map(codec_named(codec).split, chunks))
    for frame, layer in skipped:
        pictures[frame].insert(layer, SKIPPED)
    return [list(layer) for layer in zip(*pictures, strict=True)]


def _frame_rate(kind: type, text: object) -> Fraction:
    numerator, _, denominator = str(text).partition("/")
    if min(int(numerator), int(denominator or 1)) <= 0:
        raise ValueError("a frame rate must be above 0")
    return Fraction(int(numerator), int(denominator or 1))


def _is_file(source: str) -> bool:
    return not source.startswith(SAMPLE_PREFIX) and not is_feed(source)


def _relative(source: str | None, stream: Path) -> str | None:
    """A file as seen from the stream's folder, so that the two can move together."""
    return relative_name(source, stream.parent) if source is not None and _is_file(source) else source
