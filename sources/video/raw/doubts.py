"""Notices raw video that is being read wrongly, by what every real picture has in common.

A sample is like its neighbour, a row is like the next row, and a picture is like the next picture. If the
bytes are more alike at other distances than those that the size and format imply, these are likely wrong.
"""

import av
import numpy as np
from numpy.typing import NDArray

from sources.video.raw.layout import RawFormat

_PICTURES, _MAX_BYTES = 4, 32_000_000
_SAMPLES = 1 << 17
_WIDTHS = range(16, 8193)

_Samples = NDArray[np.float32]


def sample_bytes(raw: RawFormat) -> int:
    """How much `doubt_about` can use."""
    return min(_PICTURES * raw.picture_bytes, _MAX_BYTES)


def doubt_about(raw: RawFormat, data: bytes) -> str | None:
    """The end of a warning, if these bytes, which begin with a picture, do not look as `raw` says."""
    layout = av.VideoFormat(raw.pixel_format)
    bits, count = layout.components[0].bits, raw.width * raw.height
    if (not layout.is_planar and len(layout.components) > 1) or bits > 16:
        return None
    kind = np.dtype("u1" if bits <= 8 else ">u2" if layout.is_big_endian else "<u2")
    samples = np.frombuffer(data, kind, len(data) // kind.itemsize)
    if len(samples) < count or count < 2 * _WIDTHS.start:
        return None
    middle = samples[max(0, count - _SAMPLES) // 2 : min(count, (count + _SAMPLES) // 2)].astype(np.float32)
    in_high_bits = raw.pixel_format.startswith("p") or "msb" in raw.pixel_format  # as P010 keeps them
    doubt = _eight_bit_doubt(middle) if bits <= 8 else None if in_high_bits else _depth_doubt(middle, bits)
    level = 1 << (kind.itemsize * 8 - 8 if in_high_bits else max(0, bits - 8))
    rows = raw.picture_bytes / kind.itemsize / raw.width
    return (
        doubt
        or _width_doubt(middle, raw.width)
        or _length_doubt(samples, raw, rows, level)
        or _several_doubt(samples[: raw.picture_bytes // kind.itemsize], level)
        or (_chroma_doubt(samples[count : count * 3 // 2]) if raw.pixel_format == "yuv420p" else None)
    )


def _eight_bit_doubt(luma: _Samples) -> str | None:
    if _distance(luma, 1) <= 3 * _distance(luma, 2) + 4:
        return None
    if (high := luma[1::2].max()) < 16:
        bits = 10 if high < 4 else 12
        return f"it looks like {bits}-bit video; try --raw-format yuv420p{bits}le"
    return "it looks like 16-bit or packed video; try --raw-format with p010le, uyvy422 or yuyv422"


def _depth_doubt(luma: _Samples, bits: int) -> str | None:
    if luma.max() >= 1 << bits:
        return f"its samples do not fit {bits} bits; set --raw-format, for 8 bits to yuv420p"
    if luma.max() < 1 << (bits - 2) and np.median(luma) < 12 << (bits - 8) and luma.std() > 2:
        return f"it is darker than black at {bits} bits, so it may have fewer; set --raw-format"
    return None


def _width_doubt(luma: _Samples, width: int) -> str | None:
    edges = np.diff(luma)
    edges = np.sign(edges) * np.sqrt(abs(edges))  # so that a few hard edges do not outvote the rest
    spectrum = np.fft.rfft(edges, 2 * len(luma))
    likeness = np.fft.irfft(spectrum * spectrum.conj())[: min(_WIDTHS.stop, len(edges) // 4)]
    if len(likeness) <= max(width, _WIDTHS.start) or likeness[0] < 1:
        return None
    likeness = likeness / likeness[0] / (1 - np.arange(len(likeness)) / len(edges))
    best = _WIDTHS.start + int(likeness[_WIDTHS.start :].argmax())
    stated = likeness[width]
    # At a multiple of the true width, rows are still rather alike.
    worse = stated < 0.85 * likeness[best] if width % best == 0 else stated < 0.3 * likeness[best]
    if worse and likeness[best] > 0.2 and abs(best - width) > 1:
        return f"its rows look {best} pixels wide; check --raw-size"
    return None


def _length_doubt(samples: NDArray[np.generic], raw: RawFormat, stated_rows: float, level: int) -> str | None:
    rows = samples[: len(samples) // raw.width * raw.width].reshape(-1, raw.width)
    rows = rows[:, :: max(1, raw.width // 64)].astype(np.float32) / level
    top = np.arange(0, raw.height // 2 or 1, max(1, raw.height // 64))
    if not stated_rows.is_integer() or len(rows) <= top[-1] + stated_rows:
        return None
    first = max(1, round(stated_rows / 3))
    distances = np.array(
        [abs(rows[top + lag] - rows[top]).mean() for lag in range(first, len(rows) - top[-1])]
    )
    best, stated = first + int(distances.argmin()), distances[int(stated_rows) - first]
    if stated > 4 and distances.min() < stated / 3 and abs(best / stated_rows - 1) > 0.1:
        return (
            f"its pictures look {best / stated_rows:.3g} times as many bytes long; "
            "check the height in --raw-size, and --raw-format"
        )
    return None


def _several_doubt(picture: NDArray[np.generic], level: int) -> str | None:
    """A picture's planes differ, so its bytes repeat only if it is really several pictures."""
    step = 2 * (len(picture) // _SAMPLES // 2) + 1

    def distance(lag: int) -> float:
        later, earlier = picture[lag::step].astype(np.float32), picture[:-lag:step].astype(np.float32)
        return float(abs(later - earlier).mean()) / level

    for count in (4, 3, 2):
        length, rest = divmod(len(picture), count)
        if not rest and 3 * distance(length) + 4 < min(distance(length // part) for part in (2, 3, 4, 6)):
            return f"each picture looks like {count} pictures; check --raw-size"
    return None


def _chroma_doubt(chroma: NDArray[np.generic]) -> str | None:
    values = chroma[:_SAMPLES].astype(np.float32)
    if len(values) > 2 and _distance(values, 1) > 2 * _distance(values, 2) + 1:
        return "its colours look interleaved; try --raw-format nv12"
    return None


def _distance(luma: _Samples, lag: int) -> float:
    return float(abs(luma[lag:] - luma[:-lag]).mean())
