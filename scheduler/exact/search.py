"""Best-first branch and bound."""

import heapq
import time
from itertools import count

import numpy as np

from layercast.plan import Plan, plan_from_cuts
from layercast.problem import Problem
from scheduler.audiences import find_audiences, owed_packets
from scheduler.exact.chain import Box, build_chain
from scheduler.exact.pricing import best_from, find_price


def optimal(problem: Problem, deadline_ms: float | None = None) -> Plan:
    """The plan with the most utility."""
    stop = time.perf_counter() + (np.inf if deadline_ms is None else deadline_ms / 1000)
    audiences = find_audiences(problem)
    if not audiences:
        return Plan(plan_from_cuts(problem, []).packets, bound=0.0)
    chain, box = build_chain(problem, audiences, owed_packets(problem, audiences))
    best = box.low
    order = count()
    boxes = [(-chain.value(box.high), next(order), box)]
    while boxes and -boxes[0][0] > chain.value(best) * (1 + 1e-11) and time.perf_counter() < stop:
        box = heapq.heappop(boxes)[2]
        if chain.cost_us(box.low) > chain.budget_us:
            continue
        if chain.cost_us(box.high) <= chain.budget_us:
            best = max(best, box.high, key=chain.value)
            continue
        price, rounded, critical = find_price(chain, box)
        best = max(best, rounded, key=chain.value)
        points = np.arange(len(chain.packets))
        scores = np.outer(chain.weight, chain.utility) - price * np.outer(chain.step_us, chain.packets)
        scores[(points < box.low[:, None]) | (points > box.high[:, None])] = -np.inf
        bound = best_from(scores)[0].max() + price * chain.budget_us
        split = min(rounded[critical], box.high[critical] - 1)
        low, high = box.low.copy(), box.high.copy()
        high[: critical + 1] = np.minimum(high[: critical + 1], split)
        low[critical:] = np.maximum(low[critical:], split + 1)
        heapq.heappush(boxes, (-bound, next(order), Box(box.low, high)))
        heapq.heappush(boxes, (-bound, next(order), Box(low, box.high)))
    bound = max(chain.value(best), -boxes[0][0] if boxes else 0.0)
    cuts = [(audience.mcs, int(chain.packets[cut])) for audience, cut in zip(audiences, best, strict=True)]
    return Plan(plan_from_cuts(problem, cuts).packets, bound=float(bound))
