"""Why a user lacks a layer, in words."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from layercast.codec.layers import MAX_LAYERS
from layercast.model.slots import Slots
from layercast.scenario.rules import MAX_MCS
from layercast.wire.results import Cause

_BECAUSE = {
    Cause.NOT_SENT: "not sent in the airtime there is",
    Cause.LOST: "lost by the radio",
    Cause.HOST: "lost by the computer, not by the radio",
    Cause.LATE: "too large for its group, so it comes late",
    Cause.WAITING: "waiting for a key frame",
    Cause.AWAY: "it has just joined, and is waiting for a key frame",
}


def explain(
    mcs: NDArray[np.uint8],
    layers: NDArray[np.uint8],
    cause: NDArray[np.uint8],
    slots: Iterable[Slots],
    *,
    simulcast: bool,
    several: bool,
    leaving: bool = False,
) -> tuple[list[str], list[int]]:
    """The distinct sentences, and each user's index into them. Arrays are [user, frame].

    A sentence is about the lowest layer that the user lacked in any frame, as that harms its picture most.
    A user who is there in the last frame and was away for some packets has joined, unless it is `leaving`.
    """
    present = cause != Cause.ABSENT
    lacking = present & (cause != Cause.NONE)
    fewest = np.where(lacking, layers, MAX_LAYERS).min(axis=1)
    worst_frames = lacking & (layers == fewest[:, None])
    counts = np.array([(worst_frames & (cause == each)).sum(axis=1) for each in Cause])
    main_cause = np.where(present[:, -1], counts.argmax(axis=0), Cause.ABSENT)
    lowest_mcs = np.where(present, mcs, MAX_MCS).min(axis=1)
    frames, steady = (worst_frames.sum(axis=1), present.sum(axis=1)), lowest_mcs == mcs.max(axis=1)
    facts = np.column_stack([main_cause, fewest + 1, *frames, lowest_mcs, steady])
    distinct, index = np.unique(facts, axis=0, return_inverse=True)
    sent = {(run.layer, run.mcs) for run in slots if not run.resent_index}
    absence = "Does not watch this video." if several else "Not in the cell."
    unit = "stream" if simulcast else "layer"
    because = _BECAUSE | ({Cause.AWAY: "sent after it left"} if leaving else {})
    return [
        absence if row[0] == Cause.ABSENT else _sentence(unit, because, sent, row)
        for row in distinct.tolist()
    ], index.ravel().tolist()


def _sentence(unit: str, because: dict[Cause, str], sent: set[tuple[int, int]], facts: list[int]) -> str:
    code, layer, frames, of, mcs, steady = facts
    cause = Cause(code)
    if cause is Cause.NONE:
        return "Has every layer." if unit == "layer" else "Shows the best stream."
    if cause is Cause.MISSING:
        return "No picture: its receiver process did not answer."
    when = "" if frames == of else f" in {frames} of {of} frames"
    what = f"Frozen{when}, without {unit} 1" if layer == 1 else f"Lacks {unit} {layer}{when}"
    if cause is not Cause.ABOVE_MCS:
        return f"{what}: {because[cause]}."
    if mcs == 0:
        return f"{what}: out of coverage{'' if steady else ' at times'}."
    above = sorted(at for sent_layer, at in sent if sent_layer == layer and at > mcs)
    if not above:  # the margin, or another frame's MCS
        return f"{what}: sent above the MCS that it could decode just then."
    span = f"{above[0]}" if len(above) == 1 else f"{above[0]}–{above[-1]}"
    own = f"above its MCS {mcs}" if steady else f"and its MCS was as low as {mcs}"
    return f"{what}: sent at MCS {span}, {own}."
