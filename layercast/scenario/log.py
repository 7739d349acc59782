"""A log once it has been read."""

import msgspec

from layercast.scenario.types import Quantity

Point = tuple[float, float]  # x and y in metres, or latitude and longitude in degrees
REPLAYED = "replayed"


class Track(msgspec.Struct, frozen=True):
    """One user's values. Each holds from its time until the next; the first time is 0."""

    user: str  # as the log calls it; "" in a log of one user
    times_us: list[int]
    values: list[float | None]  # None: out of coverage


class Journey(msgspec.Struct, frozen=True):
    """One user's positions. It goes straight from each to the next, if any; the first time is 0."""

    user: str
    times_us: list[int]
    points: list[Point | None]  # None: absent


class Log(msgspec.Struct, frozen=True):
    quantity: Quantity  # never snr_linear, which is read into dB
    tracks: list[Track]
    length_us: int  # the last row lasts as long as a usual one, unless the file says
    notes: list[str]  # what was understood
    warnings: list[str] = []  # what was guessed, each with the key that settles it
    journeys: list[Journey] = []  # in place of tracks, where the quantity is a position
    rows: dict[str, int] = {}  # every row of the file: REPLAYED, or under the reason why not

    @property
    def users(self) -> list[str]:
        return [track.user for track in self.tracks] + [journey.user for journey in self.journeys]
