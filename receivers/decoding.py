"""Decodes what a process holds of each layer, for all its users at once.

A layer's picture does not depend on the layers above it. A layer is fed to a decoder only while its own past
and the layers that it needs are whole: after a gap it would decode without an error, to a wrong picture.
A stream of simulcast needs no other.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache, partial

from layercast.codec.decoder import DecodeError, LayerDecoder
from layercast.codec.group import EncodedGroup
from layercast.codec.interface import codec_named
from layercast.codec.picture import Picture
from layercast.codec.scaling import resize
from receivers.reception import LayerReception
from receivers.screens import Decoded


class StreamDecoding:
    """From one key frame to the next.

    One decoder serves all layers. But where a layer can be late, it needs pictures of the lower ones that
    this decoder no longer has. Then each layer has a decoder of its own.
    """

    def __init__(self, size: tuple[int, int], codec: str, layers: int, *, may_be_late: bool) -> None:
        self._size, self._independent = size, codec_named(codec).independent
        every = [range(layer if self._independent else 0, layer + 1) for layer in range(layers)]
        self._passes = [
            _Pass(LayerDecoder(*size, codec), fed) for fed in (every if may_be_late else [range(layers)])
        ]
        self._may_be_late = may_be_late

    def pictures(
        self, layers: Sequence[LayerReception], frames: int, measured: EncodedGroup | None = None
    ) -> Iterator[dict[int, Decoded]]:
        """For each frame of a group, by layer from 0, the pictures that any user has, if they decode.

        `measured` is a closed group that our encoder has decoded and scored. If the very same bytes arrived,
        those scores stand, and a picture is decoded again only for its pixels. Ask for them in frame order.
        """
        for each in self._passes:
            each.take(layers, frames)
        if measured and any(
            held.frames != sent[: len(held.frames)] for held, sent in zip(layers, measured.data, strict=True)
        ):
            measured = None

        @lru_cache(maxsize=1)
        def unscaled(frame: int) -> dict[int, Picture]:
            shown = (p.decode_to(frame, self._independent, whole=self._may_be_late) for p in self._passes)
            return {layer: picture for pictures in shown for layer, picture in pictures.items()}

        def pixels(frame: int, layer: int) -> Picture:
            return resize(unscaled(frame)[layer], *self._size)

        for frame in range(frames):
            scores_db: dict[int, float | None] = (
                {n: measured.psnr_db[n][frame] for n, held in enumerate(layers) if frame < len(held.frames)}
                if measured
                else dict.fromkeys(unscaled(frame))
            )
            yield {layer: Decoded(partial(pixels, frame, layer), db) for layer, db in scores_db.items()}


class _Pass:
    def __init__(self, decoder: LayerDecoder, layers: range) -> None:
        self._decoder = decoder
        self._waiting = {layer: deque[bytes]() for layer in layers}  # those that are unbroken
        self._next = self._frames = 0  # counted from the start of the latest group

    def take(self, layers: Sequence[LayerReception], frames: int) -> None:
        self._next, self._frames = self._next - self._frames, frames
        for layer, waiting in self._waiting.items():
            waiting += layers[layer].frames

    def decode_to(self, frame: int, independent: bool, *, whole: bool) -> dict[int, Picture]:
        """If it decodes only `whole` frames, it waits for all its layers, and shows the last."""
        pictures: dict[int, Picture] = {}
        while self._next <= frame and self._waiting and (not whole or all(self._waiting.values())):
            pictures = {}
            for layer, waiting in self._waiting.items():
                with suppress(DecodeError, IndexError):
                    pictures[layer] = self._decoder.decode_unscaled(waiting.popleft(), layer)
                if layer not in pictures and not independent:
                    break
            is_broken = whole and len(pictures) < len(self._waiting)
            self._waiting = {} if is_broken else {layer: self._waiting[layer] for layer in pictures}
            self._next += 1
        if self._next != frame + 1 or not self._waiting:
            return {}
        return dict([pictures.popitem()]) if whole and pictures else pictures
