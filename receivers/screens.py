"""What each user's screen shows, and its PSNR against the source."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from layercast.codec.picture import Picture, grey_picture, psnr_db

_GREY = 0


@dataclass(frozen=True)
class Showing:
    """One picture, and the users who have it on screen during one frame."""

    picture: Picture
    users: NDArray[np.bool_]
    psnr_db: float


class Screens:
    def __init__(self, width: int, height: int) -> None:
        self._pictures = {_GREY: grey_picture(width, height)}
        self._showing = np.zeros(0, np.intp)  # for each user, a key of _pictures
        self._next_key = _GREY + 1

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
