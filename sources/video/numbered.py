"""A stream's reference: each frame once, in order, at the stream's size and rate.

Nothing is repeated, dropped, deinterlaced or tone-mapped, since the stream's encoder was given these samples.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from itertools import chain, islice, product
from typing import NamedTuple

import av

from layercast.codec.picture import Picture
from layercast.errors import InputError
from sources.video.clip import Clip
from sources.video.converted import ConvertedVideo
from sources.video.converting.colour import BT2020, UNSTATED, ColourConverter
from sources.video.converting.geometry import Orientation, Placement
from sources.video.raw.layout import RawOptions
from sources.video.reading.container import open_film
from sources.video.reading.cropping import Crop, crop_of
from sources.video.reading.decoding import Decoding
from sources.video.reading.images import image_frames
from sources.video.reading.seeking import MAX_SKIPPED_FRAMES, CannotSeek
from sources.video.reading.stored import StoredVideo, find_video

_SHAPE_TOLERANCE = 0.03
_RATE_TOLERANCE = 0.005


class Numbering(NamedTuple):
    width: int
    height: int
    fps: Fraction
    skipped_frames: int  # at the start


def open_numbered(
    source: str,
    numbering: Numbering,
    raw: RawOptions,
    bounded: Callable[[ConvertedVideo, int], ConvertedVideo] = lambda video, first: video,
) -> Clip:
    """`bounded` may change each reading of it, given the number of the picture that it starts at."""
    stored = find_video(source, raw)

    @contextmanager
    def open_at(first: int) -> Iterator[ConvertedVideo]:
        with _read(stored, numbering, first) as video:
            yield bounded(video, first)

    return Clip(stored, open_at)


@contextmanager
def _read(stored: StoredVideo, numbering: Numbering, first: int) -> Iterator[ConvertedVideo]:
    path, name, raw, images = stored.path, stored.name, stored.raw, stored.images
    if first > MAX_SKIPPED_FRAMES:
        raise CannotSeek
    with open_film(path, name, raw) as film:
        decoding = Decoding(film)
        frames = image_frames(images.files, decoding.decoder) if images else (f[0] for f in decoding.frames())
        if (opening := next(islice(frames, numbering.skipped_frames, None), None)) is None:
            raise InputError(
                f"the reference {name} is shorter than the stream: it ends before the first key frame"
            )
        with open_film(path, name, raw) as second_pass:
            rate, length_s = Decoding(second_pass).survey(opening.interlaced_frame, path.stat().st_size)
        fitting_for = partial(
            _Fitting, name, Fraction(film.sample_aspect_ratio or 1), crop_of(film), numbering
        )
        fitting = fitting_for(opening)
        notes = [f"Reference converted: {', '.join(fitting.changes)}."] if fitting.changes else []
        if doubt := stored.raw_doubt or (images and images.warning):
            notes.append(f"Warning: in the reference, {doubt}.")
        has_rate = decoding.states_rate and not (raw and raw.fps_assumed)
        if has_rate and abs(rate.fps / numbering.fps - 1) > _RATE_TOLERANCE:
            notes.append(
                f"Warning: the reference has {float(rate.fps):.5g} fps, and the stream "
                f"{float(numbering.fps):.5g}. Frames pair by number, and play at the stream's rate."
            )
        wanted = islice(chain([opening], frames), first, None)
        # Each image has its own orientation.
        pictures = ((fitting_for(frame) if images else fitting).fit(frame) for frame in wanted)
        all_frames = len(images.files) if images else round(length_s * rate.fps)
        expected_frames = max(1, all_frames - numbering.skipped_frames)
        try:
            yield ConvertedVideo(*numbering[:3], expected_frames, pictures, lambda: tuple(notes))
        except av.FFmpegError as error:
            raise InputError(f"{name}: its pictures cannot be converted ({error.strerror})") from error


class _Fitting:
    """An encoder is given a picture either as a player shows it, or as it is stored."""

    def __init__(
        self, name: str, pixel_aspect: Fraction, crop: Crop, numbering: Numbering, example: av.VideoFrame
    ) -> None:
        canvas = numbering.width, numbering.height
        # A narrow crop hardly changes the shape, so it comes first only where it gives the very size.
        crops = (crop, Crop()) if sorted(crop.size_of(example)) == sorted(canvas) else (Crop(), crop)
        for self._crop, orientation, aspect in product(
            crops, (Orientation.of(example), Orientation()), (Fraction(1), pixel_aspect)
        ):
            size = self._crop.size_of(example)
            across, down = orientation.extent(float(size[0] * aspect), size[1])
            if abs(across / down * canvas[1] / canvas[0] - 1) < _SHAPE_TOLERANCE + 2 / min(canvas):
                break
        else:
            raise InputError(
                f"the reference {name} is another video, or is cropped otherwise: its pictures of "
                f"{size[0]}×{size[1]} do not have the shape of the stream's {canvas[0]}×{canvas[1]}"
            )
        filled = canvas[::-1] if orientation.degrees % 180 else canvas
        self._placement = Placement(filled, Fraction(1), orientation, canvas)
        self._converter = ColourConverter(_untagged(self._crop.apply(example)), self._placement.scaled_size)
        self.changes = ["cropped as the file asks"] * (size != (example.width, example.height))
        self.changes += [f"{size[0]}x{size[1]} to {canvas[0]}x{canvas[1]}"] * (size != filled)
        self.changes += ["turned upright"] * (orientation != Orientation()) + self._converter.changes

    def fit(self, frame: av.VideoFrame) -> Picture:
        return self._placement.place(self._converter.convert(_untagged(self._crop.apply(frame))))


def _untagged(frame: av.VideoFrame) -> av.VideoFrame:
    """So that only its depth, range and sampling are converted, as the stream's are."""
    frame.color_trc = UNSTATED
    if frame.colorspace == BT2020:
        frame.colorspace = UNSTATED
    return frame
