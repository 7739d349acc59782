"""A scenario, key for key as in its TOML file. docs/scenarios.md leads to every key."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Literal

import msgspec
from msgspec.structs import replace

from layercast.codec.layers import LayerSpec

VERSION = 2
LEAST_AIRTIME = 0.0001
FORECAST_AIRTIMES = tuple(2.0**power for power in range(-13, 1))

Quantity = Literal[
    "cqi",
    "mcs",
    "mcs_index",
    "snr_db",
    "snr_linear",
    "rsrp_dbm",
    "rssi_dbm",
    "rate_mbps",
    "position_m",
    "position_deg",
]
TimeUnit = Literal["s", "ms", "us", "ns"]
Effort = Literal["full", "fast"]
CodecName = Literal["vp9", "av1", "vp9-simulcast"]  # those that we encode


class Cell(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    profile: str = "wimax"  # a built-in's name, or a table's path
    airtime: float = 0.1  # the videos' share of each frame period
    packet_bytes: int = 500  # headers included
    bandwidth_mhz: float | None = None  # None: the profile's
    overhead_us: float = 0.0  # added to every packet's slot
    symbols_per_hz: float | None = None  # turns a table's efficiency into a rate; None: LTE's
    thresholds: Literal["profile", "shannon"] = "profile"
    shannon_gap_db: float = 3.0

    packet_loss: float = 0.0
    burst_packets: float | None = None  # mean length of a run of losses; None: independent losses
    error_curves: bool = False
    target_error: float = 0.01
    margin_db: Literal["auto"] | float = 0.0
    reports: bool = True  # False: the station knows only the long run
    report_every_ms: float = 0.0  # 0: in every frame period
    report_average: bool = True  # over report_every_ms
    report_delay_ms: float = 0.0
    repair: Literal["auto"] | float = "auto"  # repair packets for each source packet
    unicast_gain_db: float = 6.0  # only for the scheme of that name

    radius_m: float | None = None  # None: the reach of MCS 1
    power_dbm: float | None = None  # None, here and in the next two: the profile's
    path_loss_db: float | None = None  # at 1 m
    path_loss_exponent: float | None = None
    noise_figure_db: float = 9.0
    shadowing_db: float = 0.0
    shadowing_m: float = 50.0  # decorrelation distance

    fading: Literal["none", "rayleigh", "rice"] = "none"
    rice_k_db: float = 6.0
    fading_paths: int = 1
    carrier_ghz: float | None = None  # None: the profile's
    doppler_hz: float | None = None  # None: by each user's speed


class Video(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    source: str | None = None
    height: int = 360
    group_frames: int | None = None  # None: one second
    key_frames: int | None = None  # from one key frame to the next; None: a group
    low_delay: bool = False  # sets those two, once the frame rate is known
    layers: tuple[LayerSpec, ...] | str = "auto"  # or "adaptive", or a rule's "file.py:function"
    floor_db: float = 6.0
    codec: CodecName = "vp9"
    effort: Effort | None = None  # None: fast for a live source, and otherwise full
    raw_size: str | None = None
    raw_fps: float | None = None
    raw_format: str | None = None  # one of FFmpeg's pixel formats
    reference: str | None = None  # with it, `source` is a stream to send as it is, and this is its source

    # These are for one of several.
    name: str | None = None
    seconds: float | None = None  # None: as long as the run
    forecast_db: tuple[float, ...] | None = None  # its users' mean at each of FORECAST_AIRTIMES

    @property
    def is_chained(self) -> bool:
        """Whether its groups build on each other, once their length is settled."""
        return (self.key_frames or 0) > (self.group_frames or 0)

    @property
    def adapts(self) -> bool:
        return self.layers == "adaptive" or self.rule is not None

    @property
    def rule(self) -> str | None:
        return self.layers if isinstance(self.layers, str) and ":" in self.layers else None


class Scheduling(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    policy: str = "optimal"
    min_layers: int = 0
    min_psnr_db: float = 0.0
    whole_layers: bool = False
    resend: bool | None = None  # None: true, except in version 1
    share: Literal["optimal", "max-min", "audience", "equal"] = "optimal"
    coverage: float = 1.0


class UserGroup(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    count: int = 1  # with a log: for each of its users
    name: str = ""
    weight: float = 1.0
    join_s: float = 0.0
    leave_s: float | None = None
    video: str | None = None  # None: dealt out in turn

    # At most one placement; with none, the users are scattered.
    mcs: int | None = None
    snr_db: float | None = None
    distance_m: float | None = None
    scattered: bool | None = None
    route_m: tuple[tuple[float, float], ...] | None = None
    trace: str | None = None

    movement: Literal["walk", "drive"] | None = None
    speed_kmh: float | None = None
    doppler_hz: float | None = None  # None: the cell's

    # How to read the log; None: recognise it. A column is a name, or a number from 1.
    time_column: str | int | None = None
    value_column: str | int | None = None
    user_column: str | int | None = None
    position_columns: tuple[str | int, str | int] | None = None  # x and y, or latitude and longitude
    quantity: Quantity | None = None
    time_unit: TimeUnit | None = None
    value_scale: float | None = None  # turns the values into the quantity's unit
    where: dict[str, str | int | float] | None = None  # only the rows with these values in these columns
    missing: str | float | tuple[str | float, ...] | None = None  # stands for "not measured"
    uplink: bool | None = None  # replay the uplink as if it were the downlink
    # How to replay it.
    mast: tuple[float, float] | None = None  # in the log's coordinates; None: the middle
    noise_dbm: float | None = None  # for RSSI and RSRP; None: the cell's
    hold_s: float | None = None  # None: DEFAULT_HOLD_S
    start_s: float | None = None
    loop: bool | None = None

    def placements(self) -> list[str]:
        """The placement keys that are set."""
        return [
            key for key in PLACEMENTS if getattr(self, key) is not None and getattr(self, key) is not False
        ]

    def pace_kmh(self) -> float:
        """How fast these users move; 0 if they stand."""
        if self.speed_kmh is not None:
            return self.speed_kmh
        return SPEED_KMH[self.movement] if self.movement else 0.0


PLACEMENTS = ("mcs", "snr_db", "distance_m", "scattered", "route_m", "trace")
READING_KEYS = (
    *("time_column", "value_column", "user_column", "position_columns", "quantity", "time_unit"),
    *("where", "missing", "uplink", "hold_s", "value_scale"),
)
SPEED_KMH = {"walk": 5.0, "drive": 50.0}
DEFAULT_HOLD_S = 10.0


class Event(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """One change, which applies from period round(at_s * fps)."""

    at_s: float = 0.0
    airtime: float | None = None
    policy: str | None = None
    user: int | None = None  # from 1; with mcs, with x_m and y_m, with leave, or with video
    mcs: int | None = None  # 0 takes a user out of coverage
    x_m: float | None = None
    y_m: float | None = None
    leave: bool = False
    add: int | None = None  # how many new users; with mcs, and perhaps a name and a video
    name: str = ""
    video: str | None = None


_PUBLISHED_USERS = tuple(UserGroup(count=count, mcs=mcs) for mcs, count in enumerate((1, 5, 1, 7), start=1))


class Scenario(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    version: int = VERSION
    seed: int = 1
    seconds: float | None = None  # None: the video's length
    cell: Cell = Cell()
    video: Video = Video()  # with several, their defaults; in the world of one of them, that one
    scheduler: Scheduling = Scheduling()
    users: tuple[UserGroup, ...] = _PUBLISHED_USERS
    events: tuple[Event, ...] = ()
    videos: tuple[Video, ...] = ()  # none, or several

    @property
    def all_videos(self) -> tuple[Video, ...]:
        return self.videos or (self.video,)

    def with_videos(self, videos: Iterable[Video]) -> "Scenario":
        """In place of `all_videos`."""
        first, *others = videos
        return replace(self, videos=(first, *others)) if others else replace(self, video=first, videos=())

    def video_named(self, name: str) -> int:
        return [video.name for video in self.all_videos].index(name)

    @property
    def resends(self) -> bool:
        return self.version > 1 if self.scheduler.resend is None else self.scheduler.resend

    def airtime_from(self, period: int, fps: Fraction) -> float:
        """For a group that starts in this period."""
        return self.airtimes_until(period, fps)[-1]

    def airtimes_until(self, period: float, fps: Fraction) -> list[float]:
        return [self.cell.airtime, *(e.airtime for e in self._due(period, fps) if e.airtime is not None)]

    def policy_from(self, period: int, fps: Fraction) -> str:
        changes = [event.policy for event in self._due(period, fps) if event.policy]
        return changes[-1] if changes else self.scheduler.policy

    def _due(self, period: float, fps: Fraction) -> list[Event]:
        due = (event for event in self.events if event.user is None and round(event.at_s * fps) <= period)
        return sorted(due, key=lambda event: event.at_s)
