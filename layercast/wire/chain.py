"""Cuts a group's layers into payloads of one size, and says what each is worth."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layercast.codec.framing import frame_ends, join_frames
from layercast.codec.group import EncodedGroup
from layercast.errors import InputError
from layercast.wire.packet import HEADER_BYTES, MAX_GROUP_PACKETS
from layercast.wire.protection import Protection
from layercast.wire.reed_solomon import repair_packets
from layercast.wire.repair import Block, Layout, Loss, intact_chances, recovery_chances

_NOBODY = np.zeros(0, np.uint8)
_LEAST_LAYER_DB = 0.01


class LayerPiece(NamedTuple):
    """Of a layer's frames, joined from the key frame on."""

    offset: int
    data: bytes


@dataclass(frozen=True)
class ChainLayer:
    layout: Layout
    gains: list[float]  # for each packet, the expected rise in the group's mean PSNR, in dB
    data: bytes  # padded to whole payloads
    source_db: NDArray[np.float64]  # for each source packet, that rise if nothing is lost
    loss: Loss

    def payloads(self) -> list[bytes]:
        """In sending order, repair packets included."""
        payloads: list[bytes] = []
        for pieces in map(self._pieces, self.layout.blocks()):
            payloads += pieces + (repair_packets(pieces, self.layout.repair) if self.layout.repair else [])
        return payloads

    def resent_payloads(self, index: int, packets: int) -> list[bytes]:
        block = self.layout.resent_block(index, packets)
        assert block is not None
        return repair_packets(self._pieces(block), packets, self.layout.repair + index - block.first_resent)

    def kept_db(self, block: Block) -> NDArray[np.float64]:
        """Item n: what a block that fails is expected to give, if packet n is the first known miss."""
        full = self.source_db[block.first_source : block.first_source + block.source]
        intact = np.array(intact_chances(block.source, *self.loss))
        # Given that it fails, one of its source packets is lost.
        broken = (intact - intact[-1]) / (1 - intact[-1]) if intact[-1] < 1 else intact
        return np.append(0, (full * broken).cumsum())

    def _pieces(self, block: Block) -> list[bytes]:
        size = len(self.data) // self.layout.source
        places = range(block.first_source, block.first_source + block.source)
        return [self.data[place * size : (place + 1) * size] for place in places]


def chain_layers(
    group: EncodedGroup,
    protection: Protection,
    mcs: NDArray[np.uint8] = _NOBODY,
    *,
    resends: bool = False,
    pieces: Sequence[LayerPiece] = (),
) -> list[ChainLayer]:
    """The base layer's gains count from 0 dB, so the gains of whole layers add up to their mean PSNR.

    `mcs` is what each user reports. The base never relies on resending, as it is owed to everyone.
    With `pieces`, later groups need all of each layer. So all its worth is put on its last packet.
    """
    residual = protection.after_resending(group.frames) if resends else protection
    payload_bytes = protection.cell.packet_bytes - HEADER_BYTES
    frame_gains = np.diff(np.array(group.psnr_db), axis=0, prepend=0.0) / group.frames
    layers: list[ChainLayer] = []
    owed_db = 0.0  # by which the gains so far exceed the true PSNR
    for index, (frames, gain_by_frame) in enumerate(zip(group.data, frame_gains, strict=True)):
        joined = pieces[index].data if pieces else join_frames(frames)
        last_packet = (
            np.array([len(joined)] * len(frames) if pieces else frame_ends(frames)) - 1
        ) // payload_bytes
        size = int(last_packet[-1]) + 1, group.frames
        layout = residual.layout(*size) if layers else protection.base_layout(*size, mcs)
        if layout.total + sum(layer.layout.total for layer in layers) > MAX_GROUP_PACKETS:
            raise InputError(
                f"a group needs more than the limit of {MAX_GROUP_PACKETS:,} packets: "
                "raise cell.packet_bytes, or lower the layers' rates or video.group_frames"
            )
        gains = _never_negative(np.bincount(last_packet, weights=gain_by_frame), owed_db)
        if pieces:  # even in a still scene, where it adds nothing just now
            gains[-1] = max(gains[-1], _LEAST_LAYER_DB)
        owed_db += gains.sum() - gain_by_frame.sum()
        loss = residual.loss(*size)
        expected = _expected_under_loss(gains, layout, loss) if layout.repair else gains
        data = joined.ljust(layout.source * payload_bytes, b"\0")
        layers.append(ChainLayer(layout, expected.tolist(), data, gains, loss))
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
