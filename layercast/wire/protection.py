"""The losses that each layer is protected against, and so its repair packets.

Reports give one loss: the worst that any user expects at its own MCS. Fading adds two things to that. Its
losses come in runs, as long as a fade. And with an automatic margin only users at MCS 1 lose much more than
the target, so a layer that is too large for MCS 1 does not need their repair.

A layer's MCS is chosen only later. So all goes by its size, which lets the choice of layers foresee it.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from layercast.radio.cadence import Cadence
from layercast.radio.fading import doppler_hz
from layercast.radio.replay import Travel
from layercast.scenario.types import Cell
from layercast.scenario.world import World, log_key
from layercast.wire.repair import Layout, Loss, layout_for

_SHARE_OF_GROUP = 0.5  # of its airtime, that a layer is taken to fill
_TARGET_MISSED_BY = 1.5
_LAGS_IN_A_GROUP = 3


@dataclass(frozen=True)
class Protection:
    cell: Cell
    cadence: Cadence
    slot_us: tuple[float, ...]
    doppler_hz: float | None  # of the usual user; None without fading
    worst_loss: float
    airtime: float

    @classmethod
    def of(cls, world: World, fps: Fraction) -> "Protection":
        """As before any report or event."""
        cell = world.scenario.cell
        shift_hz = None if cell.fading == "none" else _usual_doppler_hz(world)
        return cls(
            cell, Cadence.of(cell, fps), tuple(world.slot_us()), shift_hz, cell.packet_loss, cell.airtime
        )

    def given(self, worst_loss: float, airtime: float) -> "Protection":
        return replace(self, worst_loss=worst_loss, airtime=airtime)

    def after_resending(self, frames: int) -> "Protection":
        """Against only the losses that reports do not tell, if those come soon enough in so long a group."""
        in_time = _LAGS_IN_A_GROUP * self.cadence.lag <= frames
        return replace(self, worst_loss=min(self.worst_loss, self._usual_loss)) if in_time else self

    @property
    def _usual_loss(self) -> float:
        own = self.cell.packet_loss
        return own + (1 - own) * _TARGET_MISSED_BY * self.cell.target_error

    def loss(self, packets: int, frames: int) -> Loss:
        """For a layer of so many source packets, in a group of so many frames."""
        cell, own, rate = self.cell, self.cell.packet_loss, self.worst_loss
        if cell.margin_db == "auto" and packets > self._room(1, frames):
            rate = min(rate, self._usual_loss)
        if self.doppler_hz is None or not own < rate < 1:
            return Loss(rate, cell.burst_packets)
        run = self._run_packets(packets / frames / _SHARE_OF_GROUP, rate - own, self.doppler_hz)
        run = math.exp2(round(2 * math.log2(run)) / 2)  # few values, as the odds for each are kept
        return Loss(rate, max(run, 1 / (1 - rate), cell.burst_packets or 1))

    def layout(self, packets: int, frames: int) -> Layout:
        return layout_for(packets, self.cell.repair, self.loss(packets, frames))

    def base_layout(self, packets: int, frames: int, mcs: NDArray[np.uint8]) -> Layout:
        """With fading, a base too large for the lowest reported MCS gives up repair rather than users."""
        lowest_mcs = int(mcs[mcs > 0].min()) if mcs.any() else 1
        layout, room = self.layout(packets, frames), self._room(lowest_mcs, frames)
        if self.doppler_hz is None or self.cell.repair != "auto" or not packets <= room < layout.total:
            return layout
        return Layout(packets, (room - packets) // len(layout.blocks()))

    def _room(self, mcs: int, frames: int) -> int:
        return int(self.airtime * frames * self.cadence.period_s * 1e6 / min(self.slot_us[:mcs]) + 1e-9)

    def _run_packets(self, period_packets: float, loss: float, doppler_hz: float) -> float:
        """How many packets a fade takes, if it takes any. They go back to back as each period starts."""
        period_s = self.cadence.period_s
        on_air_s = self.airtime * period_s
        slot_s = min(max(on_air_s / period_packets, min(self.slot_us) / 1e6), max(self.slot_us) / 1e6)
        # Rice's mean time below a level, for many paths; fewer make it shorter. A new report ends it too.
        fade_turns = loss * math.exp(NormalDist().inv_cdf(loss) ** 2 / 2)
        fade_s = fade_turns / max(doppler_hz, fade_turns / (self.cadence.lag * period_s))
        taken_s = fade_s * on_air_s / slot_s
        return taken_s / min(taken_s, fade_s + max(0.0, on_air_s - slot_s), period_s)


def _usual_doppler_hz(world: World) -> float:
    """The median of the scenario's users who may have an SNR. Those whom events add never count, so that a
    change made in a live run gives what its replay gives."""
    ways = {(log_key(g), g.mast): g for g in world.scenario.users if g.trace and world.log_of(g).journeys}
    logged_mps = {way: Travel(world, group).speed_mps for way, group in ways.items()}
    speeds_mps = [
        np.repeat(logged_mps[log_key(group), group.mast], group.count)
        if (log_key(group), group.mast) in ways
        else np.full(world.size_of(group), np.nan if group.mcs else group.pace_kmh() / 3.6)
        for group in world.scenario.users
    ]
    speed_mps = np.concatenate([np.zeros(0), *speeds_mps])
    users = np.flatnonzero(~np.isnan(speed_mps))
    return float(np.median(doppler_hz(world, users, speed_mps[users]))) if len(users) else 0.0
