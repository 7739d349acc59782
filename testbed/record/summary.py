"""summary.json, field for field. docs/outputs.md defines each."""

import msgspec

from layercast.radio.coverage import covered_count
from testbed.record.outcome import Incident

VERSION = 3  # of the whole run folder


class UserSummary(msgspec.Struct, frozen=True):
    id: int
    name: str
    frames: int  # while it was present
    mean_psnr_db: float | None  # None if it never was
    mean_mcs: float | None
    mean_layers: float | None
    frozen_frames: int
    left_out_frames: int  # of those: in coverage, but the base layer went above its MCS
    missing_frames: int  # of those: its receiver process gave no score
    layer_switches: int
    below_floor_frames: int
    video: str | msgspec.UnsetType = msgspec.UNSET  # of several: the one that it watched the longest


class VideoSummary(msgspec.Struct, frozen=True):
    name: str
    users: int  # who ever watched it
    frames: int
    share: float  # of the run's budget, that it was given
    airtime_share: float  # of the same, that it used
    mean_psnr_db: float | None
    worst_psnr_db: float | None
    frozen_share: float
    own_fps: float  # before any conversion to the run's


class Airtime(msgspec.Struct, frozen=True):
    layer: int
    mcs: int
    packets: int
    airtime_us: float
    resent_packets: int = 0  # of those; likewise the next
    resent_us: float = 0.0


class Percentiles(msgspec.Struct, frozen=True):
    p50: float | None
    p99: float | None


class Summary(msgspec.Struct, frozen=True, kw_only=True):
    version: int = VERSION
    layercast: str
    simulated: bool
    finished: bool  # False while it runs, and if it was cut short
    frames: int
    fps: float
    width: int
    height: int
    playout_delay_s: float
    source_delay_s: float | None = None  # of a live source, like the next three
    longest_source_delay_s: float | None = None
    lost_source_frames: int = 0
    repeated_source_frames: int = 0
    mean_psnr_db: float | None
    worst_psnr_db: float | None  # the lowest of the users' means
    p5_psnr_db: float | None = None  # of those means, like the next; version 1 has neither
    jain_index: float | None = None
    coverage: float = 1.0
    covered_psnr_db: float | None = None  # the mean that this share of the users reach
    frozen_share: float
    airtime_share: float  # of the budget
    deadline_misses: int
    late_reports: int
    policy_errors: int
    host_lost_packets: int
    decision_ms: Percentiles
    drift_ms: float
    restarts: int
    warnings: list[str]  # all that keeps these numbers from being the radio's and the policy's alone
    incidents: list[Incident]
    dropped: dict[str, int]
    frames_csv_every: int  # frames.csv holds user 1 and every so manyth after it
    mcs_labels: list[str]
    airtime: list[Airtime]
    users: list[UserSummary]
    videos: list[VideoSummary] | msgspec.UnsetType = msgspec.UNSET  # if there are several
    video: str | msgspec.UnsetType = msgspec.UNSET  # in the folder of one of those


def shortfalls(summary: Summary) -> list[str]:
    """Who was not served as the scenario asks, in words."""
    left_out = [user.id for user in summary.users if user.left_out_frames]
    below_floor = [user.id for user in summary.users if user.below_floor_frames]
    found = {"the base layer did not always reach": left_out, "the floor was not always met for": below_floor}
    present = sum(user.frames > 0 for user in summary.users)
    spared = max(0, present - covered_count(present, summary.coverage))
    return [f"{what} {_some_of(ids)}; see users.csv" for what, ids in found.items() if len(ids) > spared]


def _some_of(ids: list[int]) -> str:
    more = f" and {len(ids) - 8:,} more" if len(ids) > 8 else ""
    return f"user{'s' * (len(ids) > 1)} {', '.join(map(str, ids[:8]))}{more}"
