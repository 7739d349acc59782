"""Users, grouped by the MCS that is worth using for them, and what coverage and the floors owe them."""

from dataclasses import dataclass

from msgspec.structs import replace

from layercast.model.problem import Problem
from layercast.model.shared import SharedProblem


@dataclass
class Audience:
    """The users whose fastest decodable MCS is `mcs`. Later audiences hear this one's packets too."""

    mcs: int
    slot_us: float
    weight: float = 0.0


def find_audiences(problem: Problem) -> list[Audience]:
    """In ascending MCS, with strictly shrinking slots. No plan gains from any other MCS."""
    audiences: list[Audience] = []
    fastest = 0
    for mcs, weight in enumerate(problem.mcs_weights()):
        if problem.slot_us[mcs] < problem.slot_us[fastest]:
            fastest = mcs
        if problem.users[mcs]:
            if not audiences or audiences[-1].mcs != fastest:
                audiences.append(Audience(fastest, problem.slot_us[fastest]))
            audiences[-1].weight += weight
    return audiences


def coverage_us(problem: Problem) -> float:
    """The airtime of the least plan: floors give way, full coverage does not."""
    worst = next((mcs for mcs, users in enumerate(problem.users) if users), None)
    if worst is None or not problem.full_coverage:
        return 0.0
    return problem.layers[0].packets * min(problem.slot_us[: worst + 1])


def coverage_fits(problem: Problem) -> bool:
    return coverage_us(problem) <= problem.budget_us


def without_the_worst(problem: Problem) -> Problem:
    """Without the users of the lowest MCS."""
    gone = next(mcs for mcs, users in enumerate(problem.users) if users) + 1
    weights = [*[0.0] * gone, *problem.mcs_weights()[gone:]]
    return replace(problem, users=[0] * gone + problem.users[gone:], weights=[*weights])


def owed_packets(shared: SharedProblem) -> list[list[int]]:
    """How much of its video's chain each audience must get: the floor from the first for which it fits,
    upwards. The videos' floors take what coverage leaves, in their order."""
    spare_us, owed = shared.budget_us - sum(map(coverage_us, shared.videos)), []
    for problem in shared.videos:
        audiences, floor = find_audiences(problem), problem.floor_packets()
        base = problem.layers[0].packets if problem.full_coverage else 0
        first = len(audiences)
        if base < floor <= problem.layer_ends()[-1]:
            costs_us = [(floor - base) * audience.slot_us for audience in audiences]
            first = sum(cost_us > spare_us for cost_us in costs_us)
            spare_us -= sum(costs_us[first : first + 1])
        owed.append([base] * first + [floor] * (len(audiences) - first))
    return owed
