"""An exact policy's airtime, shared between new packets and resent ones.

The two depend on each other, as a user who has caught up can use the new packets again. So the new ones are
first planned as if all had caught up. The resent packets that beat that plan's price of airtime are chosen,
and the new ones are planned again, in the airtime that is left. If resending nothing is better, that wins.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from layercast.model.backlog import Backlog, Counts, ProblemWithBacklog
from layercast.model.plan import Plan
from layercast.model.problem import Problem
from layercast.model.resending import best_slots_us, choose_resending
from scheduler.audiences import coverage_fits
from scheduler.exact.hull import airtime_worth

_LAST_PERIODS = 3  # what is missed in them can hardly be resent, so no airtime is held back for it


def with_resending(problem: ProblemWithBacklog, exact: Callable[[Problem], Plan]) -> Plan:
    backlog, slot_us = problem.backlog, problem.slot_us

    @cache
    def solve(classes: bytes, resent_us: float) -> tuple[Problem, Plan]:
        rest = _rest(problem, np.frombuffer(classes, np.bool_), max(0.0, problem.airtime_us - resent_us))
        return rest, exact(rest)

    def after(resent: Counts) -> Plan:
        in_step = _behind(backlog.after_resending(resent)) == 0
        _, plan = solve(in_step.tobytes(), float(resent.sum(axis=0) @ slot_us))
        return Plan(plan.packets, resent=resent.tolist())

    def utility(plan: Plan) -> float:
        sent = as_hoped if plan.packets == hoped.packets else backlog.after_new(plan.packets)
        return sent.after_resending(np.array(plan.resent)).utility()

    hopeful = _behind(backlog) <= problem.airtime_us / best_slots_us(slot_us)[backlog.mcs]
    rest, hoped = solve(hopeful.tobytes(), 0.0)
    as_hoped = backlog.after_new(hoped.packets)
    resent = choose_resending(as_hoped, slot_us, rest.airtime_us, airtime_worth(rest))
    return max(after(0 * resent), after(resent), key=utility) if resent.any() else after(resent)


def _behind(backlog: Backlog) -> Counts:
    """How many of the packets that it needs a class would lack, even if it got all that are unsent."""
    unsent, layer = backlog.column("total") - backlog.column("sent"), backlog.column("layer")
    needed = layer >= layer[unsent > 0].min() * backlog.independent
    behind = (np.maximum(backlog.lack() - unsent, 0) * needed).sum(axis=0)
    if backlog.in_step is not None:
        first = int((unsent > 0).argmax())
        usable = backlog.in_step[first:].any(axis=0) if backlog.independent else backlog.in_step[first]
        behind = np.where(usable, behind, np.iinfo(np.int32).max)
    return np.asarray(behind)


def _rest(problem: ProblemWithBacklog, classes: NDArray[np.bool_], airtime_us: float) -> Problem:
    """The new packets, for those classes. Airtime is held back for the ones that fading will take, unless
    coverage needs it. If even all of it is too little for that, the worst users go."""
    backlog = problem.backlog
    mcs, size = backlog.mcs * classes, len(problem.slot_us) + 1
    while True:
        users, weights = (np.bincount(mcs, each, size)[1:].tolist() for each in (None, backlog.weight))
        for share in (backlog.success if backlog.periods_left > _LAST_PERIODS else 1, 1):
            rest = problem.without_backlog(airtime_us=share * airtime_us, users=users, weights=weights)
            if coverage_fits(rest):
                return rest
        mcs = mcs * (mcs > mcs[mcs > 0].min())
