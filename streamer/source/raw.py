"""Files of bare I420 pictures, whose size and rate come from options or from the file's name."""

import re
from dataclasses import dataclass
from fractions import Fraction
from pathlib import PurePath

from layercast.errors import InputError
from streamer.source.timing import exact_rate

_DEFAULT_FPS = Fraction(25)
_MIN_FPS, _MAX_FPS = 0.1, 1000
_SUFFIXES = (".yuv", ".i420", ".cif", ".qcif")
_NAMED_SIZES = {
    "qcif": (176, 144),
    "cif": (352, 288),
    "4cif": (704, 576),
    "720p": (1280, 720),
    "1080p": (1920, 1080),
    "2160p": (3840, 2160),
}
_SIZE = r"(\d{1,5})\s*[x×]\s*(\d{1,5})"
_RATE = r"(\d{1,4}(?:\.\d+)?)"
# foo_30fps, foo_720p50, and the standards bodies' foo_1920x1080_50
_RATES_IN_NAMES = (rf"{_RATE}[ _]?(?:fps|hz)", rf"(?:720|1080|2160)p{_RATE}", rf"\dx\d+[_@]{_RATE}(?=[_.-])")
_OTHER_LAYOUT = (
    r"(?<!\d)(?:1[026][ _-]?bits?|p1[026](?:le|be)|4(?:22|44)p?|nv12|nv21|yv12|yuyv|uyvy)(?![\da-z])"
)


@dataclass(frozen=True)
class RawFormat:
    width: int
    height: int
    frames: int
    fps: Fraction
    fps_assumed: bool


def raw_format(name: str, file_bytes: int, size: str | None, fps: float | None) -> RawFormat | None:
    """How to read the file, or None if it should describe itself."""
    path = PurePath(name.lower())
    if path.suffix not in _SUFFIXES and (size is None or path.suffix not in ("", ".raw", ".bin")):
        return None
    if size is None and (layout := re.search(_OTHER_LAYOUT, re.sub(_SIZE, "", path.name))):
        raise InputError(
            f"{name}: its name says '{layout[0]}', but raw video must be 8-bit I420; "
            "convert it to .y4m, or give --raw-size if it is I420 after all"
        )
    width, height = _size_in_name(name) if size is None else _parse_size(size)
    picture_bytes = width * height + 2 * ((width + 1) // 2) * ((height + 1) // 2)
    if not picture_bytes or file_bytes % picture_bytes:
        raise InputError(
            f"{name}: {file_bytes:,} bytes is not a whole number of {width}x{height} I420 pictures "
            f"of {picture_bytes:,} bytes; give the right size with --raw-size"
        )
    frames = file_bytes // picture_bytes
    if fps is None:
        fps = _rate_in_name(path.name)
    if fps is None:
        return RawFormat(width, height, frames, _DEFAULT_FPS, fps_assumed=True)
    return RawFormat(width, height, frames, _checked_rate(name, fps), fps_assumed=False)


def _parse_size(size: str) -> tuple[int, int]:
    text = size.strip().lower()
    if match := re.fullmatch(_SIZE, text):
        return int(match[1]), int(match[2])
    if text in _NAMED_SIZES:
        return _NAMED_SIZES[text]
    raise InputError(f"the size of raw video is written like 352x288, not '{size}'")


def _size_in_name(name: str) -> tuple[int, int]:
    text = PurePath(name).name.lower()
    if match := re.search(rf"(?<!\d){_SIZE}(?!\d)", text):
        return int(match[1]), int(match[2])
    if match := re.search(rf"(?<![a-z\d])({'|'.join(_NAMED_SIZES)})(?![a-z])", text):
        return _NAMED_SIZES[match[1]]
    raise InputError(
        f"{name} is raw video, which does not record its picture size; "
        "give it with --raw-size, or in the file's name, as in foreman_352x288_30fps.yuv"
    )


def _rate_in_name(text: str) -> float | None:
    matches = (re.search(pattern, text) for pattern in _RATES_IN_NAMES)
    return next((float(match[1]) for match in matches if match), None)


def _checked_rate(name: str, fps: float) -> Fraction:
    if not _MIN_FPS <= fps <= _MAX_FPS:
        raise InputError(f"{name}: {fps:g} fps is not from {_MIN_FPS} to {_MAX_FPS}; set it with --raw-fps")
    return exact_rate(fps)
