"""Encodes pictures one by one as VP9 layers, in groups that build on each other."""

from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from layercast.codec.decoder import LayerDecoder
from layercast.codec.framing import framed_size
from layercast.codec.layers import LayerSpec
from layercast.codec.picture import Picture, luma, psnr_db
from layercast.codec.scaling import layer_shapes, resize
from layercast.scenario.types import Effort
from sources.encoding.vp9.effort import BY_EFFORT
from sources.encoding.vp9.layer import LayerCoding
from sources.encoding.vp9.session import Encoder
from sources.encoding.vp9.steering import Steering

_LOOK_EVERY_PIXELS = 4  # in each direction, for the change between pictures


class OngoingEncoder:
    """For layers of one set of sizes, and one thread."""

    def __init__(
        self, size: tuple[int, int], layers: Sequence[LayerSpec], effort: Effort, *, has_top: bool
    ) -> None:
        """Of simulcast, only the last stream `has_top`."""
        self._size, shapes = size, layer_shapes(layers, *size)
        self._layers = [
            _Layer(
                LayerCoding(n, len(shapes), shape, BY_EFFORT[effort]), is_top=has_top and n == len(shapes) - 1
            )
            for n, shape in enumerate(shapes)
        ]
        self._number = 0  # since the key frame
        self._budgets: tuple[Sequence[int], int] = (), 0

    def begin(self, budgets_bytes: Sequence[int], frames: int, *, is_key: bool) -> None:
        self._budgets = budgets_bytes, frames
        if is_key:
            self._number, self._decoder = 0, LayerDecoder(*self._size)
        for layer, budget_bytes in zip(self._layers, budgets_bytes, strict=True):
            layer.steering.begin(budget_bytes, frames, is_key=is_key)

    def encode(self, picture: Picture) -> list[tuple[bytes, float]]:
        """Each layer's frame and PSNR."""
        if self._layers[0].steering.is_due:  # a remainder has joined the group
            self.begin(*self._budgets, is_key=False)
        coded, below = [], None
        for index, layer in enumerate(self._layers):
            own = resize(picture, layer.shape.width, layer.shape.height)
            frame = layer.encode(self._number, own, below)
            below = self._decoder.decode_unscaled(frame, index)
            layer.steering.record_errors(luma(below).astype(float) - luma(own))
            coded.append((frame, psnr_db(resize(below, *self._size), picture)))
        self._number += 1
        return coded

    def close(self) -> None:
        for layer in self._layers:
            layer.close()


class _Layer(ExitStack):
    def __init__(self, coding: LayerCoding, *, is_top: bool) -> None:
        super().__init__()
        self.shape, self._coding = coding.shape, coding
        self.steering = Steering(self.shape.width * self.shape.height, is_top=is_top)
        self._session: Encoder | None = None
        self._before = np.zeros(0, np.int16)

    def encode(self, number: int, picture: Picture, below: Picture | None) -> bytes:
        before = self._before
        self._before = luma(picture)[::_LOOK_EVERY_PIXELS, ::_LOOK_EVERY_PIXELS].astype(np.int16)
        if not number or self._session is None:
            return self._key_frame(picture, below)
        change = float(np.abs(self._before - before).mean())
        quantiser = self.steering.quantiser(change)
        frame = self._coding.encode(self._session, number, picture, below, quantiser)
        self.steering.record(quantiser, framed_size(frame), change)
        return frame

    def _key_frame(self, picture: Picture, below: Picture | None) -> bytes:
        """Nothing comes before it, so it can be coded again."""
        tried: dict[int, int] = {}
        while (quantiser := self.steering.key_quantiser(tried)) is not None and quantiser not in tried:
            self.close()
            self._session = self.enter_context(self._coding.open())
            frame = self._coding.encode(self._session, 0, picture, below, quantiser)
            tried[quantiser] = framed_size(frame)
        self.steering.record_key(*tried.popitem())
        return frame
