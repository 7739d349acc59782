"""`layercast solve`: a line of JSON for each problem in a file."""

import argparse
import json
from pathlib import Path

from layercast.errors import InputError
from layercast.model.problem_file import Entry, read_problems
from scheduler.solving import Solution, load_policy, solve


def main(args: argparse.Namespace) -> None:
    entries = read_problems(args.file)
    policy = load_policy(args.policy or "optimal")
    if args.write_lp:
        _write_lp(entries, Path(args.file), Path(args.write_lp))
    for name, problem in entries:
        solution = solve(problem, policy, deadline_ms=args.deadline_ms)
        print(json.dumps(_line(name, solution)), flush=True)


def _write_lp(entries: list[Entry], source: Path, path: Path) -> None:
    from scheduler.ilp import write_lp  # PuLP is slow to import

    if len(entries) > 1:
        raise InputError(f"--write-lp needs a file with one problem, but {source} has {len(entries)}")
    if path.suffix.lower() != ".lp":  # so that a slip cannot overwrite a problem or a policy
        raise InputError(f"--write-lp needs a name that ends in .lp, not {path}")
    write_lp(entries[0].problem, path)


def _line(name: str | None, solution: Solution) -> dict[str, object]:
    always = {
        "status": solution.status,
        "utility": solution.utility,
        "packets": solution.packets,
        "airtime_us": solution.airtime_us,
        "solve_ms": round(solution.solve_ms, 3),
    }
    where_they_apply = {
        "gap": solution.gap,
        "slot_us": solution.plan.slot_us,
        "uncovered_users": solution.uncovered_users,
        "users_below_floor": solution.users_below_floor,
        "videos": [{"utility": each.utility, "airtime_us": each.airtime_us} for each in solution.videos],
        "name": name,
    }
    return always | {key: value for key, value in where_they_apply.items() if value}
