"""A user's draws depend on the seed and the user alone."""

import gc
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

from layercast.radio import shadowing
from layercast.radio.draws import Purpose, below, branch, normal, uniform, user_keys
from layercast.radio.loss import Losses
from layercast.radio.population import Population
from layercast.scenario.types import Event, UserGroup
from tests.radio.cells import FPS, fates, states, world_of

USERS = (
    UserGroup(count=20, movement="drive"),
    UserGroup(count=5, route_m=((0, 100), (900, 100)), speed_kmh=120),
    UserGroup(count=4, distance_m=700, join_s=0.2, leave_s=1.6),
    UserGroup(count=8, snr_db=5.0),
)
EVENTS = (Event(at_s=0.4, user=2, x_m=5, y_m=800), Event(at_s=0.6, add=3, mcs=4), Event(0.8, user=3, mcs=0))
MCS = [1, 1, 7, 7, 7, 12]
FADING = {
    "fading": "rice",
    "fading_paths": 4,
    "margin_db": "auto",
    "report_every_ms": 200,
    "report_delay_ms": 80,
}


def busy(users=USERS, **more):
    cell = {"shadowing_db": 8, "radius_m": 1500, "packet_loss": 0.2, "error_curves": True}
    return world_of(*users, events=EVENTS, **cell | more)


def assert_same(part, whole, rows=slice(None)):
    for name, value in vars(part).items():
        if name == "fades" and value:
            moments_s = np.array([0, 0.003])
            np.testing.assert_array_equal(value.gain_db(moments_s), whole.fades.gain_db(moments_s)[:, rows])
        elif name != "loss" and value is not None:
            np.testing.assert_array_equal(value, getattr(whole, name)[rows], err_msg=name)


def test_the_hash_is_splitmix64():
    first_outputs_of_seed_0 = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    assert branch(np.zeros(1, np.uint64), np.arange(3)).tolist() == first_outputs_of_seed_0


@pytest.mark.parametrize("chance", [0, 1e-3, 0.5, 1, 1 + 1e-12])
def test_below_agrees_with_uniform(chance):
    keys = user_keys(1, Purpose.PLACE, np.arange(10_000))
    assert (below(branch(keys, 3), chance) == (uniform(keys, 3) < chance)).all()


@pytest.mark.parametrize(
    ("seats", "cell"),
    [(2, {}), (7, {}), (2, {"burst_packets": 3}), (7, {"burst_packets": 3}), (2, FADING)],
)
def test_any_process_may_host_a_user(seats, cell):
    world = busy(**cell)
    whole, whole_fates = states(world, [0, 22, 45]), fates(world, range(25), MCS)
    for seat in range(seats):
        for part, state in zip(states(world, [0, 22, 45], (seat, seats)), whole, strict=True):
            assert_same(part, state, slice(seat, None, seats))
        for part, mask in zip(fates(world, range(25), MCS, (seat, seats)), whole_fates, strict=True):
            assert (part == mask[seat::seats]).all()


def test_a_process_may_start_at_any_period():
    world = busy()
    from_start = states(world, range(70))
    for first in (1, 15, 33, 64):
        for late, state in zip(states(world, range(first, 70)), from_start[first:], strict=True):
            assert_same(late, state)
    assert (fates(world, range(30, 40), MCS)[1] == fates(world, range(40), MCS)[1][:, 30 * len(MCS) :]).all()


def test_a_process_may_host_one_fading_user_or_none():
    world = world_of(UserGroup(count=2, snr_db=9), **FADING)
    whole = states(world, [12])[0]
    for seat in range(3):
        assert_same(states(world, [12], (seat, 3))[0], whole, slice(seat, None, 3))


@pytest.mark.parametrize(
    "cell",
    [
        FADING | {"report_every_ms": 400},
        {"report_every_ms": 1400},
        {"margin_db": "auto", "report_delay_ms": 400},
    ],
)
def test_a_process_that_takes_over_makes_the_same_reports(cell):
    world, slow_fps = busy(**cell), Fraction(5)  # a loop's span is then 75 periods
    first = Population(world, slow_fps)
    from_start = [first.at(period) for period in range(170)]
    skipping = Population(world, slow_fps)
    for period in (4, 153, 169):
        for late in (Population(world, slow_fps).at(period), skipping.at(period)):
            assert_same(late, from_start[period])
            assert late.loss == from_start[period].loss


def test_a_late_process_has_the_same_bursts_once_its_first_is_over():
    world = busy(burst_packets=3)
    late, early = fates(world, range(30, 45), MCS)[1], fates(world, range(45), MCS)[1]
    assert (late[:, -60:] == early[:, -60:]).all()
    assert late[:, -60:].any()


def test_more_users_change_nothing_for_the_first():
    few, many = busy(USERS[:1]), busy()
    assert (states(few, [30])[0].snr_db[:20] == states(many, [30])[0].snr_db[:20]).all()
    assert (fates(few, range(9), MCS)[1][:20] == fates(many, range(9), MCS)[1][:20]).all()


def test_another_seed_gives_other_places_and_losses():
    one, other = busy(), busy(seed=2)
    assert not np.isin(states(one, [0])[0].x_m[:20], states(other, [0])[0].x_m).any()
    assert (fates(one, range(9), MCS)[1] != fates(other, range(9), MCS)[1]).mean() > 0.1


@pytest.mark.parametrize("more", [{}, FADING])
def test_events_that_come_while_running_equal_those_of_a_file(more):
    cell = {"shadowing_db": 8, "packet_loss": 0.2, "burst_packets": 3} | more
    world, told_early = world_of(*USERS, **cell), world_of(*USERS, events=EVENTS, **cell)
    population, losses, mcs = Population(world, FPS), Losses(world), np.array(MCS)
    for period in range(30):
        for event in EVENTS:
            if period == round(event.at_s * FPS) - 2:
                population.update(world := world.with_event(event))
        _, lost = losses.receive(state := population.at(period), period, mcs)
    assert_same(state, states(told_early, [29])[0])
    assert (lost == fates(told_early, range(30), MCS)[1][:, -len(MCS) :]).all()


def test_catching_up_takes_few_draws_and_a_step_takes_about_one(monkeypatch):
    draws = []
    monkeypatch.setattr(
        shadowing, "normal", lambda keys, period: draws.append(period) or normal(keys, period)
    )
    population = Population(busy(), FPS)
    population.at(30_001)  # 20 minutes
    assert len(draws) <= 34
    for period in range(30_002, 30_202):
        population.at(period)
    assert len(draws) <= 34 + 210


def test_duration_costs_no_memory():
    world = busy((UserGroup(count=2000, movement="drive"),), burst_packets=3)
    population, losses, held = Population(world, FPS), Losses(world), {}
    tracemalloc.start()
    for period in range(80):
        losses.receive(population.at(period), period, np.array(MCS))
        if period in (15, 79):
            gc.collect()
            held[period] = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held[79] < 1.05 * held[15]
