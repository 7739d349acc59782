"""What each user's screen shows, and its PSNR against the source.

One decoding pass serves every user, since a layer's picture does not depend on the layers above it. A layer
is fed to the decoder only while its own past and the layers that it needs are whole: after a gap it would
decode without an error, to a wrong picture. A stream of simulcast needs no other.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from layercast.codec.decoder import DecodeError, LayerDecoder
from layercast.codec.interface import codec_named
from layercast.codec.picture import Picture, grey_picture, psnr_db
from receivers.reception import LayerReception

_GREY = 0


@dataclass(frozen=True)
class Showing:
    """One picture, and the users who have it on screen during one frame."""

    picture: Picture
    users: NDArray[np.bool_]
    psnr_db: float


class Screens:
    def __init__(self, width: int, height: int) -> None:
        self._size = (width, height)
        self._pictures = {_GREY: grey_picture(width, height)}
        self._showing = np.zeros(0, np.intp)  # for each user, a key of _pictures
        self._next_key = _GREY + 1

    def decode(
        self, layers: list[LayerReception], frames: int, codec: str = "vp9"
    ) -> Iterator[dict[int, Picture]]:
        """For each frame, by layer from 0, the pictures that any user needs and the decoder accepts."""
        decoder, independent = LayerDecoder(*self._size, codec), codec_named(codec).independent
        unbroken = list(range(len(layers)))
        for frame in range(frames):
            pictures = {}
            for index in unbroken:
                if frame < layers[index].reach.max(initial=0):
                    with suppress(DecodeError):
                        pictures[index] = decoder.decode(layers[index].frames[frame], index)
                if index not in pictures and not independent:
                    break
            unbroken = list(pictures)
            yield pictures

    def show(
        self,
        pictures: dict[int, Picture],
        layers: NDArray[np.uint8],
        present: NDArray[np.bool_],
        source: Picture,
    ) -> list[Showing]:
        """Each user shows its highest layer, or with none keeps what it had."""
        self._showing = np.pad(self._showing, (0, len(layers) - len(self._showing)))
        self._pictures.update({self._next_key + index: picture for index, picture in pictures.items()})
        self._showing = np.where(layers > 0, layers.astype(np.intp) + self._next_key - 1, self._showing)
        self._showing[~present] = _GREY
        self._next_key += max(pictures, default=-1) + 1
        on_screen = np.unique(self._showing[present]).tolist()
        self._pictures = {key: self._pictures[key] for key in (_GREY, *on_screen)}
        return [
            Showing(
                self._pictures[key], present & (self._showing == key), psnr_db(self._pictures[key], source)
            )
            for key in on_screen
        ]
