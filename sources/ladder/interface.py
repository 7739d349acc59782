"""Whatever chooses the layers of each group."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layercast.codec.group import EncodedGroup
from layercast.codec.layers import LayerSpec
from layercast.codec.picture import Picture
from layercast.model.timeline import Span
from layercast.scenario.world import World


class Choice(NamedTuple):
    layers: tuple[LayerSpec, ...]
    min_layers: int = 0  # 2 over a spare base, or the scheduler would leave the worst users with only that
    is_key: bool = True


class Ladder:
    """This one gives every group the same layers, so it need be told nothing."""

    repeats = True  # a looping video's groups, on every pass

    def __init__(self, layers: tuple[LayerSpec, ...]) -> None:
        self._layers = layers

    def close(self) -> None:
        """Ends what it has started."""

    def hear(self, period: int, mcs: NDArray[np.uint8], loss: float, wants_key: bool = False) -> None:
        """Every user's reported MCS, or 0; the worst loss; and whether any waits for a key frame."""

    def update(self, world: World) -> None:
        """Go on in a world that has gained events."""

    def learn(self, span: Span, group: EncodedGroup | None) -> None:
        """What became of each group that it chose for, in order. None if that was lost."""

    def is_informed(self, span: Span) -> bool:
        """Whether it has been told all that counts for this group."""
        return True

    def choose(self, span: Span, pictures: Sequence[Picture], *, is_key: bool = True) -> Choice:
        """Where groups build on each other, the pictures are the latest ones up to the group's first. It may
        then ask for a key frame that is not due, and must if the layers change their sizes."""
        return Choice(self._layers, is_key=is_key)
