"""Repair packets under fading, judged by the radio itself."""

import numpy as np
import pytest

from layercast.radio.loss import Losses
from layercast.scenario.types import UserGroup
from layercast.wire.repair import Layout, Loss, layout_for
from streamer.packets.protection import Protection
from tests.radio.cells import FPS, states, world_of

AUTO = {"fading": "rayleigh", "fading_paths": 4, "margin_db": "auto", "report_every_ms": 200}


def protection_for(loss, speed_kmh=3, **cell):
    world = world_of(UserGroup(speed_kmh=speed_kmh), **cell)
    return Protection.of(world, FPS).given(loss, 0.1)


@pytest.mark.parametrize("bursts", [None, 3.0])
def test_without_fading_the_reported_loss_and_the_cells_bursts_decide(bursts):
    protection = protection_for(0.07, packet_loss=0.05, burst_packets=bursts)
    assert {protection.loss(packets, 25) for packets in (1, 30, 500)} == {Loss(0.07, bursts)}
    assert protection.base_layout(22, 25, np.array([1], np.uint8)).repair > 5  # though it outgrows MCS 1


def test_slow_fades_take_runs_of_packets_and_repair_outlasts_them():
    """Each user gets 100 packets at its own MCS, eight in each period."""
    world = world_of(UserGroup(count=1000, snr_db=17), **AUTO)
    seen, losses = states(world, range(20)), Losses(world)
    mcs, slots_s = np.arange(1, 16).repeat(8), np.tile(np.arange(8) / 2000, 15)
    missed = []
    for period, state in enumerate(seen):
        above, lost = losses.receive(state, period, mcs, slots_s)
        missed.append((above | lost).reshape(1000, 15, 8)[np.arange(1000), state.mcs - 1])

    def failures(layout):
        return (np.hstack(missed)[:, : layout.total].sum(axis=1) > layout.repair).mean()

    ours = Protection.of(world, FPS).given(seen[0].loss, 0.1).layout(100, 25)
    assert failures(layout_for(100, "auto", Loss(seen[0].loss))) > 0.05
    assert failures(ours) < 0.003 and ours.repair < 50


def test_faster_fades_need_less_repair():
    walk, drive = (protection_for(0.01, kmh, **AUTO).layout(100, 25).repair for kmh in (3, 120))
    assert layout_for(100, "auto", Loss(0.01)).repair <= drive < walk / 2


def test_only_layers_that_mcs_1_can_carry_pay_for_its_users():
    auto, fixed = (protection_for(0.3, **AUTO | {"margin_db": margin}) for margin in ("auto", 2.0))
    assert [auto.loss(packets, 25).rate for packets in (22, 23)] == [0.3, 0.015]  # 100 ms hold 22.8
    assert fixed.loss(23, 25).rate == 0.3


def test_a_base_gives_up_repair_before_it_gives_up_a_user():
    protection = protection_for(0.3, **AUTO)
    assert protection.base_layout(18, 25, np.array([0, 1, 9], np.uint8)) == Layout(18, 4)
    assert protection.base_layout(18, 25, np.array([0, 9], np.uint8)) == protection.layout(18, 25)
    given = protection_for(0.3, repair=1.0, **AUTO)
    assert given.base_layout(18, 25, np.array([1], np.uint8)) == Layout(18, 18)


@pytest.mark.parametrize("loss", [1e-15, 0.999, 1.0])
@pytest.mark.parametrize("doppler_hz", [0, 2000])
def test_any_loss_and_any_pace_give_a_layout(loss, doppler_hz):
    layout = protection_for(loss, fading="rice", doppler_hz=doppler_hz).layout(300, 1)
    assert layout.repair == (128 if loss > 0.5 else 0)
