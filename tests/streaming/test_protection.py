"""Repair packets under fading, judged by the radio itself."""

import numpy as np
import pytest

from layercast.model.timeline import Span
from layercast.radio.loss import Losses
from layercast.scenario.types import UserGroup
from layercast.wire.protection import Protection
from layercast.wire.repair import Layout, Loss, layout_for
from layercast.wire.signalling import Report
from scheduler.answering import Answerer
from streamer.packets.core import Streamer
from tests.radio.cells import FPS, states, world_of
from tests.streaming.cell import first_group, setup_for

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


@pytest.mark.parametrize(
    ("cell", "by_mcs"),
    [
        ({"margin_db": "auto", "report_delay_ms": 100}, [0, 0, 1, 1]),
        ({"fading": "rayleigh"}, [0, 0, 1, 1]),
        ({"fading": "rayleigh", "report_delay_ms": 100}, [0, 0, 0, 2]),
    ],
)
def test_who_missed_a_packet_is_judged_by_the_report_that_knows_best(film, cell, by_mcs):
    """After the first packets went at MCS 4, one user's report dips and another's enters coverage."""
    setup = setup_for(film, users=((4, 3),), **cell)
    prepared, streamer = first_group(setup), Streamer(0, setup.world, setup.fps, 1)
    delay = cell.get("report_delay_ms", 0) // 100
    for period, mcs in enumerate([[4, 4, 0], [4, 3, 4]], 10 - delay):
        streamer.take(Report(0, period, np.array(mcs, np.uint8), 0.0))
    streamer.begin(Span(1, 10, 10), prepared.group, setup.world.scenario.cell.airtime)
    question = streamer.ask(10)
    streamer.send(question, Answerer([]).answer(question), 0.0)
    assert streamer.ask(11).problem.users == by_mcs
