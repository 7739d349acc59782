"""Users, grouped by the MCS that is worth using for them, and what coverage and the floors owe them."""

from dataclasses import dataclass

from layercast.model.problem import Problem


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


def coverage_fits(problem: Problem) -> bool:
    """Whether the problem has a plan at all: floors give way, full coverage does not."""
    worst = next((mcs for mcs, users in enumerate(problem.users) if users), None)
    if worst is None or not problem.full_coverage:
        return True
    return problem.layers[0].packets * min(problem.slot_us[: worst + 1]) <= problem.budget_us


def owed_packets(problem: Problem, audiences: list[Audience]) -> list[int]:
    """How much of the chain each audience must get: the floor from the first for which it fits, upwards."""
    base = problem.layers[0].packets if problem.full_coverage else 0
    floor = problem.floor_packets()
    if base < floor <= problem.layer_ends()[-1]:
        for index, audience in enumerate(audiences):
            if base * audiences[0].slot_us + (floor - base) * audience.slot_us <= problem.budget_us:
                return [base] * index + [floor] * (len(audiences) - index)
    return [base] * len(audiences)
