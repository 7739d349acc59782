"""From each period's channel to what the users report of it.

A report depends on a bounded stretch of the past, and on nothing that was sent or scored. So whoever steps
through the periods from `first_needed` on arrives at the same reports.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from layercast.radio.cadence import Cadence
from layercast.radio.draws import Indices
from layercast.radio.fading import Fades
from layercast.radio.margin import OuterLoops
from layercast.radio.outlook import ExpectedErrors, slot_share
from layercast.scenario.link_budget import Floats
from layercast.scenario.world import World

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Channel:
    """One period, as it really is."""

    present: Flags
    by_snr: Flags
    given_mcs: Indices  # where not by SNR
    snr_db: Floats  # without fading
    fades: Fades | None


class Reporter:
    def __init__(self, world: World, fps: Fraction, *, learns: bool) -> None:
        self._fps, self._cell, self._link = fps, world.scenario.cell, world.link_budget()
        cell, self._cadence = self._cell, Cadence.of(self._cell, fps)
        self._loops = (
            OuterLoops(cell, self._link, self._cadence) if cell.margin_db == "auto" and learns else None
        )
        self._outlook: ExpectedErrors | None = None
        self._was_present = np.zeros(0, np.bool_)
        self._mcs, self._error_rate = np.zeros(0, np.intp), np.zeros(0)  # as last reported
        self._power, self._periods = np.zeros(0), np.zeros(0)  # added up since the last regular report

    def update(self, world: World, doppler_hz: Floats, speed_mps: Floats) -> None:
        """For new users, new events, or new speeds through the shadowing."""
        self._scenario, added = world.scenario, (0, len(speed_mps) - len(self._mcs))
        self._was_present, self._mcs = np.pad(self._was_present, added), np.pad(self._mcs, added)
        self._error_rate = np.pad(self._error_rate, added)
        self._power, self._periods = np.pad(self._power, added), np.pad(self._periods, added)
        if self._loops:
            self._loops.grow(added[1])
        if self._cell.margin_db == "auto" or self._cell.fading != "none":
            self._outlook = ExpectedErrors(world, self._cadence, doppler_hz, speed_mps)

    def first_needed(self, period: int) -> int:
        every = self._cadence.every
        report = self._loops.first_period(period) if self._loops else period - period % every
        return max(0, report - every) if every > 1 else report

    def step(self, period: int, channel: Channel) -> tuple[Indices, float]:
        """Each user's latest MCS, and the most that any in coverage expects to lose at its own."""
        if self._outlook or self._cadence.every > 1:
            mcs, error_rate = self._held_reports(period, channel)
        else:
            mcs = np.where(channel.by_snr, self._link.reported_mcs(channel.snr_db), channel.given_mcs)
            mcs *= channel.present
            exposed = (mcs > 0) & channel.by_snr & self._cell.error_curves
            error_rate = self._link.error_rate(mcs[exposed], channel.snr_db[exposed])
        if not mcs.any():
            return mcs, 0.0
        return mcs, self._cell.packet_loss + (1 - self._cell.packet_loss) * float(error_rate.max(initial=0.0))

    def _held_reports(self, period: int, channel: Channel) -> tuple[Indices, Floats]:
        regular, measuring = period % self._cadence.every == 0, channel.present & channel.by_snr
        due = (channel.present & ~self._was_present) | regular  # who joins reports at once
        self._was_present = channel.present
        self._power += np.where(measuring, 10 ** (channel.snr_db / 10), 0)
        self._periods += measuring
        if self._loops:
            self._loops.begin(period)
        if due.any():
            self._report(period, channel, due, measuring)
        if regular:
            self._power[:], self._periods[:] = 0, 0
        if self._loops and self._outlook:
            slot_snr_db = np.where(measuring, channel.snr_db + self._slot_gain_db(period, channel), np.nan)
            self._loops.learn(period, slot_snr_db, self._outlook.margin_db)
        mcs = self._mcs * channel.present
        return mcs, self._error_rate[mcs > 0]

    def _report(self, period: int, channel: Channel, due: Flags, measuring: Flags) -> None:
        mean_db = channel.snr_db.copy()
        if self._cadence.averages:
            mean_db[measuring] = 10 * np.log10(self._power[measuring] / self._periods[measuring])
        snr_db = mean_db + (channel.fades.mean_gain_db(self._cadence.measured_s()) if channel.fades else 0)
        if self._loops and self._outlook:
            measured_db = np.where(measuring, snr_db, np.nan)
            mcs = self._loops.report(period, due, measured_db, self._outlook.margin_db).astype(np.intp)
        else:
            mcs = self._link.reported_mcs(snr_db, self._outlook.margin_db if self._outlook else 0.0)
        if self._outlook:
            error_rate = self._outlook.error_rate(mean_db)
        else:
            error_rate = self._link.error_rate(mcs, snr_db) * self._cell.error_curves
        self._mcs[due] = np.where(channel.by_snr, mcs, channel.given_mcs)[due]
        self._error_rate[due] = (error_rate * channel.by_snr)[due]

    def _slot_gain_db(self, period: int, channel: Channel) -> Floats | float:
        if channel.fades is None:
            return 0.0
        on_air_s = self._scenario.airtime_from(period, self._fps) * self._cadence.period_s
        gain_db: Floats = channel.fades.gain_db(on_air_s * slot_share(period))[0]
        return gain_db
