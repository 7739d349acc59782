"""Best-first branch and bound over boxes of plans.

A box is bounded by pricing airtime, narrowed to the cuts that could beat the best plan so far, and swept.
Where that leaves too many plans, as on long straight stretches of the utility curve, it is split in two.
Every plan better than the best so far is always inside an open box, so their bounds prove the gap.
"""

import heapq
import math
from itertools import count

import numpy as np

from layercast.model.plan import Plan, plan_from_cuts
from layercast.model.problem import Problem
from layercast.model.shared import SharedProblem
from scheduler.audiences import find_audiences, owed_packets
from scheduler.deadline import Deadline
from scheduler.exact.chain import Box, Bracket, Chain, Cuts, build_chain, join_chains
from scheduler.exact.pricing import bound_cuts, find_price
from scheduler.exact.sweep import find_candidates, sweep

TIE = 1e-11  # a plan must be better by this share to count as better
# The problem is NP-hard, so effort is limited. Work is counted, not timed, so that every machine stops
# at the same plan. The unit is one audience at one point.
MAX_WORK = 200_000_000
OVERHEAD_POINTS = 5_000  # what a box costs however small it is

# A split often closes the gap at once, so the first sweeps give up early. Where it does not, they persist.
QUICK_BOXES = 8
QUICK_PAIRS = 80_000  # shared by a video's audiences
PAIRS_PER_BOX = 500
MAX_PAIRS = 60_000


def optimal(problem: Problem, deadline: Deadline | None = None) -> Plan:
    """The plan with the most utility, or at the deadline the best so far. Coverage must fit."""
    return optimal_plans(SharedProblem.alone(problem), deadline)[0]


def optimal_plans(shared: SharedProblem, deadline: Deadline | None = None) -> list[Plan]:
    """Likewise, one for each video. The bound of each is that of them all."""
    time_is_up = (deadline or Deadline.in_wall_time(math.inf)).start()
    videos = list(zip(shared.videos, map(find_audiences, shared.videos), owed_packets(shared), strict=True))
    if not (parts := [build_chain(*video) for video in videos if video[1]]):
        return [Plan(plan_from_cuts(problem, []).packets, bound=0.0) for problem in shared.videos]
    chain, box = join_chains(parts, shared.budget_us)
    search = Search(chain, box, len(parts))
    search.step()
    while not search.proven and search.work < MAX_WORK and not time_is_up():
        search.step()

    # An audience without weight gains nothing from packets of its own.
    cuts = np.maximum.accumulate(np.where(chain.weight > 0, search.best, box.low))
    packets = iter(np.concatenate([part.packets for part, _ in parts])[cuts].astype(int).tolist())
    return [
        Plan(
            plan_from_cuts(problem, [(each.mcs, next(packets)) for each in audiences]).packets,
            bound=search.bound,
        )
        for problem, audiences, _ in videos
    ]


class Search:
    def __init__(self, chain: Chain, box: Box, videos: int) -> None:
        self._chain, self._quick_pairs = chain, QUICK_PAIRS * videos
        self.best = box.low
        self._best_value = chain.value(box.low)
        self.work = 0
        self._boxes = 0
        self._arrival = count()  # orders boxes with equal bounds
        self._open: list[tuple[float, int, Box, Bracket | None]] = []
        self._add(box, chain.value(box.high), None)

    @property
    def bound(self) -> float:
        return max(self._best_value, -self._open[0][0]) if self._open else self._best_value

    @property
    def proven(self) -> bool:
        return self.bound <= self._target

    @property
    def _target(self) -> float:
        return self._best_value * (1 + TIE)

    def step(self) -> None:
        """Settle or split the most promising box."""
        if self.proven:
            return
        chain = self._chain
        minus_bound, _, box, parent = heapq.heappop(self._open)
        self.work += len(box.low) * (int(box.high[-1] - box.low[0]) + OVERHEAD_POINTS)
        self._boxes += 1
        price, bracket, rounded, critical = find_price(chain, box, parent)
        self._offer(rounded)
        candidates = find_candidates(bound_cuts(chain, box, price), box, self._target)
        if candidates is None:
            return
        max_pairs = min(MAX_PAIRS, max(self._quick_pairs // len(box.low), PAIRS_PER_BOX * self._boxes))
        persist = self._boxes > QUICK_BOXES
        best, untried = sweep(chain, candidates, price, self._target, max_pairs, persist=persist)
        if best is not None:
            self._offer(best)
        if untried > self._target:
            for half in _split(candidates.box, critical, rounded):
                self._add(half, min(untried, -minus_bound), bracket)

    def _add(self, box: Box, bound: float, parent: Bracket | None) -> None:
        if self._chain.cost_us(box.high) <= self._chain.budget_us:
            self._offer(box.high)
        elif self._chain.cost_us(box.low) <= self._chain.budget_us:
            heapq.heappush(self._open, (-bound, next(self._arrival), box, parent))

    def _offer(self, cuts: Cuts) -> None:
        value = self._chain.value(cuts)
        if value > self._target:
            self.best, self._best_value = cuts, value


def _split(box: Box, critical: int, rounded: Cuts) -> tuple[Box, Box]:
    """Part the critical audience's cuts where the budget ends, or else halve the widest range."""
    audience, point = critical, rounded[critical]
    if not box.low[audience] <= point < box.high[audience]:
        audience = int((box.high - box.low).argmax())
        point = (box.low[audience] + box.high[audience]) // 2
    low, high = box.low.copy(), box.high.copy()
    high[: audience + 1] = np.minimum(high[: audience + 1], point)
    low[audience:] = np.maximum(low[audience:], point + 1)
    return Box(box.low, high), Box(low, box.high)
