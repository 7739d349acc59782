"""What the streamer and the receivers tell the testbed, for the record."""

from enum import IntEnum

import numpy as np

from layercast.codec.layers import MAX_LAYERS
from layercast.wire.coding import Array, Message, require
from layercast.wire.signalling import Count, Tick


class Cause(IntEnum):
    """Why a user lacks the next layer of a frame."""

    NONE = 0  # it has them all
    ABOVE_MCS = 1
    NOT_SENT = 2
    LOST = 3  # by the radio
    HOST = 4  # by the computer or its network
    MISSING = 5  # its receiver process gave no score
    ABSENT = 6  # it has not joined, or has left; such a frame is not scored
    LATE = 7  # the rest of the frame comes with a later group
    WAITING = 8  # for a key frame, as the user lacks an earlier part of the layer
    AWAY = 9  # the packet was sent before the user joined, or after it left


class Decision(Message, frozen=True):
    run: int
    tick: Tick
    budget_us: float  # this period's airtime for this video
    policy: str
    decision_ms: float | None  # from question to answer; None for a missed deadline
    late_report: bool  # an older MCS report had to stand in
    error: str | None  # why the answer could not be used

    @property
    def video(self) -> int:
        return self.tick.video


class Scores(Message, frozen=True):
    """One group, for one receiver process's users."""

    run: int
    seat: Count
    group: Count
    arrived_packets: Count
    mcs: Array  # [users, frames], like the next three
    layers: Array
    cause: Array
    psnr_db: Array
    place: Array  # [users, 3]: SNR in dB, x and y in metres, at the end of the group
    video: Count = 0

    def __post_init__(self) -> None:
        small = (self.mcs, self.layers, self.cause)
        require(self.psnr_db.ndim == 2 and all(array.shape == self.psnr_db.shape for array in small))
        require(all(array.dtype == np.uint8 for array in small) and np.isfinite(self.psnr_db).all())
        require(self.layers.max(initial=0) <= MAX_LAYERS and self.cause.max(initial=0) <= max(Cause))
        require(self.place.shape == (len(self.psnr_db), 3))


class Shown(Message, frozen=True):
    """The picture that some watched users saw. It travels ahead of its group's scores."""

    run: int
    frame: Count
    users: tuple[Count, ...]  # indices, from 0
    picture: Array
    video: Count = 0
    is_bulk = True
