"""What fading and rare reports cost in `highway`, and how the policies rank: python -m benchmarks.fading"""

import argparse
from contextlib import closing

from scheduler.answering import LIVE_POLICY_NAMES
from testbed.comparison.result import OURS, SIMULCAST, SINGLE_LAYER, Result
from testbed.comparison.schemes import Schemes
from testbed.scenarios.file import load_scenario, with_value

FADING = {"cell.fading": "rayleigh", "cell.fading_paths": 4}
RARE, AUTO = {"cell.report_every_ms": 200.0}, {"cell.margin_db": "auto"}
CELLS = {
    "plain": {},
    "auto": AUTO,
    "rare": RARE | AUTO,
    "fading": FADING | AUTO,
    "both": FADING | RARE | AUTO,
    "fixed-margin": FADING | RARE,
}
RANKED = ("plain", "both")


def results(changes: dict[str, object], *, ranked: bool) -> list[Result]:
    scenario = load_scenario("highway")
    for key, value in changes.items():
        scenario = with_value(scenario, key, value)
    with closing(Schemes(scenario)) as schemes:
        if not ranked:
            return [schemes.result(OURS)]
        return list(map(schemes.result, (*LIVE_POLICY_NAMES, SINGLE_LAYER, SIMULCAST)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("video", nargs="?", default="sample:bunny")
    parser.add_argument("--cells", nargs="+", choices=CELLS, default=list(CELLS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1], help="with several, only optimal")
    parser.add_argument("--seconds", type=float, default=20.0)
    parser.add_argument("--height", type=int, default=360)
    args = parser.parse_args()
    run = {"video.source": args.video, "video.height": args.height, "seconds": args.seconds}
    for cell in args.cells:
        for seed in args.seeds:
            print(f"{cell}, seed {seed}: mean, 5th percentile and worst dB, Jain, frozen, airtime")
            ranked = cell in RANKED and len(args.seeds) == 1
            for result in results(CELLS[cell] | run | {"seed": seed}, ranked=ranked):
                print(
                    f"  {result.scheme:14}{result.mean_psnr_db:6.2f}{result.p5_psnr_db:7.2f}"
                    f"{result.worst_psnr_db:7.2f}{result.jain_index:7.3f}{result.frozen_share:8.2%}"
                    f"{result.airtime_share:7.1%}  {result.encoding}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
