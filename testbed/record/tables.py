"""The rows of a run folder's CSV files."""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any, TextIO

import numpy as np
from msgspec.structs import astuple
from numpy.typing import NDArray

from layercast.codec.layers import MAX_LAYERS
from layercast.wire.results import Cause
from testbed.record.causes import WHY
from testbed.record.outcome import Outcome
from testbed.record.summary import Summary, UserSummary, VideoSummary

KBPS_COLUMNS, SCALE_COLUMNS = (
    [f"layer{number}_{what}" for number in range(1, MAX_LAYERS + 1)] for what in ("kbps", "scale")
)
HEADERS = {
    "frames.csv": "user,frame,mcs,layers,psnr_y_db,why\n",
    "slots.csv": "period,group,layer,mcs,packets,start_us,airtime_us,resent\n",
    "groups.csv": "group,first_frame,frames,mean_psnr_db,worst_psnr_db,frozen_frames,airtime_us,budget_us,"
    f"{','.join([*KBPS_COLUMNS, *SCALE_COLUMNS])},layers\n",
}


def frame_rows(users: Iterable[int], first: int, *arrays: NDArray[Any]) -> Iterator[str]:
    """The arrays are MCS, layers, cause and PSNR, each [one of those users, frame from the first]."""
    absent = Cause.ABSENT.value
    for user, *own in zip(users, *(array.tolist() for array in arrays), strict=False):
        for frame, (mcs, layers, cause, psnr_db) in enumerate(zip(*own, strict=True), first):
            if cause != absent:
                yield f"{user},{frame},{mcs},{layers},{psnr_db:.4f},{WHY[cause]}\n"


def sampled_rows(outcome: Outcome, every: int) -> Iterator[str]:
    arrays = (outcome.mcs, outcome.layers, outcome.cause, outcome.psnr_db)
    return frame_rows(count(1, every), outcome.span.first, *(array[::every] for array in arrays))


def slot_rows(outcome: Outcome) -> Iterator[str]:
    for decision in outcome.decisions:
        for run in decision.tick.slots:
            place = f"{decision.tick.period},{outcome.span.group},{run.layer},{run.mcs},{run.packets}"
            yield f"{place},{run.start_us:.6f},{run.airtime_us:.6f},{int(run.resent_index > 0)}\n"


def group_row(outcome: Outcome) -> str:
    span, scored = outcome.span, outcome.scored
    means = ","
    if scored.any():
        means = (
            f"{outcome.psnr_db[scored].mean(dtype=np.float64):.4f},{np.nanmin(outcome.user_means_db()):.4f}"
        )
    airtime_us = sum(run.airtime_us for decision in outcome.decisions for run in decision.tick.slots)
    budget_us = sum(decision.budget_us for decision in outcome.decisions)
    place = f"{span.group},{span.first},{span.frames}"
    return (
        f"{place},{means},{outcome.frozen.sum()},{airtime_us:.3f},{budget_us:.3f},{_ladder_cells(outcome)}\n"
    )


def _ladder_cells(outcome: Outcome) -> str:
    """The count comes last, as spreadsheets drop blank cells from the end of a row."""
    layers = outcome.group.layers if outcome.group else ()
    blank = [""] * (MAX_LAYERS - len(layers))
    kbps, scales = [f"{layer.kbps:g}" for layer in layers], [f"{layer.scale:g}" for layer in layers]
    return ",".join([*kbps, *blank, *scales, *blank, str(len(layers))])


def users_table(summary: Summary) -> str:
    columns = len(UserSummary.__struct_fields__) - (not summary.videos)
    return csv_text(row[:columns] for row in (UserSummary.__struct_fields__, *map(astuple, summary.users)))


def videos_table(videos: list[VideoSummary]) -> str:
    rows = ((number, *astuple(video)) for number, video in enumerate(videos, 1))
    return csv_text([("video", *VideoSummary.__struct_fields__), *rows])


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    write_csv(text := io.StringIO(), rows)
    return text.getvalue()


def write_csv(file: TextIO, rows: Iterable[Iterable[object]]) -> None:
    csv.writer(file, lineterminator="\n").writerows(map(_as_text, row) for row in rows)


def _as_text(value: object) -> object:
    """A spreadsheet would run a name such as =1+1 as a formula."""
    if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@"):
        return f"'{value}"
    return value
