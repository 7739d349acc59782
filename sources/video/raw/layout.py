"""Files of bare pictures, whose size, pixel format and rate come from options or from the file's name."""

import re
from dataclasses import dataclass
from fractions import Fraction
from pathlib import PurePath
from typing import Protocol

import av
from av.video.format import names as ffmpeg_formats

from layercast.errors import InputError, suggest
from sources.video.converting.timing import FALLBACK_FPS, exact_rate
from sources.video.raw.names import NAMED_SIZES, SIZE, format_in_name, rate_in_name, size_in_name

_MIN_FPS, _MAX_FPS = 0.1, 1000
_DEFAULT_FORMAT = "yuv420p"
_SWAPPED = "yv12"  # I420 with V before U, for which FFmpeg has no name
_ALIASES = {
    "i420": "yuv420p",
    "iyuv": "yuv420p",
    "i422": "yuv422p",
    "i444": "yuv444p",
    "yuy2": "yuyv422",
    "yuyv": "yuyv422",
    "uyvy": "uyvy422",
    "grey": "gray",
    "y8": "gray",
    "yu12": "yuv420p",
    "yuv420": "yuv420p",
    "yuv422": "yuv422p",
    "yuv444": "yuv444p",
}
_SUFFIXES = {"yuv", "cif", "qcif", "p010", _SWAPPED, *_ALIASES, *ffmpeg_formats}
_SUFFIXES_WITH_A_SIZE = ("raw", "rgb", "bgr", "rgba", "y")  # which other kinds of file have too
_SUFFIXES_WITH_AN_OPTION = ("", "bin", "dat", "data")


class _HasRawKeys(Protocol):
    @property
    def raw_size(self) -> str | None: ...
    @property
    def raw_fps(self) -> float | None: ...
    @property
    def raw_format(self) -> str | None: ...


@dataclass(frozen=True)
class RawOptions:
    """What the user says of a video that may not describe itself."""

    size: str | None = None  # "352x288"
    fps: float | None = None
    pixel_format: str | None = None

    @classmethod
    def of(cls, keys: _HasRawKeys) -> "RawOptions":
        """From a scenario's video, a stream's description or a command's flags."""
        return cls(keys.raw_size, keys.raw_fps, keys.raw_format)


UNTOLD = RawOptions()


@dataclass(frozen=True)
class RawFormat:
    width: int
    height: int
    pixel_format: str  # FFmpeg's name
    chroma_swapped: bool
    fps: Fraction
    fps_assumed: bool  # the name has no rate, or only a number that may be something else

    @property
    def label(self) -> str:
        return (
            "YV12" if self.chroma_swapped else "I420" if self.pixel_format == "yuv420p" else self.pixel_format
        )

    @property
    def picture_bytes(self) -> int:
        layout = av.VideoFormat(self.pixel_format, self.width, self.height)
        if layout.is_planar:
            return sum(part.width * part.height * _bytes_for(part.bits) for part in layout.components)
        pixels_in_a_block = 4 // layout.chroma_width(4)  # which share their colour, and are stored whole
        return layout.chroma_width() * pixels_in_a_block * layout.padded_bits_per_pixel // 8 * self.height

    def options(self) -> dict[str, str]:
        """For FFmpeg's reader of raw video."""
        size = f"{self.width}x{self.height}"
        return {"video_size": size, "pixel_format": self.pixel_format, "framerate": str(self.fps)}


def raw_format(name: str, options: RawOptions) -> RawFormat | None:
    """How to read what has this name, or None if it should describe itself."""
    size, fps, pixel_format = options.size, options.fps, options.pixel_format
    path = PurePath(name.lower())
    named_size = size_in_name(path.name) if size is None else _parse_size(size)
    told = size is not None or pixel_format is not None
    suffix = path.suffix[1:]
    if suffix in _SUFFIXES_WITH_A_SIZE:
        is_raw = told or named_size is not None
    else:
        is_raw = suffix in _SUFFIXES or (told and suffix in _SUFFIXES_WITH_AN_OPTION)
    if not is_raw:
        return None
    if named_size is None:
        raise InputError(
            f"{name} is raw video, which does not record its picture size; "
            "give it with --raw-size, or in the file's name, as in foreman_352x288_30fps.yuv"
        )
    if not all(named_size):
        raise InputError(f"{name}: raw pictures cannot be {named_size[0]}x{named_size[1]}; see --raw-size")
    layout = (pixel_format or format_in_name(path.name) or _DEFAULT_FORMAT).strip().lower()
    fps, is_sure = (fps, True) if fps is not None else rate_in_name(path.name) or (None, False)
    return RawFormat(
        *named_size,
        _DEFAULT_FORMAT if layout == _SWAPPED else _checked_format(name, layout),
        chroma_swapped=layout == _SWAPPED,
        fps=FALLBACK_FPS if fps is None else checked_rate(name, fps),
        fps_assumed=not is_sure,
    )


def checked_rate(name: str, fps: float) -> Fraction:
    if not _MIN_FPS <= fps <= _MAX_FPS:
        raise InputError(f"{name}: {fps:g} fps is not from {_MIN_FPS} to {_MAX_FPS}; set it with --raw-fps")
    return exact_rate(fps)


def _parse_size(size: str) -> tuple[int, int]:
    text = size.strip().lower()
    if match := re.fullmatch(SIZE, text):
        return int(match[1]), int(match[2])
    if text in NAMED_SIZES:
        return NAMED_SIZES[text]
    raise InputError(f"the size of raw video is written like 352x288, not '{size}'")


def _checked_format(name: str, text: str) -> str:
    for candidate in (_ALIASES.get(text, text), f"{text}le"):
        if candidate in ffmpeg_formats:
            layout = av.VideoFormat(candidate)
            if layout.bits_per_pixel and not layout.is_bit_stream and not layout.has_palette:
                return candidate
            raise InputError(f"{name}: raw video cannot be read as {candidate}; see --raw-format")
    advice = suggest(text, sorted(ffmpeg_formats))
    if not advice.endswith("?"):
        advice = "'ffmpeg -pix_fmts' lists them"
    raise InputError(f"{name}: --raw-format takes a pixel format such as yuv420p10le, not '{text}'; {advice}")


def _bytes_for(bits: int) -> int:
    return 1 if bits <= 8 else 2 if bits <= 16 else 4
