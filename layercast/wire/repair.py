"""How many repair packets a layer gets, and where they stand.

A layer's source packets are split into blocks of nearly equal size. Each block is followed by its repair
packets, and any n of a block's packets give back its n source packets (a Reed-Solomon code). The places
that a block leaves in the code are for resent packets, which are numbered after all others of the layer.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from layercast.wire.packet import MAX_GROUP_PACKETS

BLOCK_PLACES = 256  # the code has so many symbols
MAX_BLOCK_SOURCE = 128
MAX_BLOCK_REPAIR = 128
BLOCK_FAILURE_TARGET = 1e-3
_MAX_LOSS = 0.9


class Loss(NamedTuple):
    rate: float
    burst_packets: float | None = None  # mean length of a run of losses; None: independent losses


class Block(NamedTuple):
    first: int  # its first packet's place in the layer
    first_source: int  # the same, not counting repair packets
    source: int
    total: int
    first_resent: int

    @property
    def room(self) -> int:
        """For resent packets."""
        return max(0, min(BLOCK_PLACES - self.total, MAX_GROUP_PACKETS - self.first_resent))

    def indices(self) -> list[int]:
        """In the layer, of each of its places in the code."""
        return [
            *range(self.first, self.first + self.total),
            *range(self.first_resent, self.first_resent + self.room),
        ]


@dataclass(frozen=True)
class Layout:
    source: int
    repair: int  # for each block

    @property
    def total(self) -> int:
        return self.source + self.repair * _block_count(self.source)

    def blocks(self) -> list[Block]:
        count = _block_count(self.source)
        edges = [self.source * block // count for block in range(count + 1)]
        blocks = []
        for number, (start, end) in enumerate(pairwise(edges)):
            first = start + self.repair * number
            first_resent = self.total + BLOCK_PLACES * number - first
            blocks.append(Block(first, start, end - start, end - start + self.repair, first_resent))
        return blocks

    def resent_block(self, index: int, packets: int) -> Block | None:
        """The one that has so many resent packets from that index on."""
        return next((b for b in self.blocks() if 0 <= index - b.first_resent <= b.room - packets), None)


def layout_for(source_packets: int, share: Literal["auto"] | float, loss: Loss) -> Layout:
    """The scenario's share of repair packets or, by default, the fewest that meet the failure target."""
    block_source = math.ceil(source_packets / _block_count(source_packets))
    if share != "auto":
        return Layout(source_packets, min(math.ceil(share * block_source), MAX_BLOCK_REPAIR))
    chances = recovery_chances(block_source, *loss)
    enough = (repair for repair, chance in enumerate(chances) if chance >= 1 - BLOCK_FAILURE_TARGET)
    return Layout(source_packets, next(enough, MAX_BLOCK_REPAIR))


@lru_cache(maxsize=1024)
def recovery_chances(source: int, loss: float, burst_packets: float | None) -> tuple[float, ...]:
    """Item r is the chance that a block followed by r repair packets loses no more than r."""
    if loss == 0:
        return (1.0,) * (MAX_BLOCK_REPAIR + 1)
    loss = min(loss, _MAX_LOSS)
    after_arrival, after_loss = _next_loss_chances(loss, burst_packets)
    # By the number lost so far, the chance of that number with the last packet arrived, and with it lost.
    arrived, lost = np.zeros((2, MAX_BLOCK_REPAIR + 1))
    arrived[0], lost[1] = 1 - loss, loss
    chances = []
    for sent in range(1, source + MAX_BLOCK_REPAIR + 1):
        if sent >= source:
            chances.append(float((arrived + lost)[: sent - source + 1].sum()))
        losing = arrived * after_arrival + lost * after_loss
        arrived, lost = arrived + lost - losing, np.concatenate(([0.0], losing[:-1]))
    return tuple(chances)


def intact_chances(source: int, loss: float, burst_packets: float | None) -> list[float]:
    """Item k is the chance that a block's packets up to and including k all arrive."""
    loss = min(loss, _MAX_LOSS)
    after_arrival, _ = _next_loss_chances(loss, burst_packets)
    return [(1 - loss) * (1 - after_arrival) ** packet for packet in range(source)]


def _next_loss_chances(loss: float, burst_packets: float | None) -> tuple[float, float]:
    """Gilbert's two-state channel: the chance of a loss after an arrival, and after a loss."""
    if not burst_packets:
        return loss, loss
    return min(1.0, loss / (1 - loss) / burst_packets), 1 - 1 / burst_packets


def _block_count(source: int) -> int:
    return max(1, math.ceil(source / MAX_BLOCK_SOURCE))
