"""What a policy is, and how its failure is told."""

import re
from collections.abc import Callable

from msgspec.structs import replace

from layercast.errors import InputError
from layercast.model.plan import Plan, PlanError, check_plan
from layercast.model.problem import Problem
from layercast.user_function import FunctionError

Policy = Callable[..., Plan]  # of a Problem, and perhaps a View

FUNCTION_PREFIX = "<function "


class PolicyError(FunctionError):
    what = "policy"


def function_spec(function: Policy) -> str:
    """What stands in a scenario for a policy that exists only in the process that runs it."""
    name = re.sub(r"\W", "", getattr(function, "__name__", type(function).__name__))
    return f"{FUNCTION_PREFIX}{name.lower()}>"


def plain_plan(problem: Problem, plan: object) -> Plan:
    """Checked, and without a bound: only that of an exact policy is a proof."""
    try:
        return replace(check_plan(problem, plan), bound=None)
    except PlanError as error:
        raise InputError(f"an impossible plan: {error}") from None
