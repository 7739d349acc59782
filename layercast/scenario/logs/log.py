"""A log once it has been read."""

import msgspec

from layercast.scenario.types import Quantity


class Track(msgspec.Struct, frozen=True):
    """One user's values. Each holds from its time until the next; the first time is 0."""

    user: str  # as the log calls it; "" in a log of one user
    times_us: list[int]
    values: list[float | None]  # None: out of coverage


class Log(msgspec.Struct, frozen=True):
    quantity: Quantity  # never snr_linear, which is read into dB
    tracks: list[Track]
    length_us: int  # the last row lasts as long as a usual one
    notes: list[str]  # what was understood
