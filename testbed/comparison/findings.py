"""A comparison in sentences. Whatever a rival does better is said."""

from collections.abc import Mapping, Sequence

from layercast.scenario.types import Video
from testbed.comparison.intervals import Setting
from testbed.comparison.result import (
    OURS,
    RIVALS,
    SIMULCAST,
    SIMULCAST_AV1,
    SINGLE_LAYER,
    SINGLE_LAYER_AV1,
    Result,
    find,
    measures_of,
)
from testbed.comparison.schemes import AtFloor

# For each measure: its name, the sign of better, and the least difference that the tables show.
_CONTESTED = {
    "mean_psnr_db": ("mean PSNR", 1, 0.005),
    "worst_psnr_db": ("the worst user", 1, 0.005),
    "frozen_share": ("frozen frames", -1, 0.00005),
}


def findings(results: Sequence[Result], floors: Sequence[AtFloor], video: Video) -> list[str]:
    ours, floor_db = find(results, OURS), video.floor_db
    measures = {result.scheme: measures_of(result, results) for result in results}
    lines = [_against(rival, [(measures[OURS], measures[rival])]) for rival in RIVALS]
    for scheme in (SINGLE_LAYER, SINGLE_LAYER_AV1):
        theirs_db = find(results, scheme).users_db
        if payers := sum(mean_db < theirs_db[user] - 0.005 for user, mean_db in ours.users_db.items()):
            lines.append(f"Worse off than with {scheme}: {payers:,} of {len(ours.users_db):,} users.")
    for rival in results:
        leads = _leads(measures[rival.scheme], measures[OURS])
        if won := [f"{_CONTESTED[name][0]} by {_amount(name, lead)}" for name, lead in leads.items()]:
            lines.append(f"{rival.scheme} beats {OURS} on {', and on '.join(won)}.")
    own_single = SINGLE_LAYER_AV1 if video.codec == "av1" else SINGLE_LAYER
    baselines = {OURS: own_single, SIMULCAST: SINGLE_LAYER, SIMULCAST_AV1: SINGLE_LAYER_AV1}
    for scheme, single in baselines.items():
        under_db = measures[single]["worst_psnr_db"] - measures[scheme]["worst_psnr_db"]
        if under_db > floor_db + 0.005:
            lines.append(
                f"{scheme} leaves the worst user {under_db:.2f} dB under {single}, "
                f"which is more than the floor of {floor_db:g} dB."
            )
    means_db = {(floor, result.scheme): result.mean_psnr_db for floor, result in floors}
    theirs = ((floor, db) for (floor, scheme), db in means_db.items() if scheme == SIMULCAST)
    if lost := [f"{floor:g}" for floor, db in theirs if db > means_db[floor, OURS] + 0.005]:
        lines.append(f"{SIMULCAST} has the higher mean where the floor is {', '.join(lost)} dB.")
    return lines


def sweep_findings(settings: Sequence[Setting]) -> list[str]:
    means = [
        {
            scheme: {name: estimate.mean for name, estimate in by_name.items()}
            for scheme, by_name in s.estimates.items()
        }
        for s in settings
    ]
    lines = [_against(rival, [(by[OURS], by[rival]) for by in means]) for rival in RIVALS]
    for rival in dict.fromkeys(scheme for by_scheme in means for scheme in by_scheme):
        leads = [_leads(by_scheme[rival], by_scheme[OURS]) for by_scheme in means]
        for name, (words, _, _) in _CONTESTED.items():
            if won := [lead[name] for lead in leads if name in lead]:
                extent = f"in {len(won)} of {len(means)} settings, by up to" if len(means) > 1 else "by"
                lines.append(f"{rival} beats {OURS} on {words} {extent} {_amount(name, max(won))}.")
    return lines


def _against(rival: str, pairs: Sequence[tuple[Mapping[str, float], Mapping[str, float]]]) -> str:
    def change(name: str) -> str:
        changes_db = sorted(ours[name] - theirs[name] for ours, theirs in pairs)
        return " to ".join(dict.fromkeys(f"{end:+z.2f}" for end in (changes_db[0], changes_db[-1])))

    return (
        f"Against {rival}, {OURS} changes the mean by {change('mean_psnr_db')} dB "
        f"and the worst user by {change('worst_psnr_db')} dB."
    )


def _leads(rival: Mapping[str, float], ours: Mapping[str, float]) -> dict[str, float]:
    leads = {name: sign * (rival[name] - ours[name]) for name, (_, sign, _) in _CONTESTED.items()}
    return {name: lead for name, lead in leads.items() if lead > _CONTESTED[name][2]}


def _amount(name: str, lead: float) -> str:
    return f"{lead:.2f} dB" if name.endswith("_db") else f"{100 * lead:.2f} percentage points"
