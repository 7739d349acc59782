"""14 users, live, against the wall clock and against their simulation: python -m benchmarks.live [SECONDS]"""

import sys
from concurrent.futures import ThreadPoolExecutor

from benchmarks.measuring import COMMAND, Measured, best_time_s, measure_run


def describe(name: str, live: Measured, simulated: Measured) -> None:
    print(f"{name}: {live.health()}")
    print(f"  {live.cpu_s / live.wall_s:.2f} cores, first scores after {live.first_scores_s:.1f} s")
    print(
        f"  at most {max(live.memory_mb):.0f} MB; late in the run {live.memory_growth:.3f}× as much as early"
    )
    print(f"  the same frames.csv and slots.csv as simulated: {live.tables == simulated.tables}")


def main(seconds: float) -> None:
    help_s, python_s = best_time_s(*COMMAND, "--help"), best_time_s(sys.executable, "-c", "")
    print(f"--help: {help_s:.3f} s, {help_s / python_s:.1f}× an empty Python")

    run = ("sample:bunny", "--scenario", "lte", "--seconds", seconds)
    measure_run(*run, "--simulate")  # fills the cache
    simulated = measure_run(*run, "--simulate")
    print(
        f"simulated: {simulated.video_s / simulated.wall_s:.1f}× real time, {max(simulated.memory_mb):.0f} MB"
    )
    describe("live", measure_run(*run, "--headless"), simulated)

    if seconds <= 120:
        with ThreadPoolExecutor() as pool:
            for live in pool.map(lambda _: measure_run(*run, "--headless"), range(2)):
                describe("one of two at once", live, simulated)


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 60)
