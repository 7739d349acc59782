"""The cell's control channel: receivers report their MCS, and the streamer says what it sent."""

from fractions import Fraction
from typing import Annotated

import msgspec
import numpy as np

from layercast.codec.interface import codec_names
from layercast.codec.layers import MAX_LAYERS
from layercast.model.slots import Slots
from layercast.wire.coding import Array, Message, Parser, require
from layercast.wire.packet import MAX_GROUP_PACKETS
from layercast.wire.repair import MAX_BLOCK_REPAIR, Layout

_MAX_BYTES = 1 << 20

# The scheduler is asked this long before a period's slots, and has most of that time to answer. So a process
# that loses its core for a moment costs nothing.
LEAD_S = 0.25

Count = Annotated[int, msgspec.Meta(ge=0, lt=2**32)]


def report_lead_periods(fps: Fraction) -> int:
    """How early reports are sent. They apply by their stamp, so the computer's delays change no result."""
    return max(4, round(fps / 5))


class Report(Message, frozen=True):
    seat: Count  # which receiver process: it hosts every user whose index is this, modulo the seats
    period: Count
    mcs: Array  # for each of those users; 0 for none
    loss: Annotated[float, msgspec.Meta(ge=0, le=1)]  # the most that any of them expects
    decoded: Array | None = None  # the highest MCS that then got through to each. It counts only in hindsight
    video: Array | None = None  # that each watches, if there are several

    def __post_init__(self) -> None:
        arrays = [each for each in (self.mcs, self.decoded, self.video) if each is not None]
        require(all(each.shape == (self.mcs.size,) and each.dtype == np.uint8 for each in arrays))

    def of_video(self, video: int) -> "Report":
        """With 0 for the users of the others."""
        if self.video is None:
            return self
        watch = self.video == video
        decoded = None if self.decoded is None else self.decoded * watch
        return Report(self.seat, self.period, self.mcs * watch, self.loss, decoded)


class Tick(Message, frozen=True):
    """One period's packets of one video. Receivers learn which of those they lack were never sent."""

    period: Count
    layouts: Annotated[tuple[Layout, ...], msgspec.Meta(max_length=MAX_LAYERS)]  # none for a lost group
    sent_before: tuple[Count, ...]  # by layer, in this group
    slots: tuple[Slots, ...]  # layers count the stream's
    codec: str = "vp9"
    video: Count = 0
    # Where groups build on each other: for each layer, the place and size of its bytes since the key frame.
    pieces: tuple[tuple[int, Count], ...] = ()

    def __post_init__(self) -> None:
        require(len(self.pieces) in (0, len(self.layouts)))
        require(len(self.sent_before) == len(self.layouts) and self.codec in codec_names())
        require(all(run.layer <= len(self.layouts) and run.mcs <= 0xFF for run in self.slots))
        for layer, (layout, before) in enumerate(zip(self.layouts, self.sent_before, strict=True), 1):
            require(0 < layout.source <= MAX_GROUP_PACKETS and 0 <= layout.repair <= MAX_BLOCK_REPAIR)
            own = [run for run in self.slots if run.layer == layer]
            require(before + sum(run.packets for run in own if not run.resent_index) <= layout.total)
            require(all(layout.resent_block(r.resent_index, r.packets) for r in own if r.resent_index))

    @property
    def packets(self) -> int:
        return sum(run.packets for run in self.slots)

    def places(self) -> list[tuple[int, int, int]]:
        """(layer, index in the layer, MCS) of each packet, in order."""
        sent = list(self.sent_before)
        places = []
        for run in self.slots:
            first = run.resent_index or sent[run.layer - 1]
            places += [(run.layer, index, run.mcs) for index in range(first, first + run.packets)]
            sent[run.layer - 1] += 0 if run.resent_index else run.packets
        return places


REPORTS: Parser[Report] = Parser(Report, _MAX_BYTES)
TICKS: Parser[Tick] = Parser(Tick, _MAX_BYTES)
