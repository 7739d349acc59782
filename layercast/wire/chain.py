"""Cuts a group's layers into payloads of one size, and says what each is worth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from layercast.codec.framing import frame_ends, join_frames
from layercast.codec.group import EncodedGroup
from layercast.errors import InputError
from layercast.wire.packet import HEADER_BYTES, MAX_GROUP_PACKETS
from layercast.wire.protection import Protection
from layercast.wire.reed_solomon import repair_packets
from layercast.wire.repair import Layout, Loss, intact_chances, recovery_chances

_NOBODY = np.zeros(0, np.uint8)


@dataclass(frozen=True)
class ChainLayer:
    layout: Layout
    gains: list[float]  # for each packet, the expected rise in the group's mean PSNR, in dB
    data: bytes  # padded to whole payloads

    def payloads(self) -> list[bytes]:
        """In sending order, repair packets included."""
        size = len(self.data) // self.layout.source
        source = [self.data[start : start + size] for start in range(0, len(self.data), size)]
        if not self.layout.repair:
            return source
        payloads: list[bytes] = []
        for block in self.layout.blocks():
            pieces = source[block.first_source : block.first_source + block.source]
            payloads += pieces + repair_packets(pieces, self.layout.repair)
        return payloads


def chain_layers(
    group: EncodedGroup, protection: Protection, mcs: NDArray[np.uint8] = _NOBODY
) -> list[ChainLayer]:
    """The base layer's gains count from 0 dB, so the gains of whole layers add up to their mean PSNR.

    `mcs` is what each user reports.
    """
    payload_bytes = protection.cell.packet_bytes - HEADER_BYTES
    frame_gains = np.diff(np.array(group.psnr_db), axis=0, prepend=0.0) / group.frames
    layers: list[ChainLayer] = []
    owed_db = 0.0  # by which the gains so far exceed the true PSNR
    for frames, gain_by_frame in zip(group.data, frame_gains, strict=True):
        last_packet = (np.array(frame_ends(frames)) - 1) // payload_bytes
        size = int(last_packet[-1]) + 1, group.frames
        layout = protection.layout(*size) if layers else protection.base_layout(*size, mcs)
        if layout.total + sum(layer.layout.total for layer in layers) > MAX_GROUP_PACKETS:
            raise InputError(
                f"a group needs more than the limit of {MAX_GROUP_PACKETS:,} packets: "
                "raise cell.packet_bytes, or lower the layers' rates or video.group_frames"
            )
        gains = _never_negative(np.bincount(last_packet, weights=gain_by_frame), owed_db)
        owed_db += gains.sum() - gain_by_frame.sum()
        if layout.repair:
            gains = _expected_under_loss(gains, layout, protection.loss(*size))
        data = join_frames(frames).ljust(layout.source * payload_bytes, b"\0")
        layers.append(ChainLayer(layout, gains.tolist(), data))
    return layers


def _never_negative(gains: NDArray[np.number], owed_db: float) -> NDArray[np.float64]:
    """A layer can make a frame a little worse. The model needs a curve that never falls."""
    curve = np.maximum.accumulate((np.cumsum(gains, dtype=np.float64) - owed_db).clip(min=0))
    return np.diff(curve, prepend=0.0)


def _expected_under_loss(gains: NDArray[np.float64], layout: Layout, loss: Loss) -> NDArray[np.float64]:
    """A source packet pays if all before it arrived. Repair packets earn the rest, as odds improve."""
    expected = []
    for block in layout.blocks():
        full = gains[block.first_source : block.first_source + block.source]
        unrepaired = full * np.array(intact_chances(block.source, *loss))
        chances = np.array(recovery_chances(block.source, *loss)[: layout.repair + 1])
        at_stake = (full.sum() - unrepaired.sum()) / max(1 - chances[0], 1e-12)
        expected += [unrepaired, (at_stake * np.diff(chances)).clip(min=0)]
    return np.concatenate(expected)
