"""The child process around a user's policy."""

import copy
import importlib.util
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any

from layercast.child import line_to_parent
from layercast.errors import suggest
from layercast.model.plan import Plan, PlanError, check_plan
from layercast.model.problem import Problem
from scheduler.policy import Policy, describe_exception


def main(path: str, function: str) -> None:
    line, sys.stdout = line_to_parent(), sys.stderr
    try:
        names = _run_file(path)
    except BaseException as error:
        line.send(f"could not be loaded: it {describe_exception(error, path)}")
    else:
        own = [name for name, it in names.items() if getattr(it, "__module__", "") == names["__name__"]]
        absent = "names no function of that file" + (f"; {suggest(function, own)}" if own else "")
        line.send(Plan([]) if callable(names.get(function)) else absent)
    while True:
        problem = next(line.receive(patience_s=None))
        line.send(_answer(names[function], problem, path))


def _run_file(path: str) -> dict[str, Any]:
    sys.path.append(str(Path(path).parent))  # for the modules beside it; last, so that they shadow nothing
    sys.dont_write_bytecode = True  # stale bytecode would hide an edit made within the same second
    loader = SourceFileLoader("layercast_user_policy", path)
    spec = importlib.util.spec_from_file_location(loader.name, path, loader=loader)
    assert spec is not None
    module = sys.modules[loader.name] = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return vars(module)


def _answer(policy: Policy, problem: Problem, path: str) -> Plan | str:
    try:
        plan = policy(copy.deepcopy(problem))  # which it may edit
    except BaseException as error:
        return describe_exception(error, path)
    try:
        plan = check_plan(problem, plan)
    except PlanError as error:
        return f"returned an impossible plan: {error}"
    return Plan(plan.packets, plan.slot_us)


if __name__ == "__main__":
    main(*sys.argv[1:])
