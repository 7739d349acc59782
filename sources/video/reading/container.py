"""Opens a user's file for FFmpeg, and finds the film in it.

FFmpeg is given the bytes and never the name, so a name cannot be taken for a protocol or a pattern, and it
is allowed no protocol, so nothing inside the file can lead it to another file or to the network.
"""

import io
import math
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.stream import Disposition

from layercast.errors import InputError
from sources.video.raw.layout import RawFormat
from sources.video.reading.ending import Ending

MAX_PIXELS = 8192 * 4320
DECODER_LIMITS = {"max_pixels": str(2 * MAX_PIXELS)}

# PyAV 18 refuses a file whose title is not UTF-8; 19 needs no telling, and has no such option.
LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}
_NOT_FILM = Disposition.attached_pic | Disposition.timed_thumbnails
_ROLES = Disposition.default | Disposition.dependent
_TEXT_AS_PICTURES = ("ansi", "bintext", "xbin", "idf")
_PLAYLIST_STARTS = (b"#EXTM3U", b"ffconcat", b"[playlist]")


class ReadLimit:
    """Makes a file seem to end once too much of it has been read."""

    def __init__(self) -> None:
        self._left_bytes = math.inf
        self.reached = False

    @contextmanager
    def of(self, count_bytes: int) -> Iterator[None]:
        self._left_bytes = count_bytes
        try:
            yield
        finally:
            self._left_bytes = math.inf

    def allows(self, count_bytes: int) -> bool:
        self._left_bytes -= count_bytes
        self.reached |= self._left_bytes < 0
        return not self.reached


class _NamelessBytes:
    """A file as FFmpeg expects it: faults are returned, since PyAV prints any that is raised."""

    def __init__(self, file: io.BufferedReader, limit: ReadLimit, ending: Ending) -> None:
        self._file = file
        self._limit, self._ending = limit, ending
        self.tell = file.tell
        self.fault: OSError | None = None

    def read(self, size: int) -> bytes:
        try:
            position, data = self.tell(), self._file.read(size) if self._limit.allows(size) else b""
        except OSError as error:
            self.fault = error
            return b""
        self._ending.see(position, data)
        return data

    def seek(self, offset: int, whence: int) -> int:
        try:
            return self._file.seek(offset, whence)
        except (OSError, ValueError):
            return -1


def open_file(path: Path, name: str) -> io.BufferedReader:
    """The file, if it is an ordinary one with something in it."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{name} is a folder, not a video")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{name} is a pipe or device; save the video to a file first")
        if not status.st_size:
            raise InputError(f"{name} is empty")
        return path.open("rb")
    except (FileNotFoundError, ValueError):
        raise InputError(f"{name}: no such file") from None
    except OSError as error:
        raise unreadable(name, error) from None


@contextmanager
def open_film(
    path: Path,
    name: str,
    raw: RawFormat | None,
    limit: ReadLimit | None = None,
    skip_bytes: int = 0,
    ending: Ending | None = None,
) -> Iterator[av.VideoStream]:
    """The file's main video stream, at its start."""
    options = {"protocol_whitelist": "none", **DECODER_LIMITS}
    if raw:
        check_size(name, raw.width, raw.height)
        options |= {**raw.options(), "skip_initial_bytes": str(skip_bytes)}
    with open_file(path, name) as file:
        source = _NamelessBytes(file, limit or ReadLimit(), ending or Ending())
        start = source.read(64)
        source.seek(0, io.SEEK_SET)
        try:
            container = av.open(source, "r", "rawvideo" if raw else None, options, **LENIENT_TAGS)
        except av.FFmpegError:
            raise InputError(f"{name} {what_it_is(start)}") from None
        with container:
            yield main_stream(container, name, raw)
        if source.fault:  # to FFmpeg it looked like the end of the file
            raise unreadable(name, source.fault)


def unreadable(name: str, error: OSError) -> InputError:
    return InputError(f"cannot read {name}: {error.strerror}")


def check_size(name: str, width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise InputError(f"{name}: pictures of {width}x{height} are over the limit of 8192x4320")


def what_it_is(start: bytes) -> str:
    if start.lstrip(b"\xef\xbb\xbf \r\n").startswith(_PLAYLIST_STARTS):
        return (
            "is a playlist, and what it lists is not opened; give one of its files, "
            "or pipe it in: ffmpeg -re -i PLAYLIST -c copy -f mpegts - | layercast run -"
        )
    if start.startswith(b"v=0"):
        return "is an SDP file, not a video, and the addresses in it are not opened"
    if start.startswith(b"version https://git-lfs"):
        return "is a Git LFS pointer, not a video; fetch the video with 'git lfs pull'"
    if start[4:8] == b"ftyp":
        return (
            "is an MP4 file whose index is missing or damaged, as when a recording or download is cut short"
        )
    if start.lstrip().lower().startswith((b"<!doctype html", b"<html")):
        return "is a web page, not a video"
    return "is not a video in any known format, or its start is damaged"


def main_stream(container: InputContainer, name: str, raw: RawFormat | None) -> av.VideoStream:
    films = [stream for stream in container.streams.video if not stream.disposition & _NOT_FILM]
    if not films:
        raise InputError(f"{name} has {'only audio, and ' if container.streams.audio else ''}no video")
    films = [
        film for film in films if film.codec_context and film.codec_context.name not in _TEXT_AS_PICTURES
    ]
    if not films:
        raise InputError(f"{name} has no video in a format that can be decoded")
    film = max(films, key=_prominence)
    has_tiles = any(each.disposition & Disposition.dependent for each in films)
    # Unless it is the main picture and whole, it is a tile or a thumbnail.
    if has_tiles and film.frames == 1 and film.disposition & _ROLES != Disposition.default:
        raise InputError(f"{name} is a picture made of tiles, which cannot be joined; save it as PNG or JPEG")
    check_size(name, film.codec_context.width, film.codec_context.height)
    if raw and raw.chroma_swapped:
        film.codec_context.codec_tag = "YV12"
    return film


def _prominence(film: av.VideoStream) -> tuple[bool, bool, int]:
    """Moving pictures before a still, then the stream marked as the default, then the largest."""
    pixels = film.codec_context.width * film.codec_context.height
    return film.frames != 1, bool(film.disposition & Disposition.default), pixels
