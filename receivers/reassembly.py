"""From the packets of one layer to the part of it that can be used: all before the first gap."""

from itertools import islice

import numpy as np
from numpy.typing import NDArray

from layercast.wire.reed_solomon import source_packets
from layercast.wire.repair import Layout


def reassemble(layout: Layout, payloads: dict[int, bytes]) -> bytes:
    """The layer's bytes up to the first source packet that neither arrived nor can be repaired."""
    pieces: list[bytes] = []
    for block in layout.blocks():
        found = ((place, payloads[index]) for place, index in enumerate(block.indices()) if index in payloads)
        held = dict(islice(found, block.source))
        unbroken = [held[place] for rank, place in enumerate(held) if rank == place]
        if len(held) < block.source:
            return b"".join(pieces + unbroken)
        if len(unbroken) < block.source:
            unbroken = source_packets(held)
        pieces += unbroken
    return b"".join(pieces)


def usable_packets(
    layout: Layout, indices: NDArray[np.intp], received: NDArray[np.bool_]
) -> NDArray[np.intp]:
    """How many source packets `reassemble` would give each user, from received[user, packet] alone.

    `indices` names those packets: the layout's, then any resent ones, ascending.
    """
    usable = np.zeros(len(received), np.intp)
    for block in layout.blocks():
        ours = received[:, block.first : block.first + block.total]
        resent = received[
            :, slice(*indices.searchsorted([block.first_resent, block.first_resent + block.room]))
        ]
        whole = ours.sum(axis=1, dtype=np.int16) + resent.sum(axis=1, dtype=np.int16) >= block.source
        reach = np.full(len(whole), block.source)
        reach[~whole] = ours[~whole, : block.source].argmin(axis=1)
        usable += np.where(usable == block.first_source, reach, 0)
    return usable


def source_places(layout: Layout) -> NDArray[np.intp]:
    """Where each source packet stands among all the layer's packets."""
    return np.concatenate([block.first + np.arange(block.source) for block in layout.blocks()])
