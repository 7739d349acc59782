"""What the page and its server say to each other. The two ship together, so none of it is a public format.

A tile is named by its user's id, or by SOURCE. The page answers every message with an Ack.
"""

from typing import Annotated

import msgspec

from layercast.codec.layers import LayerSpec
from layercast.model.slots import Slots
from layercast.scenario.rules import MAX_USERS
from layercast.scenario.types import Event
from testbed.record.outcome import Incident

SOURCE = 0
MAX_WATCHED = 4


class _Message(msgspec.Struct, frozen=True, tag=str.lower):
    pass


class Ack(_Message, frozen=True):
    pass


class Watch(_Message, frozen=True):
    users: Annotated[
        list[Annotated[int, msgspec.Meta(ge=1, le=MAX_USERS)]], msgspec.Meta(max_length=MAX_WATCHED)
    ]
    source: bool
    paused: bool


class Offer(_Message, frozen=True):
    sdp: str | None  # None: the page has given WebRTC up


class Change(_Message, frozen=True):
    event: Event


FROM_PAGE: msgspec.json.Decoder[Ack | Watch | Offer | Change] = msgspec.json.Decoder(
    Ack | Watch | Offer | Change
)


class ChartStep(msgspec.Struct, frozen=True):
    """One step of the chart. None stands for nobody, or for an absent user."""

    end_s: float
    mean_db: float | None
    worst_db: float | None
    best_db: float | None
    users_db: list[float | None]
    layers: tuple[LayerSpec, ...]  # of its last group


class Begin(_Message, frozen=True):
    run: str  # tells it from another run at the same address
    repeats: bool  # from its folder
    video: str
    width: int
    height: int
    fps: float
    group_s: float
    adaptive: bool
    simulcast: str | None  # its name, if the layers are independent streams
    profile: str
    mcs_labels: list[str]
    rings_m: list[float]
    radius_m: float
    policies: list[str]
    chart_s: float
    history: list[ChartStep]
    videos: list[str]  # their names, if there are several
    number: int  # of the one that this page shows, from 1


class Users(msgspec.Struct, frozen=True):
    """The table's columns."""

    name: list[str]
    present: list[bool]  # in the latest frame, like the next three
    mcs: list[int]
    x_m: list[float]
    y_m: list[float]
    layers: list[float]  # the mean over the latest frames
    why: list[int]  # an index into Update.reasons
    mean_db: list[float | None]  # since the start, like the next
    frozen: list[int]


class Period(msgspec.Struct, frozen=True):
    number: int
    budget_us: float
    missed: bool
    slots: tuple[Slots, ...]


class VideoShare(msgspec.Struct, frozen=True):
    users: int  # now, like the next
    share: float
    mean_db: float | None  # since the start


class Update(_Message, frozen=True):
    start_s: float
    last_group: tuple[int, int]  # its first frame and its last
    point: ChartStep
    users: Users
    reasons: list[str]
    periods: list[Period]
    seen_by: list[int]  # for each layer, the users who had it in any of the latest frames
    airtime: float
    policy: str
    mean_db: float | None  # since the start, like all that follows
    worst_db: float | None
    frozen_share: float
    airtime_share: float
    deadline_misses: int
    restarts: int
    delay_s: float | None  # of a live source, in the latest group
    faults: list[str]  # that held throughout the latest frames
    warnings: list[str]
    incidents: list[Incident]
    events: list[Event]
    videos: list[VideoShare]


class Tile(msgspec.Struct, frozen=True):
    user: int
    mcs: int = 0
    layers: int = 0
    psnr_db: float | None = None
    why: str = ""


class Frame(_Message, frozen=True):
    """With `sizes`, the images' bytes follow it."""

    number: int
    tiles: list[Tile | None]  # None until that user's pictures arrive
    webrtc_frames: int = 0  # sent so far, so that the page can tell whether they arrive
    exact: bool = False
    images: list[int | None] = []  # for each tile, an index into sizes
    sizes: list[int] = []


class OfferAnswer(_Message, frozen=True, tag="answer"):
    sdp: str | None  # None: WebRTC cannot be used


class Accepted(_Message, frozen=True):
    event: Event


class Refused(_Message, frozen=True):
    reason: str


class Pulse(_Message, frozen=True):
    """Lets the page tell a quiet run from a lost connection."""

    faults: tuple[str, ...]  # of the roles and the sources, just now


class Ended(_Message, frozen=True):
    why: str
    failed: bool
    folder: str | None  # of the results, once the whole run has ended


class ReportFiles(_Message, frozen=True, tag="report"):
    """The files' bytes follow it, as the server is gone before anyone could ask for them."""

    names: list[str]  # the run's own report, and then those that it links to, as its links have them
    sizes: list[int]


def pack(message: _Message, files: list[bytes] | None = None) -> bytes:
    """The JSON's length in four bytes, the JSON, and any images or other files."""
    text = msgspec.json.encode(message)
    return b"".join([len(text).to_bytes(4), text, *(files or ())])
