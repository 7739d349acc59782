"""The safe plan, for a period whose answer is late or unusable."""

from layercast.model.plan import Plan
from layercast.model.problem import Problem


def safe_plan(problem: Problem, earlier: list[list[int]] | None, sent_since: list[int]) -> Plan:
    """The base layer goes to the worst user; the others as the group's last good plan had them, if any.

    `earlier` and `sent_since` are by layer of `problem`.
    """
    mcs_count = len(problem.slot_us)
    worst = next((mcs for mcs, users in enumerate(problem.users) if users), None)
    packets = [[0] * mcs_count for _ in problem.layers]
    if worst is None:
        return Plan(packets)
    for index, (layer, row) in enumerate(zip(problem.layers, packets, strict=True)):
        if earlier is None or (index == 0 and problem.full_coverage):
            row[worst] = len(layer)
            continue
        skipped = sent_since[index]
        for mcs, planned in enumerate(earlier[index]):
            row[mcs] = min(max(0, planned - skipped), len(layer) - sum(row))
            skipped = max(0, skipped - planned)
        if sum(row) < len(layer):
            break
    return Plan(packets)
