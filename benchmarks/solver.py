"""`optimal` against `ilp`, on the stored problems and as many fresh ones: python -m benchmarks.solver

Times are CPU times of the whole `solve` call. `optimal` gets the median of five, and `ilp` runs once.
"""

import argparse
import random
import secrets
import time
from statistics import median

import msgspec

from layercast import Problem
from layercast.model.shared import SharedProblem
from scheduler import Solution, solve
from scheduler.solving import load_policy
from testbed.comparison.paper import published_problem
from tests.scheduler.drawing import draw_live, draw_lossy, draw_paper, draw_tied, draw_video, stored_cases

REPEATS = 5
UNRIVALLED_DRAWS = 200


def timed_ms(
    problem: Problem | SharedProblem, policy: str, deadline_ms: float | None = None
) -> tuple[float, Solution]:
    started = time.process_time()
    solution = solve(problem, policy, deadline_ms=deadline_ms)
    return (time.process_time() - started) * 1000, solution


def optimal_ms(problem: Problem | SharedProblem, repeats: int = REPEATS) -> float:
    runs = [timed_ms(problem, "optimal") for _ in range(repeats)]
    if runs[0][1].status == "feasible":
        raise SystemExit(f"optimal proved nothing on {problem}")
    return median(ms for ms, _ in runs)


def race(problem: Problem | SharedProblem, ilp_deadline_s: float) -> tuple[float, float, bool]:
    """Both times, and whether `ilp` finished. One that is stopped makes the ratio an underestimate."""
    ilp_ms, reference = timed_ms(problem, "ilp", ilp_deadline_s * 1000)
    utility = solve(problem).utility or 0.0
    least, most = reference.utility or 0.0, reference.plan.bound or 0.0
    if not least * (1 - 1e-9) <= utility <= most * (1 + 1e-9):
        raise SystemExit(f"optimal finds {utility}, and ilp {least} to {most}, on {problem}")
    return optimal_ms(problem), ilp_ms, reference.status != "feasible"


def print_races(name: str, races: list[tuple[float, float, bool]]) -> None:
    ours, theirs, finished = zip(*races, strict=True)
    ratio = median(ilp_ms / ms for ms, ilp_ms, _ in races)
    print(
        f"{name:<18}{len(races):>9}{median(ours):>11.2f}{max(ours):>12.2f}"
        f"{median(theirs):>15.0f}{ratio:>13.0f}×{finished.count(False):>13}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    parser.add_argument("--ilp-deadline-s", type=float, default=5)
    args = parser.parse_args()
    rng = random.Random(args.seed)
    load_policy("ilp")

    stored = stored_cases()
    kinds = {"published": [published_problem(30), published_problem(30, threshold=0)]}
    for kind, draw in (("paper", draw_paper), ("video", draw_video)):
        kinds[f"stored {kind}"] = [problem for name, problem, _ in stored if name.startswith(kind)]
        kinds[f"fresh {kind}"] = [draw(rng) for _ in kinds[f"stored {kind}"]]

    print(f"seed {args.seed}; ilp is stopped after {args.ilp_deadline_s:g} s")
    print("kind               problems  median ms  longest ms  ilp median ms  median ratio  ilp stopped")
    everything = []
    for name, problems in kinds.items():
        races = [race(problem, args.ilp_deadline_s) for problem in problems]
        print_races(name, races)
        everything += races
    print_races("all", everything)

    for name, draw in (("as in a run", draw_live), ("29 MCS, repair", draw_lossy), ("many ties", draw_tied)):
        times_ms = [optimal_ms(draw(rng), repeats=3) for _ in range(UNRIVALLED_DRAWS)]
        print(f"{name:<18}{len(times_ms):>9}{median(times_ms):>11.2f}{max(times_ms):>12.2f}")

    few = published_problem(30)
    many = msgspec.structs.replace(few, users=[7_143, 35_714, 7_143, 50_000])
    print(f"14 users: {optimal_ms(few, 201):.2f} ms; 100,000 users: {optimal_ms(many, 201):.2f} ms")


if __name__ == "__main__":
    main()
