"""1,000 fading users live, and a cell without fading against an older checkout:

python -m benchmarks.fading_crowd [SECONDS] [--against CHECKOUT]
"""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path

from benchmarks.crowd import SCENARIO
from benchmarks.measuring import COMMAND, measure_run

STEADY = SCENARIO.format(users=1000)
FADING = STEADY.replace(
    "[video]", 'fading = "rayleigh"\nfading_paths = 4\nreport_every_ms = 200\nmargin_db = "auto"\n[video]'
)
HERE = Path(__file__).parent.parent
REPEATS = 3


def live(scenario: Path, seconds: float) -> None:
    run = ("sample:bunny", "--scenario", scenario, "--seconds", seconds)
    simulated, got = measure_run(*run, "--simulate"), measure_run(*run, "--headless")
    print(f"1,000 fading users, {seconds:g} s, live: {got.health()}")
    print(f"  {got.cpu_s / got.wall_s:.2f} cores, at most {max(got.memory_mb):.0f} MB")
    print(f"  the same frames.csv and slots.csv as simulated: {got.tables == simulated.tables}")


def simulated_cpu_s(checkout: Path, scenario: Path, seconds: float, out: Path) -> float:
    run = ["run", "sample:bunny", "--scenario", scenario, "--seconds", str(seconds), "--simulate"]
    before, environment = os.times(), os.environ | {"PYTHONPATH": str(checkout)}
    subprocess.run(
        [*COMMAND, *run, "--out", out, "--overwrite"], env=environment, check=True, capture_output=True
    )
    return sum(os.times()[2:4]) - sum(before[2:4])


def against(checkout: Path, scenario: Path, seconds: float) -> None:
    """In turns, and the least of each: the first fills the cache."""
    outs = {HERE: scenario.parent / "ours", checkout.resolve(): scenario.parent / "theirs"}
    turns = [
        [simulated_cpu_s(tree, scenario, seconds, out) for tree, out in outs.items()] for _ in range(REPEATS)
    ]
    ours_s, theirs_s = map(min, zip(*turns, strict=True))
    same = all(
        len({(out / name).read_bytes() for out in outs.values()}) == 1 for name in ("frames.csv", "slots.csv")
    )
    print(f"1,000 users without fading, {seconds:g} s, simulated: {ours_s:.1f} s of CPU")
    print(f"  {ours_s / theirs_s:.2f}× that of {checkout}; the same frames.csv and slots.csv: {same}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", nargs="?", type=float, default=60.0)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="instead of the live run")
    args = parser.parse_args()
    if args.against and not (args.against / "testbed" / "__main__.py").is_file():
        parser.error(f"{args.against} is not a checkout of layercast")
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder) / "crowd.toml"
        scenario.write_text(STEADY if args.against else FADING)
        if args.against:
            against(args.against, scenario, args.seconds)
        else:
            live(scenario, args.seconds)


if __name__ == "__main__":
    main()
