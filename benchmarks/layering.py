"""What each scheme gives on the first 5 s of each video: python -m benchmarks.layering VIDEO..."""

import argparse
from itertools import product

from testbed.comparison.result import OURS, RIVALS
from testbed.comparison.schemes import Schemes
from testbed.scenarios.file import load_scenario, with_value


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("videos", nargs="*", default=["sample:bunny", "sample:bikes", "sample:carphone"])
    parser.add_argument("--cells", nargs="+", default=["lte"])
    parser.add_argument("--policies", action="store_true", help="the other scheduling policies too")
    args = parser.parse_args()
    for cell, video in product(args.cells, args.videos):
        scenario = with_value(with_value(load_scenario(cell), "video.source", video), "seconds", 5.0)
        results = Schemes(scenario, None if args.policies else [OURS, *RIVALS]).results()
        print(f"{video} in {cell}: mean dB, worst dB, Jain, frozen, airtime, and optimal's lead in the mean")
        for result in results:
            lead_db = results[0].mean_psnr_db - result.mean_psnr_db
            print(
                f"  {result.scheme:23}{result.mean_psnr_db:6.2f}{result.worst_psnr_db:7.2f}"
                f"{result.jain_index:7.3f}{result.frozen_share:7.1%}{result.airtime_share:7.1%}"
                f"{lead_db:+7.2f} dB{lead_db / result.mean_psnr_db:+7.1%}  {result.encoding}",
                flush=True,
            )


if __name__ == "__main__":
    main()
