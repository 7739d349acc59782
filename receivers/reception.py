"""How far each user gets in each layer of a group, and what stopped it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layercast.codec.framing import frame_ends, split_frames
from layercast.model.slots import Slots
from layercast.radio.loss import Losses
from layercast.radio.population import RadioState
from layercast.wire.packet import Packet
from layercast.wire.repair import Layout
from layercast.wire.results import Cause
from receivers.inbox import Arrivals
from receivers.reassembly import reassemble, source_places, usable_packets


@dataclass(frozen=True)
class LayerPast:
    """What a layer's earlier groups have left, since the key frame."""

    offset: int = 0  # of its next byte; -1 once the process has a gap
    begun: bytes = b""  # of a frame
    late_frames: int = 0  # that are not yet whole, that one included
    in_step: NDArray[np.bool_] | None = None  # for each user. None: all are


@dataclass(frozen=True)
class LayerReception:
    frames: list[bytes]  # that have become whole, late ones first, as far as any user holds them
    reach: NDArray[np.intp]  # for each user: how many of this group's it holds
    cause: NDArray[np.uint8]  # for each user: why it holds no more
    past: LayerPast  # for the next group


class Fates(NamedTuple):
    """Of one layer's packets, as the radio alone would have it."""

    indices: NDArray[np.intp]  # the layout's, then the resent ones
    cause: NDArray[np.uint8]  # [user, packet]; NONE if received


def packet_fates(arrivals: Arrivals, states: list[RadioState], losses: Losses) -> list[Fates]:
    unheard_of = Cause.NOT_SENT if arrivals.all_ticks else Cause.HOST
    users = len(states[-1].users)
    sent = {
        period: np.array(tick.places(), np.intp).reshape(-1, 3) for period, tick in arrivals.ticks.items()
    }
    everything, fates = np.concatenate([nothing := np.zeros((0, 3), np.intp), *sent.values()]), []
    for layer, layout in enumerate(arrivals.layouts, 1):
        indices = np.union1d(np.arange(layout.total), everything[everything[:, 0] == layer, 1])
        fates.append(Fates(indices, np.full((users, len(indices)), unheard_of, np.uint8, order="F")))
    for period, state in enumerate(states, arrivals.span.first):
        tick, places = arrivals.ticks.get(period), sent.get(period, nothing)
        above, lost = losses.receive(state, period, places[:, 2], slot_middles_s(tick.slots if tick else ()))
        fate = np.full((users, len(places)), Cause.AWAY, np.uint8, order="F")  # as for users to come
        beyond = np.where(state.present, np.uint8(Cause.ABOVE_MCS), np.uint8(Cause.AWAY))[:, None]
        fate[: len(above)] = np.where(above, beyond, lost * np.uint8(Cause.LOST))
        for layer in set(places[:, 0].tolist()):
            ours = places[:, 0] == layer
            indices, cause = fates[layer - 1]
            cause[:, indices.searchsorted(places[ours, 1])] = fate[:, ours]
    return fates


def slot_middles_s(slots: Sequence[Slots]) -> NDArray[np.float64]:
    middles_us = (
        run.start_us + run.airtime_us * (packet + 0.5) / run.packets
        for run in slots
        for packet in range(run.packets)
    )
    return np.fromiter(middles_us, np.float64) / 1e6


def receive_layer(
    layout: Layout,
    fates: Fates,
    arrived: list[Packet],
    frames: int,
    past: LayerPast,
    piece: tuple[int, int] | None,
) -> LayerReception:
    """Reassembles once for everyone: what a user holds is a prefix of what the process holds."""
    data = reassemble(layout, {packet.index: packet.payload for packet in arrived})
    offset, size = piece or (0, len(data))
    follows = offset == past.offset >= 0
    data = past.begun + data[:size] if follows else b""
    whole = split_frames(data)
    at_host = np.isin(fates.indices, [packet.index for packet in arrived])
    by_radio = fates.cause == Cause.NONE
    usable = radio_usable = usable_packets(layout, fates.indices, by_radio)
    if not at_host[by_radio.any(axis=0)].all():
        usable = usable_packets(layout, fates.indices, by_radio & at_host)
    payload_bytes = len(arrived[0].payload) if arrived else 0
    in_step = np.full(len(usable), follows)
    if past.in_step is not None:
        in_step &= np.pad(past.in_step, (0, len(usable) - len(past.in_step)))
    ends = [0, *frame_ends(whole)]
    held = np.searchsorted(ends[1:], len(past.begun) + usable * payload_bytes, side="right") * in_step

    first_gap = source_places(layout)[usable.clip(max=layout.source - 1)]
    cause = fates.cause[np.arange(len(usable)), first_gap]
    hosts_fault = (cause == Cause.NONE) | (usable < radio_usable)
    cause = np.where(hosts_fault, np.uint8(Cause.HOST), cause)
    has_all = usable == layout.source
    if piece:
        cause[has_all] = np.where(in_step, Cause.LATE, Cause.WAITING)[has_all]
    in_step &= has_all
    after = LayerPast(
        offset + size if in_step.any() else -1,
        data[ends[-1] :],
        past.late_frames + frames - len(whole),
        in_step,
    )
    return LayerReception(whole[: held.max(initial=0)], (held - past.late_frames).clip(min=0), cause, after)
