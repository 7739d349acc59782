"""How fast experiments run, against an earlier commit: python -m benchmarks.experiments COMMIT

The two take turns, each in fresh processes and with a cache of its own. It needs Linux, and a git checkout.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import tomli_w

from benchmarks.measuring import COMMAND
from benchmarks.resending import TOWN

# From the call to its return, so without Python's start and without a report.
_SIMULATE = """
import os, sys, time, testbed.running.api
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
started_s = time.perf_counter()
summary = testbed.run(scenario=sys.argv[1], seed=int(sys.argv[2])).summary
print(summary["frames"] / summary["fps"] / (time.perf_counter() - started_s))
"""
_COMPARE = ["compare", "sample:bunny", "--scenario", "lte", "--seconds", "5"]


def output_of(command: list[str], code: Path, cache: Path) -> str:
    env = os.environ | {"PYTHONPATH": str(code), "LAYERCAST_CACHE": str(cache), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run(command, env=env, check=True, capture_output=True, text=True).stdout


def simulations(earlier: Path, now: Path, work: Path, turns: int) -> None:
    """Each turn has a new seed, as in a sweep. Only the first, which is not counted, encodes."""
    cases = {
        "earlier": (earlier, TOWN),
        "now": (now, TOWN),
        "now, without resending": (now, TOWN | {"scheduler": {"resend": False}}),
    }
    speeds: dict[str, list[float]] = {name: [] for name in cases}
    for seed in range(turns + 1):
        for name, (code, scenario) in cases.items():
            (work / "town.toml").write_text(tomli_w.dumps(scenario))
            command = [sys.executable, "-P", "-c", _SIMULATE, str(work / "town.toml"), str(seed)]
            speeds[name].append(float(output_of(command, code, work / name)))
    for name, (_, *own) in speeds.items():
        ratio = median(ours / theirs for ours, theirs in zip(own, speeds["earlier"][1:], strict=True))
        spread = f"{min(own):.1f} to {max(own):.1f}"
        print(
            f"town, {name}: {median(own):.1f} times real time ({spread}), {ratio:.2f} times as fast",
            flush=True,
        )


def comparisons(earlier: Path, now: Path, work: Path, turns: int) -> None:
    for turn in range(turns):
        times_s = []
        for name, code in (("earlier", earlier), ("now", now)):
            started_s, own = time.perf_counter(), work / f"{name}-{turn}"
            output_of([*COMMAND, *_COMPARE, "--out", str(own / "out")], code, own / "cache")
            times_s.append(time.perf_counter() - started_s)
        print("compare: {:.0f} s earlier, {:.0f} s now,".format(*times_s), end=" ")
        print(f"{times_s[0] / times_s[1]:.2f} times as fast", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--only", choices=["town", "compare"])
    args, now = parser.parse_args(), Path(__file__).parent.parent
    with tempfile.TemporaryDirectory() as folder:
        (earlier := Path(folder, "code")).mkdir()
        archive = subprocess.run(["git", "archive", args.commit], cwd=now, check=True, capture_output=True)
        subprocess.run(["tar", "-x"], cwd=earlier, input=archive.stdout, check=True)
        if args.only != "compare":
            simulations(earlier, now, Path(folder), turns=9)
        if args.only != "town":
            comparisons(earlier, now, Path(folder), turns=3)


if __name__ == "__main__":
    main()
