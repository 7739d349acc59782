"""Whether a scheduler's answer can be used, and whether it leaves airtime."""

from layercast.model.problem import Problem
from layercast.model.slots import slots_fault
from layercast.wire.scheduling import Answer, Question


def leaves_airtime(answer: Answer, problem: Problem, allowance_us: float) -> bool:
    """Its plan ends with these slots. If it gives none: it could have sent another packet, and did not."""
    sent = sum(run.packets for run in answer.slots if not run.resent_index)
    if answer.plan is not None:
        return sent >= sum(map(sum, answer.plan))
    unused_us = allowance_us - sum(run.airtime_us for run in answer.slots)
    slots_us = [slot_us for slot_us, users in zip(problem.slot_us, problem.users, strict=True) if users]
    return sent == problem.layer_ends()[-1] or unused_us >= max(slots_us, default=0)


def fault_of(answer: Answer, question: Question) -> str | None:
    if answer.error is not None:
        return answer.error
    if question.problem is None:
        return None
    blocks = question.backlog.blocks if question.backlog else []
    fault = slots_fault(question.problem, blocks, answer.slots, question.start_us, question.allowance_us)
    return fault and f"policy '{question.policy}' gave impossible slots: {fault}"
