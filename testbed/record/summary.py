"""summary.json, field for field. docs/outputs.md defines each."""

from collections.abc import Sequence

import msgspec
import numpy as np

from layercast.radio.coverage import covered_count
from testbed.record.causes import IN_WORDS
from testbed.record.outcome import Incident
from testbed.words import count, some_of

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
    below_floor_frames: int  # in which it missed the scheduler's minimum
    freezes: int | None = None  # earlier folders lack these four
    longest_freeze_frames: int | None = None
    why: str = ""  # the commonest cause in its frames
    why_frozen: str = ""  # and in its frozen ones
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
    simulcast: bool = False  # its layers are streams
    playout_delay_s: float
    source_delay_s: float | None = None  # the median; of a live source, like the next three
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
    freezes: int | None = None  # earlier folders lack these four
    longest_freeze_s: float | None = None
    why: dict[str, int] = {}  # frames that lack a layer, by cause
    why_frozen: dict[str, int] = {}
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
    frames_csv_every: int  # frames.csv holds every nth user, from user 1
    frames_csv_also: list[int] = []  # and these users
    mcs_labels: list[str]
    airtime: list[Airtime]
    users: list[UserSummary]
    videos: list[VideoSummary] | msgspec.UnsetType = msgspec.UNSET  # if there are several
    video: str | msgspec.UnsetType = msgspec.UNSET  # in the folder of one of those

    @property
    def unit(self) -> str:
        return "stream" if self.simulcast else "layer"


def ranked(users: Sequence[UserSummary]) -> list[UserSummary]:
    """Those who were ever present, from worst to best."""
    scored = [user for user in users if user.mean_psnr_db is not None]
    return sorted(scored, key=lambda user: user.mean_psnr_db or 0)


def spread(users: Sequence[UserSummary], most: int) -> list[UserSummary]:
    """Evenly spaced, with the first and the last."""
    return [users[round(rank)] for rank in np.linspace(0, len(users) - 1, min(most, len(users)))]


def shortfalls(summary: Summary) -> list[str]:
    """Who was not served as the scenario asks. These are results, and no reason to doubt the numbers."""
    found = []
    if frozen := sorted((u for u in summary.users if u.frozen_frames), key=lambda u: -u.frozen_frames):
        frames, by_cause = sum(user.frozen_frames for user in frozen), summary.why_frozen
        line = f"{count(frames, 'frame')} froze ({summary.frozen_share:.2%}), for {_named(frozen)}"
        if summary.freezes:
            causes = (
                f"{IN_WORDS.get(c, c)} ({by_cause[c]:,})"
                for c in sorted(by_cause, key=lambda c: -by_cause[c])
            )
            longest = f"The longest of {summary.freezes:,} freezes" if summary.freezes > 1 else "The freeze"
            line += f". {longest} lasted {summary.longest_freeze_s:.2f} s. Why: {', '.join(causes)}"
        found.append(line)
    below = sorted((u for u in summary.users if u.below_floor_frames), key=lambda u: -u.below_floor_frames)
    present = sum(user.frames > 0 for user in summary.users)
    if len(below) > max(0, present - covered_count(present, summary.coverage)):
        found.append(f"the scheduler's minimum was not always met for {_named(below)}")
    return found


def _named(users: list[UserSummary]) -> str:
    return f"user{'s' * (len(users) > 1)} {some_of((str(user.id) for user in users), 'and', most=9)}"
