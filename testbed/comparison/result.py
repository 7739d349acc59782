"""What one scheme achieved."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import msgspec

from layercast.codec.interface import codec_named, codec_names
from layercast.errors import InputError
from layercast.radio.coverage import covered_count
from layercast.scenario.types import CodecName
from layercast.wire.coding import require
from sources.lineup import Lineup
from testbed.record.fairness import fairness
from testbed.record.outcome import Outcome
from testbed.record.totals import Totals

OURS, SINGLE_LAYER, SIMULCAST = "optimal", "single-layer", "simulcast"
SINGLE_LAYER_AV1, SIMULCAST_AV1 = "single-layer-av1", "simulcast-av1"
BROADCAST, UNICAST = "broadcast", "unicast"  # only if they are named
FIXED_SLOT, FIXED_SLOT_OWN = "fixed-slot", "fixed-slot-own-layers"
CHOSEN_LAYERS = ("auto", "adaptive")  # by layercast, for the cell

# In a CSV file the later ones follow the columns of words, so that no column has moved since the first.
FIRST_MEASURES = ("mean_psnr_db", "worst_psnr_db", "frozen_share", "airtime_share", "gain_db")
LATER_MEASURES = ("gain_over_av1_db", "p5_psnr_db", "jain_index", "covered_psnr_db")
MEASURES = (*FIRST_MEASURES, *LATER_MEASURES)
_GAINS_OVER = {"gain_db": SINGLE_LAYER, "gain_over_av1_db": SINGLE_LAYER_AV1}

_CODEC_WORDS = {
    "vp9": "VP9 layers",
    "vp9-simulcast": "VP9 simulcast, a separate stream for each quality",
    "av1": "AV1 simulcast, a separate stream for each quality",
}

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
    users_db: list[float | None] = []  # from user 1; None if it was never present
    p5_psnr_db: float = math.nan  # the files of an older release lack some of these
    jain_index: float = math.nan
    covered_psnr_db: float = math.nan
    videos: list[VideoResult] = []  # if there are several
    codecs: list[str] = []  # of the scenario's videos; none if an earlier release did not record them
    is_given: bool = False  # its rates are the scenario's or a stream's, and were not chosen for the cell
    is_single: bool = False  # each video came to one layer or stream
    floor_db: float | None = None  # if it is one of those at which the floor varies

    def __post_init__(self) -> None:
        require(set(self.codecs) <= set(codec_names()))

    @property
    def by_user_db(self) -> dict[int, float]:
        return {user: mean_db for user, mean_db in enumerate(self.users_db, 1) if mean_db is not None}

    @property
    def what(self) -> str:
        """It sends, in words that need no manual."""
        if self.scheme in RIVALS:
            codec, single = RIVALS[self.scheme]
            return f"one {codec.upper()} stream for everyone" if single else _CODEC_WORDS[codec]
        words = (_CODEC_WORDS.get(name) or f"{codec_named(name).title} layers" for name in self.codecs)
        own = " and ".join(dict.fromkeys(words)) or "the stream's layers"
        return {
            OURS: own,
            BROADCAST: "one stream at a fixed MCS, without MCS reports",
            UNICAST: "a separate stream to each user",
            FIXED_SLOT_OWN: f"{own} in slots of one length, at rates that fit those slots",
        }.get(self.scheme, f"{own}, scheduled by the policy {self.scheme}")


def result_of(scheme: str, encoding: str, lineup: Lineup, outcomes: Iterable[Outcome]) -> Result:
    """Added up as a run's summary is, so that `run --policy` gives the very same figures."""
    totals = Totals(lineup.outline(), simulated=True)
    for outcome in outcomes:
        totals.add(outcome)
    summary = totals.summary()
    users_db = [user.mean_psnr_db for user in summary.users]
    return Result(
        scheme,
        summary.mean_psnr_db or 0,
        frozen_share=summary.frozen_share,
        airtime_share=summary.airtime_share,
        encoding=encoding,
        videos=[VideoResult(v.name, v.share, v.mean_psnr_db, v.worst_psnr_db) for v in summary.videos or ()],
        is_single=all(not isinstance(each.layers, str) and len(each.layers) == 1 for each in lineup.setups),
        **of_users(users_db, summary.coverage),
    )


def of_users(users_db: list[float | None], coverage: float) -> dict[str, Any]:
    """The fields of a Result that follow from its users' means."""
    if not (means_db := sorted(mean_db for mean_db in users_db if mean_db is not None)):
        raise InputError("no user is present while the video plays, so there is nothing to compare")
    return fairness(users_db)._asdict() | {
        "users_db": users_db,
        "worst_psnr_db": means_db[0],
        "covered_psnr_db": means_db[-covered_count(len(means_db), coverage)],
    }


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


def failed_row(error: str) -> Row:
    row: Row = dict.fromkeys(("scheme", *FIRST_MEASURES, "encoding", "error", *LATER_MEASURES))
    return row | {"error": error}
