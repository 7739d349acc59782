"""Choose a policy by name, run it on a problem, check its plan and say what the plan achieves."""

import math
import time
from typing import Literal

import msgspec

from layercast.errors import InputError, RunError, suggest
from layercast.model.backlog import ProblemWithBacklog
from layercast.model.plan import Plan, plan_airtime_us, plan_from_cuts, usable_packets
from layercast.model.problem import Problem
from layercast.model.view import View, view_of
from layercast.user_function import UserFunction, describe_exception, started, takes_view
from scheduler.audiences import coverage_fits
from scheduler.deadline import Deadline
from scheduler.exact.search import optimal
from scheduler.fair import max_min, proportional_fair
from scheduler.policy import FUNCTION_PREFIX, Policy, PolicyError, plain_plan
from scheduler.rivals import conventional, fixed_slot, greedy, opportunistic
from scheduler.weighing import with_resending

__all__ = ["EXACT", "POLICY_NAMES", "Policy", "PolicyError", "Solution", "load_policy", "solve", "solve_by"]

PROVEN_GAP = 1e-9  # a relative gap this small is rounding


class Solution(msgspec.Struct, frozen=True, kw_only=True):
    status: Literal["optimal", "feasible", "infeasible"]
    utility: float | None  # the weighted sum over all users; None if infeasible
    airtime_us: float
    solve_ms: float
    plan: Plan
    gap: float | None = None  # (bound − utility) / bound, where the policy proves a bound
    uncovered_users: int = 0  # without the whole first layer, although full_coverage asks for it
    users_below_floor: int = 0

    @property
    def packets(self) -> list[list[int]]:
        return self.plan.packets


def _ilp(problem: Problem, deadline: Deadline | None = None) -> Plan:
    from scheduler.ilp import ilp  # PuLP is slow to import, and no live run needs it

    return ilp(problem, None if deadline is None else deadline.ms)  # HiGHS keeps its own clock


EXACT = (optimal, _ilp)
_BUILT_IN: dict[str, Policy] = {
    "optimal": optimal,
    "ilp": _ilp,
    "fixed-slot": fixed_slot,
    "greedy": greedy,
    "conventional": conventional,
    "opportunistic": opportunistic,
    "proportional-fair": proportional_fair,
    "max-min": max_min,
}
POLICY_NAMES = tuple(_BUILT_IN)


def load_policy(spec: str) -> Policy:
    """A built-in policy by its name, or a user's by "file.py:function", ready for its first problem."""
    name = spec.lower()
    if name == "ilp":
        import scheduler.ilp  # noqa: F401  (now, and not while the first problem is timed)
    if name in _BUILT_IN:
        return _BUILT_IN[name]
    if spec.startswith(FUNCTION_PREFIX):
        raise PolicyError(
            spec, "was given to testbed.run and is not stored: give it again, or as --policy FILE.py:FUNCTION"
        )
    if ":" in spec or spec.endswith(".py"):
        return UserFunction(spec, plain_plan, PolicyError)
    raise PolicyError(spec, f"is neither built in nor FILE.py:FUNCTION; {suggest(spec, POLICY_NAMES)}")


def solve(
    problem: Problem, policy: str | Policy = "optimal", *, deadline_ms: float | None = None
) -> Solution:
    """Run a policy and check its plan. At the deadline, `optimal` and `ilp` give their best plan so far."""
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a Problem, not {type(problem).__name__}")
    if deadline_ms is not None and not 0 <= deadline_ms < math.inf:
        raise InputError(f"the deadline must be 0 ms or more, not {deadline_ms}")
    choose = load_policy(policy) if isinstance(policy, str) else started(policy)
    deadline = None if deadline_ms is None else Deadline.in_wall_time(deadline_ms)
    return solve_by(problem, choose, deadline, view_of(problem) if takes_view(choose) else None)


def solve_by(
    problem: Problem, choose: Policy, deadline: Deadline | None, view: View | None = None
) -> Solution:
    if not coverage_fits(problem):
        return _assess(problem, plan_from_cuts(problem, []), 0.0, feasible=False)
    started_s = time.perf_counter()
    plan = _run(choose, problem, deadline, view)
    solve_ms = (time.perf_counter() - started_s) * 1000
    try:
        checked = plain_plan(problem, plan)
    except InputError as error:
        raise PolicyError(_name(choose), f"returned {error}") from None
    return _assess(problem, plan if choose in EXACT else checked, solve_ms)


def _run(policy: Policy, problem: Problem, deadline: Deadline | None, view: View | None) -> Plan:
    if policy in EXACT:
        if isinstance(problem, ProblemWithBacklog):
            return with_resending(problem, lambda one: policy(one, deadline))
        return policy(problem, deadline)
    try:
        return policy(problem) if view is None else policy(problem, view)
    except (PolicyError, RunError):
        raise
    except Exception as error:
        path = getattr(getattr(policy, "__code__", None), "co_filename", "")
        raise PolicyError(_name(policy), describe_exception(error, path)) from error


def _name(policy: Policy) -> str:
    built_in = (name for name, known in _BUILT_IN.items() if known is policy)
    return next(built_in, None) or str(getattr(policy, "__name__", policy))


def _assess(problem: Problem, plan: Plan, solve_ms: float, *, feasible: bool = True) -> Solution:
    usable = usable_packets(problem, plan)
    utility = float(problem.utility_curve()[usable].dot(problem.mcs_weights()))
    gap = None
    if plan.bound is not None:
        gap = 1 - utility / plan.bound if utility < plan.bound * (1 - PROVEN_GAP) else 0.0

    def users_short_of(packets: int) -> int:
        return sum(users for users, got in zip(problem.users, usable, strict=True) if got < packets)

    return Solution(
        status="infeasible" if not feasible else "optimal" if gap == 0 else "feasible",
        utility=_tidy(utility) if feasible else None,
        airtime_us=_tidy(plan_airtime_us(problem, plan)),
        solve_ms=solve_ms,
        plan=plan,
        gap=gap,
        uncovered_users=users_short_of(problem.layers[0].packets) if problem.full_coverage else 0,
        users_below_floor=users_short_of(problem.floor_packets()),
    )


def _tidy(total: float) -> float:
    """Without the noise of a long sum: 7478.0, not 7477.999999999996."""
    return float(f"{total:.12g}")
