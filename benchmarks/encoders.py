"""PSNR against rate, speed and rate control of each encoder: python -m benchmarks.encoders VIDEO...

Each point is the first 5 s in closed groups of a second, each within its own bytes, at the best picture size.
Times are CPU times. The curves also bound what any scalable codec could do in the `lte` cell.
"""

import argparse
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from fractions import Fraction
from functools import cache
from itertools import islice, permutations
from pathlib import Path
from statistics import fmean
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from matplotlib.figure import Figure

from layercast.codec.framing import frame_ends
from layercast.codec.layers import LayerSpec
from layercast.codec.picture import Picture, luma
from layercast.wire.packet import HEADER_BYTES
from sources.encoding.av1 import encoder as av1
from sources.encoding.job import ENCODERS
from sources.encoding.vp9.encoder import budget_bytes
from sources.video.clip import open_clip
from testbed.report.figures import BLUE, VERMILION, paper_style, svg_of
from testbed.scenarios.file import load_scenario
from testbed.scenarios.loading import load_world

SECONDS = 5
_KBPS = (15, 40, 100, 250, 630, 1600)
_SCALES = (0.125, 0.1875, 0.25, 0.375, 0.5, 0.75, 1.0)
_LEAST_SIDE = 24
_FLOORS_DB = (6, 3, 1)


class Trial(NamedTuple):
    psnr_db: float
    fill: float  # of the group's bytes
    cpu_s: float  # with scaling, rate control and scoring
    passes: float  # AV1's rate control, in the time of one of its passes


class Point(NamedTuple):
    layer: LayerSpec
    frames: int
    groups: list[Trial]

    @property
    def psnr_db(self) -> float:
        return fmean(trial.psnr_db for trial in self.groups)


Curves = dict[str, list[Point]]  # by codec


def try_group(pictures: list[Picture], fps: Fraction, codec: str, layer: LayerSpec, effort: str) -> Trial:
    control_s, passes_s = [], []

    def timed(function: Callable, times_s: list[float]) -> Callable:
        def call(*arguments: object, **options: object) -> object:
            started_s, result = time.process_time(), function(*arguments, **options)
            if options.get("preset") in (None, av1.PRESETS[effort]):  # a draft is no pass to count in
                times_s.append(time.process_time() - started_s)
            return result

        return call

    with (
        patch.object(av1, "fill_budget", timed(av1.fill_budget, control_s)),
        patch.object(av1, "encode_pass", timed(av1.encode_pass, passes_s)),
    ):
        started_s = time.process_time()
        group = ENCODERS[codec](pictures, fps, [layer], effort=effort)
        cpu_s = time.process_time() - started_s
    fill = frame_ends(group.data[0])[-1] / budget_bytes(layer.kbps, len(pictures), fps)
    return Trial(fmean(group.psnr_db[0]), fill, cpu_s, sum(control_s) / fmean(passes_s or [1]))


def curve(groups: Sequence[list[Picture]], fps: Fraction, codec: str) -> list[Point]:
    @cache
    def trial(place: int, layer: LayerSpec) -> Trial:
        return try_group(groups[place], fps, codec, layer, "full")

    def merit_db(kbps: float, scale: float) -> float:
        tried = [trial(place, LayerSpec(kbps, scale)) for place in range(1, len(groups), 2)]
        return fmean(each.psnr_db - 100 * max(0, each.fill - 1) for each in tried)

    points, scales = [], [s for s in _SCALES if s * min(luma(groups[0][0]).shape) >= _LEAST_SIDE]
    for kbps in _KBPS:
        while len(scales) > 1 and merit_db(kbps, scales[1]) > merit_db(kbps, scales[0]):
            del scales[0]
        layer = LayerSpec(kbps, scales[0])
        points.append(Point(layer, sum(map(len, groups)), [trial(n, layer) for n in range(len(groups))]))
    return points


def ideal_mean_db(points: Sequence[Point], floor_db: float) -> float:
    """In `lte`, with a layer for every MCS, if layers were together as good as one stream of their rate."""
    world = load_world(load_scenario("lte"))
    cell, users = world.scenario.cell, world.scenario.users
    used, counts = np.unique([group.mcs for group in users for _ in range(group.count)], return_counts=True)
    alone_kbps = (
        cell.airtime * 8000 * (cell.packet_bytes - HEADER_BYTES) / np.array(world.slot_us())[used - 1]
    )
    log_kbps, psnrs_db = np.log([point.layer.kbps for point in points]), [point.psnr_db for point in points]
    # Past the last point the curve goes on straight, which can only flatter the ideal.
    log_kbps, psnrs_db = (
        [*log_kbps, 3 * log_kbps[-1] - 2 * log_kbps[-2]],
        [*psnrs_db, 3 * psnrs_db[-1] - 2 * psnrs_db[-2]],
    )
    least_db = np.interp(np.log(alone_kbps[0]), log_kbps, psnrs_db) - floor_db

    def mean_db(shares: np.ndarray) -> float:
        if shares.min() < 0 or shares[0] == 0:
            return -np.inf
        users_db = np.interp(np.log(np.cumsum(shares * alone_kbps)), log_kbps, psnrs_db, left=0)
        return np.average(users_db, weights=counts) if users_db[0] >= least_db else -np.inf

    layers = np.eye(len(used))
    shares = layers[0]
    for step in 0.5 ** np.arange(1, 14):  # airtime moves from one layer to another while that pays
        moves = [step * (to - away) for to, away in permutations(layers, 2)]
        while mean_db(better := max((shares + move for move in moves), key=mean_db)) > mean_db(shares):
            shares = better
    return mean_db(shares)


def measure(video: str) -> Curves:
    clip = open_clip(video, height=360)
    frames = round(clip.fps)
    with closing(clip.pictures()) as source:
        pictures = list(islice(source, SECONDS * frames))
    groups = [pictures[first : first + frames] for first in range(0, len(pictures) - frames + 1, frames)]
    curves = {codec: curve(groups, clip.fps, codec) for codec in ENCODERS}
    print(f"{video}, {clip.width}x{clip.height}")
    for codec, points in curves.items():
        for point in points:
            _, fills, times_s, passes = zip(*point.groups, strict=True)
            print(
                f"  {codec} {point.layer.kbps:5} kb/s at {point.layer.scale:<7}{point.psnr_db:6.2f} dB, "
                f"fills {fmean(fills):.3f} (at most {max(fills):.3f}), {point.frames / sum(times_s):4.0f} fps"
                + f", {fmean(passes):.2f} passes"
                * (codec == "av1")
            )
        fast = [try_group(group, clip.fps, codec, points[-2].layer, "fast") for group in groups]
        print(
            f"  {codec} {points[-2].layer.kbps:5} kb/s, fast: {fmean(t.psnr_db for t in fast):9.2f} dB, "
            f"{points[-2].frames / sum(each.cpu_s for each in fast):.0f} fps"
        )
        ideal = (
            f"{ideal_mean_db(points, floor_db):.2f} dB at a floor of {floor_db}" for floor_db in _FLOORS_DB
        )
        print(f"  {codec}, scalable at no cost, in lte: {', '.join(ideal)}", flush=True)
    return curves


def plot(by_video: dict[str, Curves]) -> bytes:
    with paper_style():
        figure = Figure(figsize=(0.4 + 1.8 * len(by_video), 2.7), layout="constrained")
        panels = figure.subplots(1, len(by_video), sharey=True, squeeze=False)[0]
        for axes, (video, curves) in zip(panels, by_video.items(), strict=True):
            for codec, colour, marker in (("av1", VERMILION, "s"), ("vp9", BLUE, "o")):
                fitting = [point for point in curves[codec] if max(each.fill for each in point.groups) <= 1]
                places = [point.layer.kbps for point in fitting], [point.psnr_db for point in fitting]
                axes.semilogx(*places, color=colour, marker=marker, markersize=3.5, label=codec.upper())
            axes.set(title=Path(video.removeprefix("sample:")).stem.partition("_")[0], xlabel="kb/s")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.set_xlim(10, 2200)
            axes.grid()
        panels[0].set_ylabel("Luma PSNR (dB)")
        panels[0].legend()
        return svg_of(panels[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("videos", nargs="*", default=["sample:bunny", "sample:bikes", "sample:carphone"])
    parser.add_argument("--plot", type=Path, help="an .svg file for the curves")
    args = parser.parse_args()
    by_video = {video: measure(video) for video in args.videos}
    trials = [trial for curves in by_video.values() for point in curves["av1"] for trial in point.groups]
    _, fills, _, passes = zip(*trials, strict=True)
    print(
        f"AV1, {len(trials)} groups: {fmean(passes):.2f} passes, "
        f"fills {fmean(fills):.3f}, at most {max(fills):.3f}"
    )
    if args.plot:
        args.plot.write_bytes(plot(by_video))


if __name__ == "__main__":
    main()
