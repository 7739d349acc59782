"""Numbered images as one video: those of a pattern such as f_%04d.png, or of a folder."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import av

from layercast.errors import InputError
from sources.video.reading.container import open_file, unreadable

_PLACEHOLDER = re.compile(r"%0?(\d?\d?)d")
_IMAGE = re.compile(
    r"(?P<before>.*?)(?P<number>[0-9]+)(?P<after>[^0-9]*)"
    r"\.(?P<suffix>png|jpe?g|bmp|tiff?|p[bgpn]m|webp|dpx|jp2|sgi)",
    re.IGNORECASE | re.DOTALL,
)
_MAX_IMAGE_BYTES = 400_000_000  # the largest picture, at 16 bits with transparency

_Numbered = list[tuple[int, str]]


@dataclass(frozen=True)
class Images:
    files: tuple[Path, ...]  # in the order of their numbers
    warning: str | None


def find_images(path: Path, name: str) -> Images | None:
    """None unless the path is a folder, or a pattern that is no file's own name."""
    if os.path.isdir(path):  # noqa: PTH112, which unlike Path's raises nothing
        return _in_order(path, _only_series(path, name), name)
    parts = _PLACEHOLDER.split(path.name)
    if len(parts) != 3 or os.path.lexists(path):
        return None
    before, digits, after = parts
    pattern = re.compile(f"{re.escape(before)}([0-9]+){re.escape(after)}")
    matches = filter(None, map(pattern.fullmatch, _names_in(path.parent, name)))
    found = [(int(match[1]), match[0]) for match in matches]
    exact = [(number, file) for number, file in found if file == f"{before}{number:0{digits or 1}}{after}"]
    if not found:
        raise InputError(f"{name}: no such file, and no numbered images of that pattern")
    return _in_order(path.parent, exact if digits and exact else found, name)


def image_frames(files: Sequence[Path], decoder: av.VideoCodecContext) -> Iterator[av.VideoFrame]:
    """One for each file. Leaving a damaged one out would shift all after it, so that is refused."""
    for path in files:
        with open_file(path, str(path)) as file:
            try:
                packet = av.Packet(file.read(_MAX_IMAGE_BYTES))
                packet.is_keyframe = True  # or the decoder adds each PNG to the one before
                frames = decoder.decode(packet)
            except av.FFmpegError:
                frames = []
            except OSError as error:
                raise unreadable(str(path), error) from None
        if not frames:
            raise InputError(f"{path} is damaged, or is not an image of the same kind as the first")
        yield frames[0]


def _only_series(folder: Path, name: str) -> _Numbered:
    series: defaultdict[str, _Numbered] = defaultdict(list)
    for match in filter(None, map(_IMAGE.fullmatch, _names_in(folder, name))):
        pattern = f"{match['before']}%d{match['after']}.{match['suffix'].lower()}"
        series[pattern].append((int(match["number"]), match[0]))
    patterns = sorted(pattern for pattern, files in series.items() if len(files) > 1)
    if not patterns:
        raise InputError(f"{name} is a folder without numbered images, such as f_0001.png and f_0002.png")
    if len(patterns) > 1:
        raise InputError(
            f"{name} holds {len(patterns):,} series of numbered images; "
            f"name one, such as {Path(name, patterns[0])} or {Path(name, patterns[1])}"
        )
    return series[patterns[0]]


def _names_in(folder: Path, name: str) -> list[str]:
    """Without hidden files, such as the ._f_0001.png that macOS leaves beside each image."""
    try:
        return [file.name for file in folder.iterdir() if not file.name.startswith(".")]
    except (FileNotFoundError, ValueError):
        return []
    except OSError as error:
        raise unreadable(name, error) from None


def _in_order(folder: Path, found: _Numbered, name: str) -> Images:
    found = sorted(found)
    steps = [(second - first, before, after) for (first, before), (second, after) in pairwise(found)]
    least, before, after = min(steps, default=(1, "", ""))
    if not least:
        raise InputError(f"{name}: {before} and {after} have the same number")
    gaps = [f"from {before} to {after}" for step, before, after in steps if step >= 2 * least]
    warning = (
        f"the images' numbers jump {gaps[0]}{f' and in {len(gaps) - 1:,} more places' * (len(gaps) > 1)}; "
        "the images play one after another, with no pause there"
        if gaps
        else None
    )
    return Images(tuple(folder / file for _, file in found), warning)
