"""Plays a video at another video's frame rate, by repeating pictures or leaving them out."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import repeat
from math import ceil

from layercast.codec.picture import Picture
from sources.video.converted import ConvertedVideo
from sources.video.converting.tally import SLIGHT_SHARE, repeats_warning


def resampled(
    pictures: Iterable[Picture], own_fps: Fraction, fps: Fraction, first: int = 0
) -> Iterator[Picture]:
    """From frame `first` on, each shows the latest picture. `pictures` begin with that frame's."""
    for shown, picture in enumerate(pictures, int(first * own_fps / fps) + 1):
        yield from repeat(picture, (end := ceil(shown * fps / own_fps)) - first)
        first = end


def at_rate(video: ConvertedVideo, fps: Fraction, first: int) -> ConvertedVideo:
    return replace(
        video,
        fps=fps,
        expected_frames=ceil(video.expected_frames * fps / video.fps),
        pictures=resampled(video.pictures, video.fps, fps, first),
        notes=lambda: (*video.notes(), *rate_notes(video.fps, fps)),
    )


def rate_notes(own_fps: Fraction, fps: Fraction) -> list[str]:
    how = "repeated" if fps > own_fps else "left out"
    rates = f"{float(own_fps):.5g} fps to the first video's {float(fps):.5g}"
    notes = [f"Video converted: {rates}, so some frames are {how}."]
    if (share := 1 - own_fps / fps) >= SLIGHT_SHARE:
        notes.append(repeats_warning("some of its frames", float(share), "as it plays at a higher rate"))
    return notes
