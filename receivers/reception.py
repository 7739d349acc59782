"""How far each user gets in each layer of a group, and what stopped it."""

from collections.abc import Sequence
from dataclasses import dataclass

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
class LayerReception:
    frames: list[bytes]  # as far as the process could reassemble them
    reach: NDArray[np.intp]  # for each user: how many of those it holds
    cause: NDArray[np.uint8]  # for each user: why it holds no more


def packet_fates(arrivals: Arrivals, states: list[RadioState], losses: Losses) -> list[NDArray[np.uint8]]:
    """For each layer, the Cause of each [user, packet] as the radio alone would have it; NONE if received."""
    unheard_of = Cause.NOT_SENT if arrivals.all_ticks else Cause.HOST
    users = len(states[-1].users)
    fates = [np.full((users, layout.total), unheard_of, np.uint8) for layout in arrivals.layouts]
    for period, state in enumerate(states, arrivals.span.first):
        tick = arrivals.ticks.get(period)
        places = np.array(tick.places() if tick else [], np.intp).reshape(-1, 3)
        above, lost = losses.receive(state, period, places[:, 2], slot_middles_s(tick.slots if tick else ()))
        fate = np.full((users, len(places)), Cause.ABOVE_MCS, np.uint8)  # as for users to come
        fate[: len(above)] = np.where(above, np.uint8(Cause.ABOVE_MCS), lost * np.uint8(Cause.LOST))
        for layer in set(places[:, 0].tolist()):
            ours = places[:, 0] == layer
            fates[layer - 1][:, places[ours, 1]] = fate[:, ours]
    return fates


def slot_middles_s(slots: Sequence[Slots]) -> NDArray[np.float64]:
    middles_us = (
        run.start_us + run.airtime_us * (packet + 0.5) / run.packets
        for run in slots
        for packet in range(run.packets)
    )
    return np.fromiter(middles_us, np.float64) / 1e6


def receive_layer(layout: Layout, fates: NDArray[np.uint8], arrived: list[Packet]) -> LayerReception:
    """Reassembles once for everyone: what a user holds is a prefix of what the process holds."""
    frames = split_frames(reassemble(layout, {packet.index: packet.payload for packet in arrived}))
    at_host = np.zeros(layout.total, np.bool_)
    at_host[[packet.index for packet in arrived]] = True
    by_radio = fates == Cause.NONE
    usable = usable_packets(layout, by_radio & at_host)
    payload_bytes = len(arrived[0].payload) if arrived else 0
    reach = np.searchsorted(frame_ends(frames), usable * payload_bytes, side="right")

    first_gap = source_places(layout)[usable.clip(max=layout.source - 1)]
    cause = fates[np.arange(len(fates)), first_gap]
    hosts_fault = (cause == Cause.NONE) | (usable < usable_packets(layout, by_radio))
    return LayerReception(frames, reach, np.where(hosts_fault, np.uint8(Cause.HOST), cause))
