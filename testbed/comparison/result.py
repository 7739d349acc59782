"""What one scheme achieved."""

from collections.abc import Iterable, Sequence

import msgspec

from layercast.errors import InputError
from testbed.preparation import Setup
from testbed.record.outcome import Outcome
from testbed.record.totals import Totals

OURS, SINGLE_LAYER, SIMULCAST = "optimal", "single-layer", "simulcast"
MEASURES = ("mean_psnr_db", "worst_psnr_db", "frozen_share", "airtime_share", "gain_db")

Row = dict[str, str | int | float | None]  # of a CSV file, and of what the Python functions return


class Result(msgspec.Struct, frozen=True):
    scheme: str
    mean_psnr_db: float
    worst_psnr_db: float
    frozen_share: float
    airtime_share: float
    encoding: str  # the layers or the streams, in words
    users_db: dict[int, float] = {}  # by id; a sweep does not keep them


def result_of(scheme: str, encoding: str, setup: Setup, outcomes: Iterable[Outcome]) -> Result:
    """Added up as a run's summary is, so that `run --policy` gives the very same figures."""
    totals = Totals(setup, simulated=True)
    for outcome in outcomes:
        totals.add(outcome)
    summary = totals.summary()
    if summary.mean_psnr_db is None or summary.worst_psnr_db is None:
        raise InputError("no user is present while the video plays, so there is nothing to compare")
    figures = summary.mean_psnr_db, summary.worst_psnr_db, summary.frozen_share, summary.airtime_share
    users_db = {user.id: user.mean_psnr_db for user in summary.users if user.mean_psnr_db is not None}
    return Result(scheme, *figures, encoding, users_db)


def find(results: Sequence[Result], scheme: str) -> Result:
    return next(result for result in results if result.scheme == scheme)


def measures_of(result: Result, single_layer: Result) -> dict[str, float]:
    gain_db = round(result.mean_psnr_db - single_layer.mean_psnr_db, 4)
    return {name: gain_db if name == "gain_db" else getattr(result, name) for name in MEASURES}


def rows_of(results: Sequence[Result]) -> list[Row]:
    single_layer = find(results, SINGLE_LAYER)
    return [{"scheme": r.scheme, **measures_of(r, single_layer), "encoding": r.encoding} for r in results]
