"""Reads an ordinary video file."""

from contextlib import contextmanager

import av

from layercast.video.footage import Footage
from layercast.video.picture import EXACT_SCALING, from_frame


@contextmanager
def read_footage(path, name, max_height, raw):
    with path.open("rb") as file, av.open(file) as container:
        stream = container.streams.video[0]
        height = min(max_height, stream.height) // 2 * 2
        width = 2 * round(stream.width * height / stream.height / 2)
        frames = container.decode(stream)
        scaled = (frame.reformat(width, height, "yuv420p", interpolation=EXACT_SCALING) for frame in frames)
        yield Footage(width, height, stream.guessed_rate, stream.frames or None, map(from_frame, scaled))
