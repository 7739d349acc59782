"""How much time the encoder spends on a group."""

from typing import NamedTuple

from layercast.scenario.types import Effort


class EffortSettings(NamedTuple):
    speeds: tuple[int, int]  # libvpx's, for the first frame and for the others
    full_enough: float  # a pass that fills this share of the budget is the last
    key_surprise: float  # a first frame that misses its forecast by this share of the budget is coded again
    # Each pass aims at a share of the budget, and holds a share of each frame's forecast in reserve.
    passes: tuple[tuple[float, float], ...]
    last_resorts: tuple[float, ...]  # shares of the budget, while no pass has fitted


BY_EFFORT: dict[Effort, EffortSettings] = {
    # Speed 5 codes later frames as well as 4 does, but not the first. Speed 3 takes five times as long.
    "full": EffortSettings((4, 5), 0.96, 0.12, ((0.995, 0.45), *[(0.995, 0.3)] * 3), (0.95, 0.85, 0.7, 0.4)),
    "fast": EffortSettings((7, 7), 0.7, 0.25, ((0.97, 0.6),), (0.85, 0.65, 0.4)),
}
