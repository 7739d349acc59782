"""What one scheme achieved."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import msgspec

from layercast.errors import InputError
from layercast.radio.coverage import covered_count
from layercast.scenario.types import CodecName
from sources.lineup import Lineup
from testbed.record.fairness import fairness
from testbed.record.outcome import Outcome
from testbed.record.totals import Totals

OURS, SINGLE_LAYER, SIMULCAST = "optimal", "single-layer", "simulcast"
SINGLE_LAYER_AV1, SIMULCAST_AV1 = "single-layer-av1", "simulcast-av1"
BROADCAST, UNICAST = "broadcast", "unicast"  # only if they are named

# In a CSV file the later ones follow the columns of words, so that no column has moved since the first.
FIRST_MEASURES = ("mean_psnr_db", "worst_psnr_db", "frozen_share", "airtime_share", "gain_db")
LATER_MEASURES = ("gain_over_av1_db", "p5_psnr_db", "jain_index", "covered_psnr_db")
MEASURES = (*FIRST_MEASURES, *LATER_MEASURES)
_GAINS_OVER = {"gain_db": SINGLE_LAYER, "gain_over_av1_db": SINGLE_LAYER_AV1}

Row = dict[str, str | int | float | None]  # of a CSV file, and of what the Python functions return


class Rival(NamedTuple):
    codec: CodecName
    single: bool  # one stream for everyone


RIVALS = {
    SINGLE_LAYER: Rival("vp9", True),
    SIMULCAST: Rival("vp9-simulcast", False),
    SINGLE_LAYER_AV1: Rival("av1", True),
    SIMULCAST_AV1: Rival("av1", False),
}


class VideoResult(msgspec.Struct, frozen=True):
    video: str
    share: float
    mean_psnr_db: float | None  # None, like the next, if nobody watched
    worst_psnr_db: float | None


class Result(msgspec.Struct, frozen=True):
    scheme: str
    mean_psnr_db: float
    worst_psnr_db: float
    frozen_share: float
    airtime_share: float
    encoding: str  # the layers or the streams, in words
    users_db: dict[int, float] = {}  # by id; a sweep does not keep them
    p5_psnr_db: float = math.nan  # an older sweep's record lacks the rest, and must still be recognised
    jain_index: float = math.nan
    covered_psnr_db: float = math.nan
    users: int = 0  # who were ever present
    videos: list[VideoResult] = []  # if there are several


def result_of(scheme: str, encoding: str, lineup: Lineup, outcomes: Iterable[Outcome]) -> Result:
    """Added up as a run's summary is, so that `run --policy` gives the very same figures."""
    totals = Totals(lineup.outline(), simulated=True)
    for outcome in outcomes:
        totals.add(outcome)
    summary = totals.summary()
    users_db = {user.id: user.mean_psnr_db for user in summary.users if user.mean_psnr_db is not None}
    evenness = evenness_of(users_db, summary.coverage)
    return Result(
        scheme,
        summary.mean_psnr_db or 0,
        min(users_db.values()),
        summary.frozen_share,
        summary.airtime_share,
        encoding,
        users_db,
        *evenness,
        videos=[VideoResult(v.name, v.share, v.mean_psnr_db, v.worst_psnr_db) for v in summary.videos or ()],
    )


def evenness_of(users_db: dict[int, float], coverage: float) -> tuple[float, float, float, int]:
    """The fields of a Result that follow its users' means."""
    p5_psnr_db, jain_index = fairness(users_db.values())
    if p5_psnr_db is None or jain_index is None:
        raise InputError("no user is present while the video plays, so there is nothing to compare")
    covered_db = sorted(users_db.values())[-covered_count(len(users_db), coverage)]
    return p5_psnr_db, jain_index, covered_db, len(users_db)


def find(results: Sequence[Result], scheme: str) -> Result:
    return next(result for result in results if result.scheme == scheme)


def measures_of(result: Result, results: Sequence[Result]) -> dict[str, float]:
    """A gain is NaN unless `results` has its baseline."""
    means_db = {each.scheme: each.mean_psnr_db for each in results}
    gains = {
        name: round(result.mean_psnr_db - means_db.get(baseline, math.nan), 4)
        for name, baseline in _GAINS_OVER.items()
    }
    return {name: gains[name] if name in gains else getattr(result, name) for name in MEASURES}


def row_of(result: Result, results: Sequence[Result], **words: str | None) -> Row:
    measures = measures_of(result, results)
    first, later = (
        {name: or_blank(measures[name]) for name in names} for names in (FIRST_MEASURES, LATER_MEASURES)
    )
    return {"scheme": result.scheme, **first, "encoding": result.encoding, **words, **later}


def or_blank(value: float | None) -> float | None:
    return None if value is None or math.isnan(value) else round(value, 6)


def video_rows(results: Sequence[Result]) -> list[Row]:
    return [
        {"scheme": each.scheme, **msgspec.structs.asdict(video)} for each in results for video in each.videos
    ]


def failed_row(error: str) -> Row:
    row: Row = dict.fromkeys(("scheme", *FIRST_MEASURES, "encoding", "error", *LATER_MEASURES))
    return row | {"error": error}
