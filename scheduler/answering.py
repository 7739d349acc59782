"""The scheduler without its socket: from a question to this period's slots."""

from collections.abc import Iterable
from pathlib import PureWindowsPath

from msgspec.structs import replace

from layercast.errors import InputError
from layercast.model.problem import Problem
from layercast.model.slots import first_slots
from layercast.wire.scheduling import Answer, Question
from scheduler.deadline import Deadline
from scheduler.policy import function_spec
from scheduler.solving import POLICY_NAMES, Policy, PolicyError, Solution, load_policy, solve_by
from scheduler.user_policy import UserPolicy

LIVE_POLICY_NAMES = tuple(name for name in POLICY_NAMES if name != "ilp")


def refuse_slow_policy(spec: str) -> None:
    if spec in POLICY_NAMES and spec not in LIVE_POLICY_NAMES:
        raise InputError(
            f"policy '{spec}' is too slow for a live run, as it can take many frame periods: "
            "add --simulate, or use 'optimal', which reaches the same utility"
        )


def short_name(spec: str) -> str:
    """A policy's name without its folder, which differs from host to host."""
    if spec.lower() in POLICY_NAMES:
        return spec.lower()
    return PureWindowsPath(spec).name  # this class splits at either kind of slash


class Answerer:
    """A question can only choose among the policies loaded at the start; it never causes code to be read."""

    def __init__(self, specs: Iterable[str], functions: Iterable[Policy] = ()) -> None:
        self._policies = {function_spec(function): function for function in functions}
        try:
            for spec in dict.fromkeys((*LIVE_POLICY_NAMES, *specs)):
                if spec not in self._policies:
                    self._policies[short_name(spec)] = load_policy(spec)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Ends the processes of users' policies. A notebook would keep them alive with its last traceback."""
        for policy in self._policies.values():
            if isinstance(policy, UserPolicy):
                policy.close()

    def answer(self, question: Question) -> Answer:
        if question.problem is None:
            return Answer(question.period)
        try:
            policy = self._policies.get(short_name(question.policy))
            if policy is None:
                raise PolicyError(question.policy, "is not loaded: give it to the scheduler with --policy")
            plan = _solve_for_most(question.problem, policy, question.deadline_ms).plan
        except PolicyError as error:
            return Answer(question.period, error=str(error))
        slots = first_slots(question.problem, plan, question.start_us, question.allowance_us)
        return Answer(question.period, tuple(slots), plan.packets)


def _solve_for_most(problem: Problem, policy: Policy, deadline_ms: float | None) -> Solution:
    """A policy with longer slots of its own may find no room for the base layer. Then the worst users go."""
    # In CPU time, a search is cut short only if its answer is late anyway. A stall cannot worsen a plan.
    deadline = None if deadline_ms is None else Deadline.in_cpu_time(deadline_ms)
    while True:
        solution = solve_by(problem, policy, deadline)
        if not problem.full_coverage or not any(problem.users) or any(solution.packets[0]):
            return solution
        kept = next(mcs for mcs, users in enumerate(problem.users) if users) + 1
        problem = replace(
            problem,
            users=[0] * kept + problem.users[kept:],
            weights=[*[0.0] * kept, *problem.mcs_weights()[kept:]],
        )
