"""Rare reports, and the automatic margin."""

from itertools import pairwise

import numpy as np
import pytest

from layercast.radio.loss import Losses
from layercast.scenario.types import Event, UserGroup
from tests.radio.cells import states, world_of

SPREAD = tuple(UserGroup(count=15, snr_db=snr_db) for snr_db in (19.0, 19.7, 20.4, 21.1))


def test_a_report_gives_the_snr_of_its_own_moment_and_holds_until_the_next():
    world = world_of(*SPREAD, fading="rayleigh", report_every_ms=120, report_average=False)
    seen = states(world, range(9))
    for period, state in enumerate(seen):
        then = seen[period - period % 3]
        snr_db = then.snr_db + then.fades.gain_db(np.zeros(1))[0]
        assert (state.mcs == world.link_budget().reported_mcs(snr_db)).all()
    assert (seen[2].mcs != seen[3].mcs).any()


def test_a_report_averages_the_power_since_the_last(tmp_path):
    (log := tmp_path / "log.csv").write_text("time,snr_db\n0,0\n0.2,17\n1,17\n")
    seen = states(world_of(UserGroup(trace=str(log)), report_every_ms=200), range(11))
    assert [state.mcs[0] for state in seen] == [4] * 5 + [9] * 5 + [13]  # (4 · 1 + 50) / 5 is 10.3 dB


def test_an_average_over_fast_fading_is_near_the_mean():
    def spread(**cell):
        world = world_of(UserGroup(count=500, snr_db=11.6), fading="rayleigh", doppler_hz=300, **cell)
        return states(world, [5])[0].mcs.std()

    assert spread(report_every_ms=200) < 0.7 < 2 < spread()


def test_who_joins_reports_at_once_and_who_leaves_is_gone_at_once():
    users = UserGroup(snr_db=5.2, join_s=0.08, leave_s=0.28), UserGroup(mcs=3)
    seen = states(world_of(*users, events=(Event(0.08, user=2, mcs=9),), report_every_ms=200), range(8))
    assert np.array([state.mcs for state in seen]).T.tolist() == [[0, 0, 7, 7, 7, 7, 7, 0], [3] * 5 + [9] * 3]


def error_rate(world, periods):
    """Of packets sent to each user at the MCS that the scheduler then holds of it, and the loss reported."""
    cell, seen, losses = world.scenario.cell, states(world, range(periods)), Losses(world)
    delay, random, missed = round(cell.report_delay_ms / 40), np.random.default_rng(1), []
    every_mcs = np.arange(1, 16)
    for period in range(delay, periods, 2):
        above, lost = losses.receive(seen[period], period, every_mcs, random.random(15) * 0.04 * cell.airtime)
        held = seen[period - delay].mcs
        missed += (above | lost)[held > 0, held[held > 0] - 1].tolist()
    return np.mean(missed), np.median([state.loss for state in seen])


@pytest.mark.parametrize(
    "cell",
    [
        {"doppler_hz": 300},
        {"doppler_hz": 5, "target_error": 0.1, "error_curves": True},
        {"doppler_hz": 9, "report_every_ms": 200, "report_delay_ms": 80, "fading_paths": 4},
    ],
)
def test_the_automatic_margin_meets_the_target_from_the_start(cell):
    world = world_of(*SPREAD, fading="rayleigh", margin_db="auto", **cell)
    target = world.scenario.cell.target_error
    assert target / 2 < error_rate(world, 200)[0] < 2 * target


def test_the_automatic_margin_learns_what_no_model_foresees(tmp_path):
    """A log that swings, reported late. A fixed margin of 0 is what the loop starts from."""
    swings_db = 14 + np.random.default_rng(2).normal(0, 2, (20, 1000))
    rows = [
        f"{n / 25},{user},{snr_db:.2f}" for n in range(1000) for user, snr_db in enumerate(swings_db[:, n], 1)
    ]
    (log := tmp_path / "log.csv").write_text("\n".join(["time,user,snr_db", *rows]))

    def late_errors(margin_db):
        world = world_of(
            UserGroup(trace=str(log)), margin_db=margin_db, report_delay_ms=40, target_error=0.03
        )
        seen = states(world, range(500, 1000))
        return np.mean([before.mcs > now.decodes for before, now in pairwise(seen)])

    assert 0.015 < late_errors("auto") < 0.06 < 0.3 < late_errors(0.0)


@pytest.mark.parametrize(
    ("users", "cell"),
    [(SPREAD, {"margin_db": 2.0}), ((UserGroup(count=60, snr_db=-1),), {"margin_db": "auto"})],
)
def test_reports_tell_the_loss_that_fading_brings(users, cell):
    world = world_of(*users, fading="rayleigh", doppler_hz=200, report_every_ms=200, **cell)
    measured, reported = error_rate(world, 60)
    assert measured > 0.2
    assert reported == pytest.approx(measured, rel=0.25)
