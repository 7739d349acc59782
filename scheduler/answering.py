"""The scheduler without its socket: from a question to this period's slots."""

from collections.abc import Iterable
from pathlib import PureWindowsPath

import numpy as np
from msgspec.structs import asdict

from layercast.errors import InputError
from layercast.model.backlog import ProblemWithBacklog
from layercast.model.plan import Plan
from layercast.model.problem import Problem
from layercast.model.resending import due_runs
from layercast.model.slots import first_slots, planned_runs
from layercast.model.view import View, view_of
from layercast.user_function import UserFunction, started, takes_view
from layercast.wire.scheduling import Answer, Division, Extra, Question
from scheduler.audiences import without_the_worst
from scheduler.deadline import Deadline
from scheduler.policy import function_spec
from scheduler.sharing import divide
from scheduler.solving import EXACT, POLICY_NAMES, Policy, PolicyError, load_policy, solve_by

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
        self._policies = {function_spec(function): started(function) for function in functions}
        try:
            for spec in dict.fromkeys((*LIVE_POLICY_NAMES, *specs)):
                if spec not in self._policies:
                    self._policies[short_name(spec)] = load_policy(spec)
        except BaseException:
            self.close()
            raise
        self._wants = {name: _wants(policy) for name, policy in self._policies.items()}

    def close(self) -> None:
        """Ends the processes of users' policies. A notebook would keep them alive with its last traceback."""
        for policy in self._policies.values():
            if isinstance(policy, UserFunction):
                policy.close()

    def answer(self, question: Question | Division) -> Answer:
        # In CPU time, a search is cut short only if its answer is late anyway. A stall cannot worsen a plan.
        deadline = None if question.deadline_ms is None else Deadline.in_cpu_time(question.deadline_ms)
        if isinstance(question, Division):
            return Answer(question.period, shares_us=divide(question.problem, question.levels_db, deadline))
        name, problem, backlog = short_name(question.policy), question.problem, question.backlog
        if problem is None:
            return Answer(question.period)
        if name not in self._policies:
            error = PolicyError(question.policy, "is not loaded: give it to the scheduler with --policy")
            return Answer(question.period, error=str(error))
        wants = self._wants[name]
        if "view" in wants and not question.view:
            return Answer(question.period, wants=wants)
        whole = ProblemWithBacklog(**asdict(problem), backlog=backlog) if backlog and wants else problem
        view = (
            view_of(whole, question.view, question.video or 1) if question.view and "view" in wants else None
        )
        try:
            plan = _solve_for_most(problem if view else whole, self._policies[name], deadline, view)
        except PolicyError as error:
            return Answer(question.period, error=str(error), wants=wants)
        resends = backlog and plan.resent and len(plan.resent) == len(backlog.blocks)
        runs = due_runs(backlog, np.array(plan.resent), problem.slot_us) if backlog and resends else []
        slots = first_slots([*runs, *planned_runs(problem, plan)], question.start_us, question.allowance_us)
        return Answer(question.period, tuple(slots), plan.packets, wants=wants)


def _wants(policy: Policy) -> tuple[Extra, ...]:
    return ("backlog",) if policy in EXACT else ("view", "backlog") if takes_view(policy) else ()


def _solve_for_most(problem: Problem, policy: Policy, deadline: Deadline | None, view: View | None) -> Plan:
    """A policy with longer slots of its own may find no room for the base layer. Then the worst users go."""
    while True:
        plan = solve_by(problem, policy, deadline, view).plan
        if not problem.full_coverage or not any(problem.users) or any(plan.packets[0]) or plan.resent:
            return plan
        problem = without_the_worst(problem)
