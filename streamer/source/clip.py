"""Any video as numbered pictures of one size and rate, decoded once and then read from the cache."""

import hashlib
import math
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from layercast.codec.picture import Picture
from layercast.errors import InputError, RunError
from layercast.files.cache import cache_key, new_entry, open_entry
from layercast.progress import Progress, silent
from streamer.source.container import open_file, unreadable
from streamer.source.converted import ConvertedVideo, frames_in
from streamer.source.geometry import MIN_SIDE
from streamer.source.pattern import pattern_video
from streamer.source.raw import raw_format
from streamer.source.reader import read_video
from streamer.source.samples import SAMPLE_PREFIX, sample_path
from streamer.source.store import Header, frames_to_store, read_header, read_picture, write_pictures

_REVISION = 4  # raise it with any change to the pictures that a source gives
_SLOW_TO_HASH_BYTES = 200_000_000

_Entry = tuple[BinaryIO, Header]


class Clip:
    """A video that loops. Any thread may ask for any picture."""

    def __init__(self, source: "_Source", entry: _Entry, decode_again: Callable[[], _Entry]) -> None:
        self._file, self._header = entry
        self._decode_again = decode_again
        self._lock = threading.Lock()
        self.width = self._header.width
        self.height = self._header.height
        self.fps = self._header.fps
        self.frames = self._header.frames
        self.notes = self._header.notes  # what was converted, then warnings; a line each
        self.file_sha256 = source.file_sha256  # what stored streams know it by: no release changes it
        self.identity = source.identity  # of the content and its conversion, whatever the part held
        self.digest = self._header.digest  # of the pixels held

    def picture(self, number: int) -> Picture:
        """The picture of that number, counting from 0 and starting again after the last."""
        with self._lock:
            picture = read_picture(self._file, self._header, number % self.frames)
            if picture is None:
                self._file.close()
                self._file, header = self._decode_again()
                if header.digest == self.digest:
                    picture = read_picture(self._file, header, number % self.frames)
        if picture is None:
            raise RunError("the cached copy of the video is damaged and could not be restored; run again")
        return picture

    def close(self) -> None:
        with self._lock:
            self._file.close()


@dataclass(frozen=True)
class _Source:
    name: str
    file_sha256: str  # empty for the test picture
    identity: str
    open: Callable[[], AbstractContextManager[ConvertedVideo]]


def open_clip(
    source: str | None,
    *,
    height: int,
    seconds: float | None = None,
    raw_size: str | None = None,
    raw_fps: float | None = None,
    progress: Progress = silent,
) -> Clip:
    """Open a file, `sample:NAME`, or with None the test picture.

    The pictures are at most `height` high, and only those of the first `seconds` are kept. `raw_size`
    ("352x288") and `raw_fps` describe a file of bare I420 pictures.
    """
    if height < MIN_SIDE:
        raise InputError(f"the video's height must be at least {MIN_SIDE}, not {height}")
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"seconds must be a number above 0, not {seconds}")
    if source is None:
        identity = cache_key("test picture", _REVISION, height)
        found = _Source("the test picture", "", identity, lambda: nullcontext(pattern_video(height)))
    else:
        found = _file_source(source, height, seconds, raw_size, raw_fps)
    entry = _cached(found.identity, seconds) or _decode(found, seconds, progress)
    return Clip(found, entry, lambda: _decode(found, seconds, silent))


def _file_source(
    source: str, height: int, seconds: float | None, raw_size: str | None, raw_fps: float | None
) -> _Source:
    path = sample_path(source) if source.startswith(SAMPLE_PREFIX) else Path(source)
    name = source.encode(errors="replace").decode()  # a file's name need not be valid Unicode
    with open_file(path, name) as file:
        size = path.stat().st_size
        raw = raw_format(name, size, raw_size, raw_fps)
        if size > _SLOW_TO_HASH_BYTES:  # so any refusal comes first
            with read_video(path, name, height, raw) as video:
                frames_to_store(name, video, seconds)
        try:
            content = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise unreadable(name, error) from None
    identity = cache_key("video", _REVISION, content, height, raw)
    return _Source(name, content, identity, lambda: read_video(path, name, height, raw))


def _key(identity: str, seconds: float | None) -> str:
    return cache_key(identity, seconds and float(seconds))


def _cached(identity: str, seconds: float | None) -> _Entry | None:
    """The whole video if it is no longer than `seconds`, or else just that much of it."""
    for key in (_key(identity, None), _key(identity, seconds)):
        if file := open_entry(key):
            header = read_header(file)
            if header and (seconds is None or header.frames <= frames_in(seconds, header.fps)):
                return file, header
            file.close()
    return None


def _decode(source: _Source, seconds: float | None, progress: Progress) -> _Entry:
    with new_entry() as draft:
        with source.open() as video:
            header = write_pictures(draft, source.name, video, seconds, progress)
        return draft.keep_as(_key(source.identity, None if header.whole else seconds)), header
