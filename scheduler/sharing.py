"""How much of one airtime each video gets."""

from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from layercast.model.plan import plan_airtime_us, plan_utility
from layercast.model.problem import Problem
from layercast.model.shared import SharedProblem
from scheduler.audiences import coverage_us, without_the_worst
from scheduler.deadline import Deadline
from scheduler.exact.search import optimal, optimal_plans

_ROUNDS = 6


def divide(
    shared: SharedProblem, levels_db: list[float] | None, deadline: Deadline | None = None
) -> list[float]:
    """For the most utility; or, given what each video has already, for the best of the worst."""
    videos = list(shared.videos)
    while sum(needs_us := list(map(coverage_us, videos))) > shared.budget_us:
        slowest = int(np.divide(needs_us, [video.layers[0].packets for video in videos]).argmax())
        videos[slowest] = without_the_worst(videos[slowest])
    if levels_db is None:
        return list(map(plan_airtime_us, videos, optimal_plans(replace(shared, videos=videos), deadline)))
    return _level(videos, levels_db, max(shared.airtime_us, sum(needs_us)), deadline)


def _level(
    videos: list[Problem], levels_db: list[float], airtime_us: float, deadline: Deadline | None
) -> list[float]:
    """Each round solves every video where the plans found so far suggest that all would be level."""
    found: list[dict[float, float]] = [{} for _ in videos]  # from airtime to level

    def solve_within(airtimes_us: list[float]) -> None:
        for video, level_db, own_us, known in zip(videos, levels_db, airtimes_us, found, strict=True):
            plan = optimal(replace(video, airtime_us=max(own_us, coverage_us(video))), deadline)
            known[plan_airtime_us(video, plan)] = level_db + plan_utility(video, plan)

    least_us = list(map(coverage_us, videos))
    solve_within(least_us)
    solve_within([airtime_us - sum(least_us) + own_us for own_us in least_us])
    for _ in range(_ROUNDS):
        curves = [np.array(sorted(known.items())).T for known in found]
        tried_db = np.linspace(min(db[0] for _, db in curves), max(db[-1] for _, db in curves), 2000)
        needs_us = np.expm1([np.interp(tried_db, db, np.log1p(us)) for us, db in curves])
        solve_within(needs_us[:, max(0, needs_us.sum(axis=0).searchsorted(airtime_us) - 1)].tolist())

    # From the least plans up, the worst video takes its next better one for as long as that fits.
    given_us = [min(known) for known in found]
    steps = (
        (known[own_us], video, more_us)
        for video, known in enumerate(found)
        for own_us, more_us in pairwise(sorted(known))
    )
    for _, video, more_us in sorted(steps):
        if sum(given_us) - given_us[video] + more_us <= airtime_us:
            given_us[video] = more_us
    return given_us
