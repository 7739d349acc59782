"""Decoded pictures as one cache entry: each picture behind its checksum, then a header and its length.

The header comes last because it is known last, and so a file that was cut short has none.
"""

import hashlib
import os
import zlib
from fractions import Fraction
from typing import BinaryIO

import msgspec
import numpy as np

from layercast.codec.picture import Picture
from layercast.errors import InputError
from layercast.files.cache import Draft, free_disk_bytes, limit_bytes
from layercast.progress import Progress
from streamer.source.converted import ConvertedVideo, frames_in

_WORD_BYTES = 4
_MAX_HEADER_BYTES = 65536


class Header(msgspec.Struct, frozen=True):
    width: int
    height: int
    rate: tuple[int, int]
    frames: int
    whole: bool  # False if the video goes on
    notes: tuple[str, ...]
    digest: str

    @property
    def fps(self) -> Fraction:
        return Fraction(*self.rate)

    @property
    def record_bytes(self) -> int:
        return _WORD_BYTES + self.width * self.height * 3 // 2


def frames_to_store(name: str, video: ConvertedVideo, seconds: float | None) -> tuple[int, int]:
    """About how many frames the first `seconds` have, and how many there is room for. Refuses too many."""
    room = min(limit_bytes(), free_disk_bytes()) // video.picture_bytes
    enough = room + 1 if seconds is None else min(room + 1, frames_in(seconds, video.fps))
    expected = min(enough, video.count_frames(enough))
    if expected > room:
        raise _too_long(name, video, room)
    return expected, room


def _too_long(name: str, video: ConvertedVideo, room: int) -> InputError:
    if room == limit_bytes() // video.picture_bytes:
        place = f"the cache's limit of {limit_bytes() / 1e9:g} GB (LAYERCAST_CACHE_GB)"
    else:
        place = "the free space on the cache's disk (LAYERCAST_CACHE)"
    return InputError(
        f"{name} is too long: {place} holds {room * 10 // video.fps / 10} s of it at "
        f"{video.width}x{video.height}; play a part of it with --seconds"
    )


def write_pictures(
    draft: Draft, name: str, video: ConvertedVideo, seconds: float | None, progress: Progress
) -> Header:
    """Store the video, or its start, holding one picture at a time."""
    task = f"Reading {name}"
    expected, room = frames_to_store(name, video, seconds)
    max_frames = None if seconds is None else frames_in(seconds, video.fps)
    digest = hashlib.sha256(f"{video.width}x{video.height}".encode())
    frames, whole = 0, True
    for picture in video.pictures:
        if frames == max_frames:
            whole = False
            break
        if frames == room:
            raise _too_long(name, video, room)
        progress(task, frames, max(expected, frames + 1))
        frames += 1
        digest.update(picture.data)
        draft.write(_checksum(picture.data))
        draft.write(picture.data)
    progress(task, frames, frames)

    rate = video.fps.as_integer_ratio()
    header = Header(video.width, video.height, rate, frames, whole, video.notes(), digest.hexdigest())
    text = msgspec.json.encode(header)
    draft.write(text + _checksum(text) + len(text).to_bytes(_WORD_BYTES))
    return header


def read_header(file: BinaryIO) -> Header | None:
    """The entry's header, or None if it is damaged."""
    size = file.seek(0, os.SEEK_END)
    file.seek(max(0, size - _MAX_HEADER_BYTES))
    tail = file.read()
    body, checksum, length = (
        tail[: -2 * _WORD_BYTES],
        tail[-2 * _WORD_BYTES : -_WORD_BYTES],
        tail[-_WORD_BYTES:],
    )
    text = body[-int.from_bytes(length) :]
    if not text or checksum != _checksum(text):
        return None
    header = msgspec.json.decode(text, type=Header)
    return header if size == header.frames * header.record_bytes + len(text) + 2 * _WORD_BYTES else None


def read_picture(file: BinaryIO, header: Header, number: int) -> Picture | None:
    """One picture, or None if it is damaged."""
    file.seek(number * header.record_bytes)
    checksum = file.read(_WORD_BYTES)
    picture = np.empty((header.height * 3 // 2, header.width), np.uint8)
    count = file.readinto(picture.data)  # type: ignore[attr-defined]  # BinaryIO omits it
    return picture if count == picture.size and checksum == _checksum(picture.data) else None


def _checksum(data: bytes | memoryview) -> bytes:
    return zlib.crc32(data).to_bytes(_WORD_BYTES)
