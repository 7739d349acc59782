"""A comparison in sentences. Whatever a rival does better is said."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from layercast.scenario.types import Scenario
from testbed.comparison.grid import describe
from testbed.comparison.intervals import Setting
from testbed.comparison.result import (
    BROADCAST,
    OURS,
    RIVALS,
    SIMULCAST,
    SIMULCAST_AV1,
    SINGLE_LAYER,
    SINGLE_LAYER_AV1,
    UNICAST,
    Result,
    find,
    measures_of,
)
from testbed.comparison.schemes import AtFloor

_RIVALS = (*RIVALS, BROADCAST, UNICAST)
# For each measure: its name, the sign of better, and the least difference that the tables show.
_CONTESTED = {
    "mean_psnr_db": ("mean PSNR", 1, 0.005),
    "worst_psnr_db": ("the worst user", 1, 0.005),
    "frozen_share": ("frozen frames", -1, 0.00005),
}


def findings(results: Sequence[Result], floors: Sequence[AtFloor], scenario: Scenario) -> list[str]:
    measures = {result.scheme: measures_of(result, results) for result in results}
    lines = []
    if (coverage := scenario.scheduler.coverage) < 1:
        reached = ", ".join(f"{result.covered_psnr_db:.2f} dB with {result.scheme}" for result in results)
        lines.append(f"{100 * coverage:g}% of the users reach {reached}.")
    if OURS not in measures:
        return lines
    ours, video = find(results, OURS), scenario.all_videos[0]
    lines += [_against(rival, [(measures[OURS], measures[rival])]) for rival in _RIVALS if rival in measures]
    for theirs in (result for result in results if result.scheme in (SINGLE_LAYER, SINGLE_LAYER_AV1)):
        if payers := sum(mean_db < theirs.users_db[user] - 0.005 for user, mean_db in ours.users_db.items()):
            lines.append(f"Worse off than with {theirs.scheme}: {payers:,} of {len(ours.users_db):,} users.")
    for rival in results:
        leads = _leads(measures[rival.scheme], measures[OURS])
        if won := [f"{_CONTESTED[name][0]} by {_amount(name, lead)}" for name, lead in leads.items()]:
            lines.append(f"{rival.scheme} beats {OURS} on {', and on '.join(won)}.")
    own_single = SINGLE_LAYER_AV1 if video.codec == "av1" else SINGLE_LAYER
    baselines = {OURS: own_single, SIMULCAST: SINGLE_LAYER, SIMULCAST_AV1: SINGLE_LAYER_AV1}
    for scheme, single in baselines.items():
        if {scheme, single} <= set(measures) and not scenario.videos:
            under_db = measures[single]["covered_psnr_db"] - measures[scheme]["covered_psnr_db"]
            if under_db > video.floor_db + 0.005:
                lines.append(
                    f"{scheme} leaves the worst {'covered ' * (coverage < 1)}user {under_db:.2f} dB under "
                    f"{single}, which is more than the floor of {video.floor_db:g} dB."
                )
    means_db = {(floor, result.scheme): result.mean_psnr_db for floor, result in floors}
    theirs_db = ((floor, db) for (floor, scheme), db in means_db.items() if scheme == SIMULCAST)
    if lost := [f"{floor:g}" for floor, db in theirs_db if db > means_db[floor, OURS] + 0.005]:
        lines.append(f"{SIMULCAST} has the higher mean where the floor is {', '.join(lost)} dB.")
    return lines


def sweep_findings(keys: Sequence[str], settings: Sequence[Setting]) -> list[str]:
    means = [
        {
            scheme: {name: estimate.mean for name, estimate in by_name.items()}
            for scheme, by_name in s.estimates.items()
        }
        for s in settings
    ]
    lines = _break_evens(keys, settings) if UNICAST in means[0] else []
    if OURS not in means[0]:
        return lines
    lines += [
        _against(rival, [(by[OURS], by[rival]) for by in means]) for rival in _RIVALS if rival in means[0]
    ]
    for rival in dict.fromkeys(scheme for by_scheme in means for scheme in by_scheme):
        leads = [_leads(by_scheme[rival], by_scheme[OURS]) for by_scheme in means]
        for name, (words, _, _) in _CONTESTED.items():
            if won := [lead[name] for lead in leads if name in lead]:
                extent = f"in {len(won)} of {len(means)} settings, by up to" if len(means) > 1 else "by"
                lines.append(f"{rival} beats {OURS} on {words} {extent} {_amount(name, max(won))}.")
    return lines


def _break_evens(keys: Sequence[str], settings: Sequence[Setting]) -> list[str]:
    """For each setting of the keys that are not numbers of users."""
    others = [place for place, key in enumerate(keys) if not re.fullmatch(r"users(\.\d+\.count)?", key)]
    series: defaultdict[str, list[Setting]] = defaultdict(list)
    for setting in sorted(settings, key=lambda setting: setting.users):
        series[describe((keys[at] for at in others), (setting.values[at] for at in others))].append(setting)
    return [
        f"Break-even in mean PSNR{f' at {where}' * bool(where)}: {_break_even(scheme, ours)}."
        for where, ours in series.items()
        for scheme in ours[0].estimates
        if scheme != UNICAST and ours[0].users < ours[-1].users
    ]


def _break_even(scheme: str, by_users: Sequence[Setting]) -> str:
    def is_behind(setting: Setting) -> bool:
        return (
            setting.estimates[scheme]["mean_psnr_db"].mean <= setting.estimates[UNICAST]["mean_psnr_db"].mean
        )

    behind = max((setting.users for setting in by_users if is_behind(setting)), default=0)
    ahead = min((setting.users for setting in by_users if setting.users > behind), default=0)
    if not ahead:
        return f"{scheme} does not yet beat {UNICAST} with {behind:,} users, the most that were tried"
    before = f"and not with {behind:,}" if behind else "the fewest that were tried"
    return f"{scheme} beats {UNICAST} from {ahead:,} user{'s' * (ahead > 1)} on, {before}"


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
