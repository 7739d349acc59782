"""What one scheme achieved."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import msgspec

from layercast.errors import InputError
from layercast.scenario.types import CodecName
from sources.preparation import Setup
from testbed.record.fairness import fairness
from testbed.record.outcome import Outcome
from testbed.record.totals import Totals

OURS, SINGLE_LAYER, SIMULCAST = "optimal", "single-layer", "simulcast"
SINGLE_LAYER_AV1, SIMULCAST_AV1 = "single-layer-av1", "simulcast-av1"

# In a CSV file the later ones follow the columns of words, so that no column has moved since the first.
FIRST_MEASURES = ("mean_psnr_db", "worst_psnr_db", "frozen_share", "airtime_share", "gain_db")
LATER_MEASURES = ("gain_over_av1_db", "p5_psnr_db", "jain_index")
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


class Result(msgspec.Struct, frozen=True):
    scheme: str
    mean_psnr_db: float
    worst_psnr_db: float
    frozen_share: float
    airtime_share: float
    encoding: str  # the layers or the streams, in words
    users_db: dict[int, float] = {}  # by id; a sweep does not keep them
    p5_psnr_db: float = math.nan  # an older sweep's record lacks these two, and must still be recognised
    jain_index: float = math.nan


def result_of(scheme: str, encoding: str, setup: Setup, outcomes: Iterable[Outcome]) -> Result:
    """Added up as a run's summary is, so that `run --policy` gives the very same figures."""
    totals = Totals(setup.outline(), simulated=True)
    for outcome in outcomes:
        totals.add(outcome)
    summary = totals.summary()
    if summary.mean_psnr_db is None or summary.worst_psnr_db is None:
        raise InputError("no user is present while the video plays, so there is nothing to compare")
    figures = summary.mean_psnr_db, summary.worst_psnr_db, summary.frozen_share, summary.airtime_share
    users_db = {user.id: user.mean_psnr_db for user in summary.users if user.mean_psnr_db is not None}
    p5_psnr_db, jain_index = fairness(users_db.values())
    assert p5_psnr_db is not None and jain_index is not None
    return Result(scheme, *figures, encoding, users_db, p5_psnr_db, jain_index)


def find(results: Sequence[Result], scheme: str) -> Result:
    return next(result for result in results if result.scheme == scheme)


def measures_of(result: Result, results: Sequence[Result]) -> dict[str, float]:
    """`results` has the baselines of the gains."""
    gains = {
        name: round(result.mean_psnr_db - find(results, baseline).mean_psnr_db, 4)
        for name, baseline in _GAINS_OVER.items()
    }
    return {name: gains[name] if name in gains else getattr(result, name) for name in MEASURES}


def row_of(result: Result, results: Sequence[Result], **words: str | None) -> Row:
    measures = measures_of(result, results)
    first, later = ({name: measures[name] for name in names} for names in (FIRST_MEASURES, LATER_MEASURES))
    return {"scheme": result.scheme, **first, "encoding": result.encoding, **words, **later}


def failed_row(error: str) -> Row:
    row: Row = dict.fromkeys(("scheme", *FIRST_MEASURES, "encoding", "error", *LATER_MEASURES))
    return row | {"error": error}
