"""Resending, through the real cores. A group has ten periods, and user 1 is the one who dips."""

import dataclasses
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from layercast import Plan
from layercast.model.backlog import Backlog, BlockState
from layercast.model.resending import choose_resending
from layercast.model.slots import Slots
from layercast.radio.loss import Losses
from layercast.scenario.types import Event, Scheduling, UserGroup
from layercast.wire.scheduling import Answer
from scheduler import solve
from scheduler.answering import LIVE_POLICY_NAMES
from scheduler.policy import function_spec
from streamer.packets import classes
from testbed.scenarios.loading import load_world
from tests.streaming.cell import Sent, first_group, setup_for
from tests.streaming.test_pictures import decode_alone

DIP = ((0, 1, 0), (1, 1, 2))  # (period, user, MCS): out of coverage in the first period


@pytest.fixture(scope="module")
def send(film):
    setup = setup_for(film)
    prepared = first_group(setup)

    def go(
        users=(2, 4, 4),
        changes=(),
        policy="optimal",
        *,
        resend=True,
        answer=None,
        seed=1,
        meanwhile=lambda *_: None,
        **cell,
    ):
        functions, scenario = [policy] * callable(policy), setup.world.scenario
        scenario = replace(
            scenario,
            seed=seed,
            cell=replace(scenario.cell, **{"airtime": 0.04, **cell}),
            scheduler=Scheduling(function_spec(policy) if functions else policy, resend=resend),
            users=tuple(UserGroup(mcs=user) if isinstance(user, int) else user for user in users),
            events=tuple(Event(period / 10, user=user, mcs=mcs) for period, user, mcs in changes),
        )
        changed = dataclasses.replace(setup, world=load_world(scenario))
        return Sent(changed, answer, prepared=prepared, functions=functions, meanwhile=meanwhile)

    return go


def slots(sent, *, resent):
    ticks = (decision.tick for decision in sent.decisions)
    return [(tick.period, run) for tick in ticks for run in tick.slots if bool(run.resent_index) == resent]


def layers(sent):
    return sent.receive()[0].layers.min(axis=1).tolist()


@pytest.mark.parametrize("policy", LIVE_POLICY_NAMES)
def test_a_user_who_was_out_for_a_period_catches_up_at_its_own_mcs(send, policy):
    assert layers(send(changes=DIP, policy=policy, resend=False)) == [0, 3, 3]
    sent = send(changes=DIP, policy=policy)
    assert layers(sent) == [3, 3, 3]
    assert {run.mcs for _, run in slots(sent, resent=True)} == {2}


def test_no_more_is_resent_than_was_missed(send):
    sent = send(changes=DIP)
    missed = sum(run.packets for period, run in slots(sent, resent=False) if period == 0)
    assert sum(run.packets for _, run in slots(sent, resent=True)) == missed > 0


def test_optimal_gives_up_new_packets_for_a_base_but_not_for_a_user_of_little_weight(send):
    def resent_and_new(weight):
        sent = send((UserGroup(mcs=2, weight=weight), 4, 4), DIP, airtime=0.008)
        return [sum(run.packets for _, run in slots(sent, resent=kind)) for kind in (True, False)]

    (resent, new), (none, all_new) = resent_and_new(1), resent_and_new(0.001)
    assert resent > none == 0 and new < all_new


@pytest.mark.parametrize("tells_plan", [True, False])
def test_another_policy_keeps_its_plan_and_is_helped_only_with_what_it_sent(send, tells_plan):
    def base_only(problem):
        rows = [[0] * 4 for _ in problem.layers]
        rows[0][1] = problem.layers[0].packets * (len(problem.layers) == 3)
        return Plan(rows)

    def answer(question, real):
        assert not question.backlog and not question.view
        return real if tells_plan else replace(real, plan=None)

    helped, alone = (send(changes=DIP, policy=base_only, answer=answer, resend=on) for on in (True, False))
    assert slots(helped, resent=False) == slots(alone, resent=False)
    assert (layers(helped), layers(alone)) == ([1, 1, 1], [0, 1, 1])


@pytest.mark.parametrize("policy", LIVE_POLICY_NAMES)
def test_a_still_cell_without_loss_is_sent_as_without_resending(send, policy):
    users = (1, UserGroup(snr_db=17), 4, 4, 4)
    on, off = (send(users, policy=policy, resend=resend, margin_db=4.0) for resend in (True, False))
    assert on.datagrams == off.datagrams


def test_spare_airtime_becomes_repair_that_is_spread_over_the_group(send):
    crowd = [UserGroup(mcs=4, count=300)]
    bare, sent = (send(crowd, packet_loss=0.1, repair=0.0, airtime=0.1, resend=on) for on in (False, True))
    assert min(layers(bare)) == 0 and min(layers(sent)) == 3
    assert {period for period, _ in slots(sent, resent=True)} >= set(range(2, 10))


def test_a_user_learns_nothing_sooner_than_its_reports_tell(send):
    """In period 1 its MCS falls unseen. That is reported in period 4, and heard two periods later."""
    sent = send((4, 4), [(1, 1, 1), (2, 1, 4)], report_every_ms=400.0, report_delay_ms=200.0, airtime=0.02)
    assert min(period for period, _ in slots(sent, resent=True)) == 6
    assert layers(sent) == [3, 3]


@pytest.mark.parametrize("index", [1, 10_000])
def test_a_scheduler_cannot_resend_what_it_was_not_offered(send, index):
    sent = send(
        changes=DIP, answer=lambda question, real: Answer(question.period, (Slots(1, 4, 1, 0, 200, index),))
    )
    assert "does not have those packets to resend" in sent.decisions[1].error


def test_the_view_tells_who_holds_what_and_reweights_the_resending_too(send):
    views = []

    def watch(problem, view):
        views.append(view)
        return solve(view.reweighted([1e-4, 1, 1])).plan

    sent = send(changes=DIP, policy=watch, airtime=0.008)
    assert [(view.period, view.periods_left) for view in views] == [(n, 10 - n) for n in range(10)]
    assert [views[n].users.mcs.tolist() for n in (0, 1)] == [[0, 4, 4], [2, 4, 4]]
    assert views[0].users.id.tolist() == [1, 2, 3] and not views[0].users.layers.any()
    assert views[-1].users.layers.tolist() == [0, 2, 2] and not slots(sent, resent=True)


@pytest.mark.parametrize("when", range(1, 10))
def test_users_can_be_announced_while_the_scheduler_thinks(send, when):
    plain = send(changes=DIP, policy="max-min")

    def announce(streamer, period):
        if period == when:
            streamer.update(plain.setup.world.with_event(Event(2.0, add=2, mcs=1)))

    assert send(changes=DIP, policy="max-min", meanwhile=announce).datagrams == plain.datagrams


def test_rounding_the_lacks_of_a_crowd_leaves_nobody_short(send, monkeypatch):
    monkeypatch.setattr(classes, "_MOST_EXACT_USERS", 0)
    changes = [change for user in range(1, 5) for change in ((user - 1, user, 0), (user + 1, user, 3))]
    assert layers(send((3, 3, 3, 3, 4), changes)) == [3] * 5


@settings(max_examples=60, deadline=None)
@given(
    users=st.lists(st.integers(1, 4) | st.just(UserGroup(snr_db=16)), min_size=3, max_size=4),
    changes=st.lists(st.tuples(st.integers(0, 9), st.integers(1, 3), st.integers(0, 4)), max_size=12),
    policy=st.sampled_from(LIVE_POLICY_NAMES),
    seed=st.integers(0, 99),
    cell=st.fixed_dictionaries(
        {
            "airtime": st.sampled_from([0.003, 0.01, 0.02, 0.06, 1.0]),
            "packet_bytes": st.sampled_from([64, 200]),  # 64 gives a layer several blocks
            "packet_loss": st.sampled_from([0.0, 0.02, 0.3]),
            "repair": st.sampled_from(["auto", 0.0, 1.0]),
            "report_delay_ms": st.sampled_from([0.0, 200.0]),
            "fading": st.sampled_from(["none", "rayleigh"]),
        }
    ),
)
def test_no_resent_packet_gives_a_wrong_picture_or_exceeds_the_airtime(
    send, users, changes, policy, seed, cell
):
    sent = send(users, changes, policy, seed=seed, **cell)
    slot_us, used_us, runs = sent.setup.world.slot_us(), 0.0, []
    for period, decision in enumerate(sent.decisions):
        assert decision.error is None
        for run in decision.tick.slots:
            assert run.airtime_us >= run.packets * slot_us[run.mcs - 1] - 1e-6
            runs.append((period * 1e5 + run.start_us, run.airtime_us))
            used_us += run.airtime_us
        assert used_us <= (period + 1) * cell["airtime"] * 1e5 + 1e-3
    assert all(start + length <= later + 1e-3 for (start, length), (later, _) in pairwise(runs))
    assert len({(packet.layer, packet.index) for packet in sent.packets}) == len(sent.packets)

    scores, pictures = sent.receive()
    encoded_db = np.array(sent.prepared.group.psnr_db)
    for seen, psnr_db in zip(scores.layers, scores.psnr_db, strict=True):
        shown = np.flatnonzero(seen)
        assert psnr_db[shown] == pytest.approx(encoded_db[seen[shown] - 1, shown], abs=1e-3)
    if cell["fading"] == "none":  # then one user's own decoder can be fed without the slots' times
        losses, heard = Losses(sent.setup.world), []
        for period, state in enumerate(sent.states):
            packets = [packet for packet in sent.packets if packet.period == period]
            above, lost = losses.receive(state, period, np.array([packet.mcs for packet in packets]))
            heard += [packet for packet, miss in zip(packets, (above | lost)[0], strict=True) if not miss]
        np.testing.assert_array_equal(pictures[0], decode_alone(sent, heard))


@settings(max_examples=100, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 3), st.integers(0, 4), st.integers(1, 9)), min_size=1, max_size=5))
def test_with_airtime_to_spare_all_catch_up_in_the_least_of_it(lagging):
    """Each is an MCS, a lack and a weight. The check tries every plan."""
    mcs, lack, weight = map(np.array, zip(*lagging, strict=True))
    backlog = Backlog(
        blocks=[BlockState(0, 0, 4, 4, 4, 4, 252, 30.0)],
        independent=False,
        periods_left=1,
        success=1.0,
        failure=(np.arange(257) < 4)[None].astype(np.float32),
        prefix_db=np.zeros((1, 257)),
        mcs=mcs.astype(np.uint8),
        weight=weight,
        held=(4 - lack[None]).astype(np.uint8),
        kept_db=np.zeros((1, len(mcs))),
    )
    slot_us = [7.0, 3.0, 2.0]
    enough = [plan for plan in product(range(5), repeat=3) if (np.cumsum(plan)[mcs - 1] >= lack).all()]
    (resent,) = choose_resending(backlog, slot_us, 100.0)
    assert tuple(resent) in enough and resent @ slot_us == min(np.dot(enough, slot_us))
