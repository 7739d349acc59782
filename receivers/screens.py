"""What each user's screen shows, and its PSNR against the source."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layercast.codec.picture import Picture, grey_picture, psnr_db

_GREY = 0


class Decoded:
    """A picture whose pixels may be made only once they are needed."""

    def __init__(self, pixels: Picture | Callable[[], Picture], psnr_db: float | None = None) -> None:
        self._pixels = pixels
        self.psnr_db = psnr_db  # against the source of its own frame, if that was measured before

    def pixels(self) -> Picture:
        if callable(self._pixels):
            self._pixels = self._pixels()
        return self._pixels


class Showing(NamedTuple):
    """One picture, and the users who have it on screen during one frame."""

    picture: Decoded
    users: NDArray[np.bool_]
    psnr_db: float


class Screens:
    def __init__(self, width: int, height: int) -> None:
        self._pictures = {_GREY: Decoded(grey_picture(width, height))}
        self._showing = np.zeros(0, np.intp)  # for each user, a key of _pictures
        self._next_key = _GREY + 1

    def show(
        self,
        pictures: dict[int, Decoded],
        layers: NDArray[np.uint8],
        present: NDArray[np.bool_],
        source: Picture,
    ) -> list[Showing]:
        """Each user shows its highest layer, or with none keeps what it had."""
        if newcomers := len(layers) - len(self._showing):
            self._showing = np.pad(self._showing, (0, newcomers))
        fresh = {self._next_key + index: picture for index, picture in pictures.items()}
        self._showing = np.where(layers > 0, layers.astype(np.intp) + self._next_key - 1, self._showing)
        self._showing[~present] = _GREY
        self._next_key += max(pictures, default=-1) + 1
        known, on_screen = self._pictures | fresh, np.unique(self._showing[present]).tolist()
        self._pictures = {key: known[key] for key in (_GREY, *on_screen)}

        def score_db(key: int) -> float:  # a frozen picture meets another frame's source
            measured_db = fresh[key].psnr_db if key in fresh else None
            return psnr_db(known[key].pixels(), source) if measured_db is None else measured_db

        return [Showing(known[key], present & (self._showing == key), score_db(key)) for key in on_screen]
