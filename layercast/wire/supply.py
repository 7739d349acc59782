"""How the video reaches the roles, outside the radio: encoded for the streamer, and as it was for receivers.

A role asks for what it lacks until it has it, so no single message has to arrive.
"""

import math
from typing import Annotated

import msgspec
import numpy as np

from layercast.codec.group import EncodedGroup
from layercast.codec.interface import codec_names
from layercast.codec.layers import MAX_LAYERS
from layercast.model.timeline import Span
from layercast.wire.coding import Array, Message, Parser, require
from layercast.wire.signalling import Count

MAX_FETCHED_FRAMES = 32
_MAX_BYTES = 128 << 20


class Want(Message, frozen=True):
    """From the streamer. It is answered once that group is ready."""

    run: int
    group: Count
    video: Count = 0


class Heard(Message, frozen=True):
    """From the streamer, for the choice of layers: the reports as it has them in one period."""

    run: int
    period: Count
    mcs: Array  # for each user
    loss: Annotated[float, msgspec.Meta(ge=0, le=1)]
    wants_key: bool = False  # a user lacks a layer that only a key frame can bring back
    video: Count = 0
    is_bulk = True

    def __post_init__(self) -> None:
        require(self.mcs.ndim == 1 and self.mcs.dtype == np.uint8)


class Supplied(Message, frozen=True):
    span: Span
    group: EncodedGroup | None  # None: a live source's, and too late
    due_s: float | None  # for a live source: when to begin it
    sent_s: float  # like due_s, on the clock of the source's host
    is_bulk = True

    def __post_init__(self) -> None:
        require(self.span.frames > 0 and math.isfinite((self.due_s or 0) + self.sent_s))
        if (group := self.group) is not None:
            require(0 < len(group.data) == len(group.psnr_db) <= MAX_LAYERS and group.codec in codec_names())
            require({*map(len, group.data), *map(len, group.psnr_db)} == {self.span.frames})
            require(len(group.quota_bytes) in (0, len(group.data)) and min(group.quota_bytes, default=1) > 0)
            require(all(map(all, group.data)) and np.isfinite(group.psnr_db).all())


class Fetch(Message, frozen=True):
    """From a receiver. Each of these frames is answered with a Reference."""

    run: int
    group: Count
    frames: Annotated[tuple[Count, ...], msgspec.Meta(max_length=MAX_FETCHED_FRAMES)]
    video: Count = 0


class Reference(Message, frozen=True):
    frame: Count
    luma: Array  # which is all that PSNR needs
    is_bulk = True


ToSource = Want | Heard | Fetch
TO_SOURCE: Parser[ToSource] = Parser(ToSource, _MAX_BYTES)
SUPPLIES: Parser[Supplied] = Parser(Supplied, _MAX_BYTES)
REFERENCES: Parser[Reference] = Parser(Reference, _MAX_BYTES)
