"""Turns what arrived of a group into every user's layers and PSNR."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from layercast.codec.group import EncodedGroup
from layercast.codec.interface import codec_named
from layercast.codec.picture import Picture
from layercast.radio.loss import Losses
from layercast.radio.population import RadioState
from layercast.scenario.world import World
from layercast.wire.results import Cause, Scores, Shown
from receivers.decoding import StreamDecoding
from receivers.inbox import Arrivals
from receivers.reception import LayerPast, LayerReception, packet_fates, receive_layer
from receivers.screens import Screens


class Scorer:
    def __init__(self, run: int, seat: int, world: World, size: tuple[int, int], video: int = 0) -> None:
        self._run, self._video = run, video
        self._seat = seat
        self._losses = Losses(world)
        self._size, self._screens = size, Screens(*size)
        self._pasts: list[LayerPast] = []
        self._next_period = 0

    def score(
        self,
        arrivals: Arrivals,
        states: list[RadioState],
        sources: Sequence[Picture],
        watched: Collection[int],
        measured: EncodedGroup | None = None,
    ) -> Iterator[Shown | Scores]:
        """The watched users' pictures, frame by frame, and last the scores. `measured` spares decoding."""
        span, last = arrivals.span, states[-1]
        shape = (len(last.users), span.frames)
        mcs, layers = np.zeros(shape, np.uint8), np.zeros(shape, np.uint8)
        present, psnr_db = np.zeros(shape, np.bool_), np.zeros(shape, np.float32)
        is_watched = np.isin(last.users, list(watched))
        received, arrived_packets = self._receive(arrivals, states)
        reach = np.array([layer.reach for layer in received]).reshape(len(received), shape[0])
        if not codec_named(arrivals.codec).independent:
            reach = np.minimum.accumulate(reach)

        cause = np.full(shape, Cause.HOST, np.uint8)  # unless the radio or the schedule explains it
        for frame, pictures in enumerate(self._decoding.pictures(received, span.frames, measured)):
            state = states[frame]
            mcs[: len(state.users), frame] = state.mcs
            present[: len(state.users), frame] = state.present
            for index in pictures:
                layers[(frame < reach[index]) & present[:, frame], frame] = index + 1
            source = sources[frame]
            for view in self._screens.show(pictures, layers[:, frame], present[:, frame], source):
                psnr_db[view.users, frame] = view.psnr_db
                if viewers := last.users[view.users & is_watched].tolist():
                    pixels = view.picture.pixels()
                    yield Shown(self._run, span.first + frame, tuple(viewers), pixels, self._video)

        for index, layer in enumerate(received):
            stops_here = (layers == index) & (np.arange(span.frames) >= layer.reach[:, None])
            np.copyto(cause, layer.cause[:, None], where=stops_here)
        if received:
            cause[layers == len(received)] = Cause.NONE
        cause[~present] = Cause.ABSENT
        place = np.column_stack([last.snr_db, last.x_m, last.y_m]).astype(np.float32)
        yield Scores(
            self._run,
            self._seat,
            span.group,
            arrived_packets,
            mcs,
            layers,
            cause,
            psnr_db,
            place,
            self._video,
        )

    def _receive(self, arrivals: Arrivals, states: list[RadioState]) -> tuple[list[LayerReception], int]:
        arrived = arrivals.announced()
        fates = packet_fates(arrivals, states, self._losses)
        span, pieces, layers = arrivals.span, arrivals.pieces, len(arrivals.layouts)
        is_key = not any(offset for offset, _ in pieces)
        if is_key or span.first != self._next_period or len(self._pasts) != layers:
            self._pasts = [LayerPast(0 if is_key else -1)] * layers
            self._decoding = StreamDecoding(self._size, arrivals.codec, layers, may_be_late=bool(pieces))
        received = []
        for index, (layout, fate, past) in enumerate(zip(arrivals.layouts, fates, self._pasts, strict=True)):
            own = [packet for packet in arrived if packet.layer == index + 1]
            received.append(
                receive_layer(layout, fate, own, span.frames, past, pieces[index] if pieces else None)
            )
        self._pasts, self._next_period = [layer.past for layer in received if pieces], span.end
        return received, len(arrived)
