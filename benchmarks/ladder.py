"""How close `layers = "auto"` comes to the best of a grid: python -m benchmarks.ladder VIDEO...

Every ladder of the grid is really encoded, sent and decoded, over the first 5 s. Its rates come from the
cell's slots alone, and it shares no code with the search that it is set against.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Iterator
from itertools import combinations, product
from statistics import fmean

from layercast.codec.layers import LayerSpec, describe_layers
from layercast.wire.packet import HEADER_BYTES
from sources.encoding.job import Job
from sources.encoding.pool import EncoderPool
from sources.lineup import Lineup
from sources.preparation import Setup
from testbed.comparison.result import Result, result_of
from testbed.comparison.variants import with_layers
from testbed.preparation import prepare
from testbed.scenarios.file import load_scenario, with_value
from testbed.simulation import simulate

BASE_SCALES = (0.25, 0.375, 0.5, 0.75, 1.0)
BASE_GROWTHS = (1, 1.5, 2.2)  # over the smallest base layer that holds the floor
MIDDLE_SHARES = (0.3, 0.6)  # of the airtime that the base layer leaves
LOWEST_MCS = 6  # of the users above the worst, for the upper layers to aim at


class Grid:
    def __init__(self, setup: Setup, least_db: float) -> None:
        self._setup, self._least_db, cell = setup, least_db, setup.world.scenario.cell
        self._group_s = float(setup.file.group_frames / setup.fps)
        self._packet_kbps = (cell.packet_bytes - HEADER_BYTES) / 125 / self._group_s
        self._airtime_us, self._slot_us = cell.airtime * self._group_s * 1e6, [0, *setup.world.slot_us()]
        self._worst, *self._better = sorted({group.mcs for group in setup.world.scenario.users})

    def ladders(self) -> Iterator[tuple[LayerSpec, ...]]:
        most = int(self._airtime_us / self._slot_us[self._worst])
        least = {scale: self._least_packets(scale, most) for scale in BASE_SCALES}
        cheapest = sorted((packets, scale) for scale, packets in least.items() if packets)
        aims = self._better[:LOWEST_MCS]
        for (packets, scale), mcs in product(cheapest[:3], aims):
            yield self._ladder(packets, scale, [(mcs, 1, 1)])
        packets, scale = cheapest[0]
        for growth, mcs in product(BASE_GROWTHS[1:], aims):
            if packets * growth < most:
                yield self._ladder(round(packets * growth), max(scale, 0.5), [(mcs, 1, 1)])
        if scale <= 0.75:
            yield from (self._ladder(packets, scale, [(mcs, 1, 0.75)]) for mcs in aims[:2])
        for (low, high), share in product(
            combinations(aims[::2] if len(aims) > 3 else aims, 2), MIDDLE_SHARES
        ):
            yield self._ladder(packets, scale, [(low, share, 1), (high, 1 - share, 1)])
            yield self._ladder(packets, scale, [(low, share, max(scale, 0.5)), (high, 1 - share, 1)])

    def _least_packets(self, scale: float, most: int) -> int | None:
        cuts = list(self._setup.file.cuts())
        low, high = 0, most
        while high - low > 1:
            middle = (low + high) // 2
            layers = (LayerSpec(middle * self._packet_kbps, scale), LayerSpec(1))
            with EncoderPool() as pool:
                jobs = (Job(cut.pictures, layers, self._setup.settings, lowest=1) for cut in cuts)
                groups = [encoding.result().group for encoding in list(map(pool.submit, jobs))]
            holds = fmean(db for group in groups for db in group.psnr_db[0]) >= self._least_db
            low, high = (low, middle) if holds else (middle, high)
        return high if high < most else None

    def _ladder(
        self, packets: int, scale: float, uppers: list[tuple[int, float, float]]
    ) -> tuple[LayerSpec, ...]:
        left_us = self._airtime_us - packets * self._slot_us[self._worst]
        sizes = [(max(1, int(left_us * share / self._slot_us[mcs])), own) for mcs, share, own in uppers]
        return tuple(LayerSpec(count * self._packet_kbps, own) for count, own in [(packets, scale), *sizes])


def play(setup: Setup, layers: tuple[LayerSpec, ...]) -> Result:
    changed = Lineup.of(with_layers(setup, layers))
    return result_of("", describe_layers(layers), changed, simulate(changed))


def measure(video: str, cell: str) -> None:
    scenario = with_value(with_value(load_scenario(cell), "video.source", video), "seconds", 5.0)
    started_s = time.perf_counter()
    setup = prepare(scenario)
    auto_s = time.perf_counter() - started_s
    single = play(setup, setup.chooser().single_layer())
    auto = play(setup, tuple(setup.layers))
    least_db = single.worst_psnr_db - scenario.video.floor_db
    tried = [play(setup, layers) for layers in dict.fromkeys(Grid(setup, least_db).ladders())]
    fair = [result for result in tried if result.worst_psnr_db >= least_db and not result.frozen_share]
    best = max([single, *fair], key=lambda result: result.mean_psnr_db)
    print(f"{video} in {cell}: auto took {auto_s:.1f} s, the grid {time.perf_counter() - started_s:.0f} s")
    for name, result in (("single layer", single), ("auto", auto), (f"best of {len(tried)}", best)):
        print(
            f"  {name:13} {result.mean_psnr_db:.2f} dB, worst {result.worst_psnr_db:.2f}: {result.encoding}"
        )
    print(f"  auto against the best: {auto.mean_psnr_db - best.mean_psnr_db:+.2f} dB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("videos", nargs="*", default=["sample:bunny", "sample:bikes"])
    parser.add_argument("--cells", nargs="+", choices=["lte", "paper"], default=["lte", "paper"])
    args = parser.parse_args()
    for video, cell in product(args.videos, args.cells):
        with tempfile.TemporaryDirectory() as os.environ["LAYERCAST_CACHE"]:
            measure(video, cell)


if __name__ == "__main__":
    main()
