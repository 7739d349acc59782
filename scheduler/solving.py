"""Choose a policy by name, run it on a problem, check its plan and say what the plan achieves."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any, Literal

import msgspec
from msgspec.structs import replace

from layercast.errors import InputError, RunError, suggest
from layercast.model.backlog import ProblemWithBacklog
from layercast.model.plan import Plan, plan_airtime_us, plan_from_cuts, plan_utility, usable_packets
from layercast.model.problem import Problem
from layercast.model.problem_file import to_problem
from layercast.model.shared import SharedProblem
from layercast.model.view import View, view_of
from layercast.user_function import UserFunction, describe_exception, started, takes_view
from scheduler.audiences import coverage_fits, coverage_us
from scheduler.deadline import Deadline
from scheduler.exact.search import optimal, optimal_plans
from scheduler.fair import max_min, proportional_fair
from scheduler.policy import FUNCTION_PREFIX, Policy, PolicyError, plain_plan
from scheduler.rivals import conventional, fixed_slot, greedy, greedy_plans, opportunistic
from scheduler.sharing import divide
from scheduler.weighing import with_resending

__all__ = ["EXACT", "POLICY_NAMES", "Policy", "PolicyError", "Solution", "load_policy", "solve", "solve_by"]

PROVEN_GAP = 1e-9  # a relative gap this small is rounding

Status = Literal["optimal", "feasible", "infeasible"]


class Solution(msgspec.Struct, frozen=True, kw_only=True):
    status: Status
    utility: float | None  # the weighted sum over all users; None if infeasible
    airtime_us: float
    solve_ms: float
    plan: Plan
    gap: float | None = None  # (bound − utility) / bound, where the policy proves a bound
    uncovered_users: int = 0  # without the whole first layer, although full_coverage asks for it
    users_below_floor: int = 0
    videos: "tuple[Solution, ...]" = ()  # if there are several; `plan` then has all their layers in a row

    @property
    def packets(self) -> list[Any]:
        """By layer and MCS; with several videos, first by video."""
        return [video.packets for video in self.videos] or self.plan.packets


def _ilp_plans(shared: SharedProblem, deadline: Deadline | None) -> list[Plan]:
    from scheduler.ilp import ilp  # PuLP is slow to import, and no live run needs it

    return ilp(shared, None if deadline is None else deadline.ms)  # HiGHS keeps its own clock


def _ilp(problem: Problem, deadline: Deadline | None = None) -> Plan:
    return _ilp_plans(SharedProblem.alone(problem), deadline)[0]


EXACT = (optimal, _ilp)
_JOINT: dict[Policy, Callable[[SharedProblem, Deadline | None], list[Plan]]] = {
    optimal: optimal_plans,
    _ilp: _ilp_plans,
    greedy: lambda shared, _: greedy_plans(shared),
}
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
    problem: Problem | SharedProblem | Mapping[str, Any],
    policy: str | Policy = "optimal",
    *,
    deadline_ms: float | None = None,
) -> Solution:
    """Run a policy and check its plan. At the deadline, `optimal` and `ilp` give their best plan so far."""
    if isinstance(problem, Mapping):
        problem = to_problem(problem)
    if not isinstance(problem, Problem | SharedProblem):
        raise InputError(
            f"solve needs a Problem, or a dict as in a problem file, not {type(problem).__name__}"
        )
    if deadline_ms is not None and not 0 <= deadline_ms < math.inf:
        raise InputError(f"the deadline must be 0 ms or more, not {deadline_ms}")
    choose = load_policy(policy) if isinstance(policy, str) else started(policy)
    deadline = None if deadline_ms is None else Deadline.in_wall_time(deadline_ms)

    def solve_one(one: Problem) -> Solution:
        return solve_by(one, choose, deadline, view_of(one) if takes_view(choose) else None)

    if isinstance(problem, Problem):
        return solve_one(problem)
    started_s, videos = time.perf_counter(), problem.videos
    if sum(map(coverage_us, videos)) > problem.budget_us:
        parts = [_assess(video, plan_from_cuts(video, []), 0.0, feasible=False) for video in videos]
    elif choose in _JOINT:
        parts = [_assess(*pair, 0.0) for pair in zip(videos, _JOINT[choose](problem, deadline), strict=True)]
    else:  # within the shares that are best for `optimal`
        shares_us = divide(problem, None, deadline)
        scale = max(1, problem.airtime_us / (sum(shares_us) or math.inf))
        parts = [
            solve_one(replace(v, airtime_us=scale * us)) for v, us in zip(videos, shares_us, strict=True)
        ]
    return _joined(parts, (time.perf_counter() - started_s) * 1000)


def _joined(parts: list[Solution], solve_ms: float) -> Solution:
    utility, bound = sum(part.utility or 0 for part in parts), parts[0].plan.bound
    gap, feasible = _gap(utility, bound), parts[0].status != "infeasible"
    status: Status = "infeasible" if not feasible else "optimal" if gap == 0 else "feasible"
    return Solution(
        status=status,
        utility=_tidy(utility) if feasible else None,
        airtime_us=_tidy(sum(part.airtime_us for part in parts)),
        solve_ms=solve_ms,
        plan=Plan([row for part in parts for row in part.plan.packets], bound=bound),
        gap=gap,
        uncovered_users=sum(part.uncovered_users for part in parts),
        users_below_floor=sum(part.users_below_floor for part in parts),
        videos=tuple(replace(part, status=status, gap=None) for part in parts),
    )


def solve_by(
    problem: Problem, choose: Policy, deadline: Deadline | None, view: View | None = None
) -> Solution:
    if not coverage_fits(problem) or (view and not len(view.users.id)):
        return _assess(problem, plan_from_cuts(problem, []), 0.0, feasible=coverage_fits(problem))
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
    usable, utility = usable_packets(problem, plan), plan_utility(problem, plan)
    gap = _gap(utility, plan.bound)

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


def _gap(utility: float, bound: float | None) -> float | None:
    return None if bound is None else 1 - utility / bound if utility < bound * (1 - PROVEN_GAP) else 0.0


def _tidy(total: float) -> float:
    """Without the noise of a long sum: 7478.0, not 7477.999999999996."""
    return float(f"{total:.12g}")
