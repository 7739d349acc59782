from fractions import Fraction
from itertools import accumulate

import numpy as np
import pytest
from msgspec.structs import replace

from layercast.model.slots import Slots
from layercast.radio.cadence import Cadence
from layercast.scenario.types import Cell, Scenario, UserGroup
from layercast.wire.chain import chain_layers
from layercast.wire.protection import Protection
from layercast.wire.results import Cause
from layercast.wire.scheduling import Answer
from layercast.wire.signalling import Report
from streamer.packets.core import Streamer
from streamer.packets.reported import ReportedUsers
from testbed.scenarios.loading import load_world
from tests.streaming.cell import Sent, first_group, setup_for


def assert_within_budget(sent):
    used_us = accumulate(sum(run.airtime_us for run in d.tick.slots) for d in sent.decisions)
    budgets_us = accumulate(decision.budget_us for decision in sent.decisions)
    assert all(used <= budget + 1e-5 for used, budget in zip(used_us, budgets_us, strict=True))


def test_packets_have_one_size_and_stay_within_the_running_budget(film):
    sent = Sent(setup_for(film))
    assert {len(datagram) for datagram in sent.datagrams} == {200}
    assert_within_budget(sent)


def test_airtime_too_short_for_a_slot_carries_over(film):
    sent = Sent(setup_for(film, users=[(1, 1)], airtime=0.012, packet_bytes=500))  # 1200 µs against 1887
    assert [decision.tick.packets for decision in sent.decisions[:4]] == [0, 1, 0, 1]
    assert_within_budget(sent)


def test_the_gains_of_whole_layers_add_up_to_the_psnr_that_receivers_measure(film):
    setup = setup_for(film, users=[(4, 1)])
    chain = chain_layers(first_group(setup).group, Protection.of(setup.world, setup.fps))
    scores, _ = Sent(setup).receive()
    assert sum(sum(layer.gains) for layer in chain) == pytest.approx(scores.psnr_db.mean(), abs=0.001)


def test_a_base_layer_that_cannot_reach_everyone_reaches_as_many_as_it_can(film):
    scores, _ = Sent(setup_for(film, airtime=0.004)).receive()
    assert (scores.cause[0] == Cause.ABOVE_MCS).all() and not scores.layers[0].any()
    assert scores.layers[1:].all()


def test_without_any_answer_everyone_gets_the_base_layer(film):
    sent = Sent(setup_for(film), lambda question, real: None)
    assert sent.receive()[0].layers.all()
    assert_within_budget(sent)


def test_late_answers_follow_the_last_good_plan(film):
    setup = setup_for(film)
    late = Sent(setup, lambda question, real: real if question.period == 0 else None)
    assert late.receive()[0].psnr_db.mean() == pytest.approx(
        Sent(setup).receive()[0].psnr_db.mean(), abs=1e-4
    )


@pytest.mark.parametrize(
    ("slots", "fault"),
    [
        (Slots(9, 1, 1, 0, 800), "there is no layer 9"),
        (Slots(1, 9, 1, 0, 800), "there is no layer 1 at MCS 9"),
        (Slots(2, 4, 1, 0, 800), "before the layers under it"),
        (Slots(1, 4, 999, 0, 800), "that many packets"),
        (Slots(1, 1, 1, 0, 1), "take longer"),
        (Slots(1, 1, 1, -5, 800), "overlap"),
        (Slots(1, 1, 1, 0, 1e9), "allowed"),
    ],
)
def test_impossible_slots_are_named_and_never_sent(film, slots, fault):
    sent = Sent(setup_for(film), lambda question, real: Answer(question.period, (slots,)))
    assert fault in sent.decisions[0].error
    assert sent.receive()[0].layers.all()
    assert_within_budget(sent)


@pytest.mark.parametrize("plan", [[[-5, 10**30, 0, 1]] * 3, [[0] * 4] * 3, [[1]]])
def test_a_senseless_plan_for_later_cannot_harm_the_base_layer(film, plan):
    sent = Sent(setup_for(film), lambda q, real: replace(real, plan=plan) if q.period == 0 else None)
    assert sent.receive()[0].layers.all()
    assert_within_budget(sent)


def test_a_later_report_never_passes_for_one_that_was_lost():
    """As when a receiver connects between two of its first reports. The streamer must wait, or say so."""
    audience = ReportedUsers(seats=1, mcs_count=4)
    audience.take(Report(0, 1, np.array([3], np.uint8), 0.0), 0)
    assert audience.lag_periods(0) == [1]
    audience.take(Report(0, 0, np.array([2], np.uint8), 0.0), 0)
    assert audience.lag_periods(0) == [0] and audience.mcs(0, 1).tolist() == [2]


@pytest.mark.parametrize("fps", [Fraction(30), Fraction(25), Fraction(30000, 1001), Fraction(60)])
@pytest.mark.parametrize("delay_ms", [250, 100, 50, 20])
def test_the_streamer_and_the_radio_agree_on_the_report_delay(fps, delay_ms):
    world = load_world(Scenario(cell=Cell(report_delay_ms=delay_ms), users=(UserGroup(mcs=1),)))
    streamer, delay = Streamer(0, world, fps, seats=1), Cadence.of(world.scenario.cell, fps).delay
    for period in range(20):
        streamer.take(Report(0, period, np.array([1 + (period == 1)], np.uint8), 0.0))
    assert [period for period in range(20) if streamer.heard(period)[0][0] == 2] == [1 + delay]
