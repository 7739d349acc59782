"""What each scheme gives on the first 5 s of each video: python -m benchmarks.layering VIDEO..."""

import argparse
from itertools import product

from msgspec.structs import replace

from layercast.codec.layers import describe_layers
from scheduler.rivals import fixed_slots_us
from sources.lineup import Lineup
from sources.preparation import Setup
from testbed.comparison.result import OURS, Result, result_of
from testbed.comparison.schemes import Schemes, policies_to_compare
from testbed.comparison.variants import with_layers, with_policy
from testbed.scenarios.file import load_scenario, with_value
from testbed.simulation import simulate


def fixed_slot_with_own_layers(setup: Setup) -> Result:
    """`compare` gives it layers that were cut to fit variable slots. These are cut to fit its own."""
    world, packet_bits = setup.world, 8 * setup.world.scenario.cell.packet_bytes
    rate_mbps = [packet_bits / slot_us for slot_us in fixed_slots_us(world.slot_us())]
    slower = replace(world, profile=replace(world.profile, rate_mbps=rate_mbps))
    layers = Setup(slower, setup.file).chooser().ladder(world.scenario.video.floor_db)
    own = with_policy(Lineup.of(with_layers(setup, layers)), "fixed-slot")
    return result_of("fixed-slot, own layers", describe_layers(layers), own, simulate(own))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("videos", nargs="*", default=["sample:bunny", "sample:bikes", "sample:carphone"])
    parser.add_argument("--cells", nargs="+", default=["lte"])
    parser.add_argument("--policies", action="store_true", help="the other scheduling policies too")
    args = parser.parse_args()
    for cell, video in product(args.cells, args.videos):
        scenario = with_value(with_value(load_scenario(cell), "video.source", video), "seconds", 5.0)
        schemes = Schemes(scenario)
        results = schemes.results(policies_to_compare(scenario, []) if args.policies else [OURS])
        if args.policies:
            results.append(fixed_slot_with_own_layers(schemes.setup))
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
