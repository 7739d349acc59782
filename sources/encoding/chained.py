"""Encodes groups that build on each other: in order, on one thread, each picture as it comes."""

import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from layercast.codec.group import EncodedGroup
from layercast.codec.interface import codec_named
from layercast.codec.layers import LayerSpec
from layercast.codec.picture import Picture
from sources.encoding.job import Encoded, Settings
from sources.encoding.vp9.encoder import budget_bytes
from sources.encoding.vp9.ongoing import OngoingEncoder


class ChainedEncoder:
    def __init__(self, size: tuple[int, int], settings: Settings, group_frames: int) -> None:
        self._size, self._settings, self._group_frames = size, settings, group_frames
        self._thread = ThreadPoolExecutor(1)
        self._encoders: list[OngoingEncoder] = []  # one for layers; for simulcast, one for each stream
        self._scales: list[float] = []
        self._group = -1
        self._begun: Future[None] = Future()
        self._pictures: list[Future[tuple[list[tuple[bytes, float]], float]]] = []  # of the latest group

    def add(
        self, group: int, pictures: Sequence[Picture], layers: tuple[LayerSpec, ...], *, is_key: bool
    ) -> None:
        """All that have come of that group so far. Its sizes may differ from the last one's only at a key."""
        if group != self._group:
            self._group, self._pictures, self._choice = group, [], (layers, is_key)
            self._begun = self._thread.submit(self._begin, layers, is_key)
        self._pictures += [
            self._thread.submit(self._encode, each) for each in pictures[len(self._pictures) :]
        ]

    def finish(self) -> Future[Encoded]:
        """The latest group, which is now whole."""
        return self._thread.submit(self._joined, self._begun, self._pictures, *self._choice)

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
        self._open([])

    def _open(self, ladders: Sequence[Sequence[LayerSpec]]) -> None:
        for encoder in self._encoders:
            encoder.close()
        self._encoders = [
            OngoingEncoder(self._size, ladder, self._settings.effort, has_top=n == len(ladders))
            for n, ladder in enumerate(ladders, 1)
        ]

    def _begin(self, layers: tuple[LayerSpec, ...], is_key: bool) -> None:
        ladders = (
            [(layer,) for layer in layers] if codec_named(self._settings.codec).independent else [layers]
        )
        if (scales := [layer.scale for layer in layers]) != self._scales:
            assert is_key
            self._scales = scales
            self._open(ladders)
        for encoder, ladder in zip(self._encoders, ladders, strict=True):
            encoder.begin(self._budgets(ladder, self._group_frames), self._group_frames, is_key=is_key)

    def _encode(self, picture: Picture) -> tuple[list[tuple[bytes, float]], float]:
        started_s = time.thread_time()
        layers = [layer for each in self._encoders for layer in each.encode(picture)]
        return layers, time.thread_time() - started_s

    def _joined(
        self,
        begun: Future[None],
        pictures: list[Future[tuple[list[tuple[bytes, float]], float]]],
        layers: tuple[LayerSpec, ...],
        is_key: bool,
    ) -> Encoded:
        begun.result()
        coded, cpu_s = zip(*(picture.result() for picture in pictures), strict=True)
        by_layer = list(zip(*coded, strict=True))
        group = EncodedGroup(
            data=[[frame for frame, _ in layer] for layer in by_layer],
            psnr_db=[[psnr_db for _, psnr_db in layer] for layer in by_layer],
            layers=layers,
            codec=self._settings.codec,
            is_key=is_key,
            quota_bytes=self._budgets(layers, len(pictures)),
        )
        return Encoded(group, sum(cpu_s))

    def _budgets(self, layers: Sequence[LayerSpec], frames: int) -> tuple[int, ...]:
        return tuple(max(1, budget_bytes(layer.kbps, frames, self._settings.fps)) for layer in layers)
