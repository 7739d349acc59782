"""Several videos in one cell: python -m benchmarks.sharing [--only solver rules greedy live]"""

import argparse
import random
import tempfile
from pathlib import Path
from typing import Any
from unittest.mock import patch

import psutil

import testbed
from benchmarks.measuring import measure_run
from benchmarks.solver import print_races, race
from layercast.model.problem_file import to_problem
from scheduler.rivals import greedy_plans
from scheduler.solving import load_policy
from tests.dashboard.browsing import Run, chromium, open_page, watch_four
from tests.scheduler.drawing import draw_shared, stored_shared_cases

LTE_MCS = [2, 4, 5, 6, 7, 7, 8, 9, 9, 10, 11, 12, 13, 15]
AUDIENCES = {"bunny": 3 * LTE_MCS, "bikes": LTE_MCS, "carphone": LTE_MCS[::2]}
CELL: dict[str, Any] = {
    "seconds": 10,
    "cell": {"profile": "lte", "airtime": 0.1},
    "video": {"height": 240},
    "videos": [{"name": name, "source": f"sample:{name}"} for name in AUDIENCES],
    "users": [{"mcs": mcs, "video": name} for name, audience in AUDIENCES.items() for mcs in audience],
}
FIXED = [{"kbps": 15, "scale": 0.25}, {"kbps": 60, "scale": 0.5}, {"kbps": 200}]


def describe(summary: dict[str, Any]) -> str:
    videos = (f"{v['name']} {v['share']:.0%} {v['mean_psnr_db']:.2f}" for v in summary["videos"])
    return (
        f"mean {summary['mean_psnr_db']:.2f} dB, worst user {summary['worst_psnr_db']:.2f}, "
        f"{summary['frozen_share']:.2%} frozen, {summary['airtime_share']:.1%} used; {', '.join(videos)}"
    )


def solver() -> None:
    rng, stored = random.Random(1), [to_problem(problem) for _, problem, _ in stored_shared_cases()]
    load_policy("ilp")
    print("eight videos       problems  median ms  longest ms  ilp median ms  median ratio  ilp stopped")
    print_races("stored", [race(each, 3) for each in stored if len(each.videos) == 8])
    print_races("fresh", [race(to_problem(draw_shared(rng, 8)), 3) for _ in range(20)])


def rules() -> None:
    for seconds, layers in ((5, "auto"), (10, "auto"), (10, "adaptive")):
        for share in ("equal", "audience", "optimal", "max-min"):
            cell = CELL | {"scheduler": {"share": share}, "video": CELL["video"] | {"layers": layers}}
            summary = testbed.run(scenario=cell, seconds=seconds).summary
            print(f"{seconds} s, {layers}, {share}: {describe(summary)}", flush=True)


def greedy() -> None:
    """Its rival divides the airtime greedily, and plans within each share greedily."""
    for airtime in (0.06, 0.1, 0.2):
        cell = CELL | {
            "cell": CELL["cell"] | {"airtime": airtime},
            "video": CELL["video"] | {"layers": FIXED},
        }
        print(f"airtime {airtime}, exact:  {describe(testbed.run(scenario=cell).summary)}")
        with patch("scheduler.sharing.optimal_plans", lambda shared, _: greedy_plans(shared)):
            print(
                f"airtime {airtime}, greedy: {describe(testbed.run(scenario=cell, policy='greedy').summary)}"
            )


def live() -> None:
    arguments = "--scenario", "arena", "--seconds", 60
    with tempfile.TemporaryDirectory() as out, chromium() as browser, Run(Path(out), *arguments) as run:
        watch_four(open_page(browser, run.url()), "WebRTC")
        psutil.cpu_percent()
        run.finish()
        summary, cores = run.results.summary, psutil.cpu_percent() / 100 * psutil.cpu_count()
        tables = "".join(run.results.tables()).encode()
    print(f"arena, live with the page open, on {cores:.2f} cores with the browser: {describe(summary)}")
    print("  ", {key: summary[key] for key in ("deadline_misses", "decision_ms", "warnings")})
    same = tables == measure_run(*arguments, "--simulate").tables
    print(f"  the same frames.csv and slots.csv as simulated: {same}")


def main() -> None:
    parts = {part.__name__: part for part in (solver, rules, greedy, live)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    for name in parser.parse_args().only:
        parts[name]()


if __name__ == "__main__":
    main()
