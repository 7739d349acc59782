"""Fading against theory. Tolerances cover about four standard errors, and the 2% of a finite sum."""

import math

import numpy as np
import pytest

from layercast.model.slots import Slots
from layercast.radio.loss import Losses
from layercast.scenario.types import Event, UserGroup
from receivers.reception import slot_middles_s
from tests.radio.cells import fates, states, world_of


def power(users, moments_s, period=0, **cell):
    """[moment, user]"""
    (state,) = states(world_of(UserGroup(count=users, snr_db=10), **{"fading": "rayleigh"} | cell), [period])
    return 10 ** (state.fades.gain_db(np.array(moments_s)) / 10)


def gamma_below(x, paths):
    return 1 - math.exp(-paths * x) * sum((paths * x) ** n / math.factorial(n) for n in range(paths))


def bessel_j0(x):
    return np.cos(np.outer(x, np.sin(np.linspace(0, np.pi, 500, endpoint=False)))).mean(axis=1)


@pytest.mark.parametrize(("paths", "levels"), [(1, (0.01, 0.1, 1, 3)), (4, (0.2, 0.5, 1, 2))])
def test_rayleigh_power_is_exponential_and_over_several_paths_gamma(paths, levels):
    drawn = power(2000, np.arange(100) / 10, doppler_hz=100, fading_paths=paths)
    assert drawn.mean() == pytest.approx(1, abs=0.01)
    for level in levels:
        assert (drawn < level).mean() == pytest.approx(gamma_below(level, paths), rel=0.1)


@pytest.mark.parametrize("k_db", [0, 10])
def test_rice_power_has_its_density(k_db):
    drawn, k = (
        power(2000, np.arange(100) / 10, doppler_hz=100, fading="rice", rice_k_db=k_db),
        10 ** (k_db / 10),
    )
    for level in (0.3, 1, 1.5):
        x = (np.arange(1000) + 0.5) / 1000 * level
        density = (k + 1) * np.exp(-k - (k + 1) * x) * np.i0(2 * np.sqrt(k * (k + 1) * x))
        assert (drawn < level).mean() == pytest.approx(density.mean() * level, rel=0.08)


def test_power_correlates_as_j0_squared_even_after_days():
    lags_s = np.arange(40) / 2000
    drawn = power(20_000, lags_s, period=10**7, doppler_hz=80)
    assert np.corrcoef(drawn)[0] == pytest.approx(bessel_j0(2 * np.pi * 80 * lags_s) ** 2, abs=0.05)


def test_each_user_alone_crosses_levels_at_rices_rate_and_unlike_the_others():
    drawn = power(8, np.arange(100_000) / 10_000, doppler_hz=100)
    for level in (0.03, 0.3, 1):
        crossings_per_s = ((drawn[:-1] < level) & (drawn[1:] >= level)).sum(axis=0) / 10
        expected = math.sqrt(2 * math.pi * level) * 100 * math.exp(-level)
        assert crossings_per_s.mean() == pytest.approx(expected, rel=0.06)
        assert crossings_per_s == pytest.approx(expected, rel=0.2)
    assert drawn.mean(axis=0) == pytest.approx(1, abs=0.1)
    assert np.abs(np.corrcoef(drawn.T) - np.eye(8)).max() < 0.15


def test_the_gain_runs_on_from_one_period_into_the_next():
    assert power(50, [0.04], 6, doppler_hz=300) == pytest.approx(power(50, [0], 7, doppler_hz=300), abs=1e-3)


def test_the_doppler_shift_follows_speed_and_carrier_unless_it_is_given():
    def shifts_hz(period=0, **cell):
        users = UserGroup(snr_db=9, speed_kmh=108), UserGroup(snr_db=9), UserGroup(snr_db=9, doppler_hz=0)
        world = world_of(*users, events=(Event(1, user=1, x_m=9, y_m=9),), fading="rice", **cell)
        return states(world, [period])[0].fades.doppler_hz

    assert shifts_hz() == pytest.approx([200, 5.56, 0], rel=2e-3)
    assert shifts_hz(profile="nr") == pytest.approx(shifts_hz(carrier_ghz=3.5))
    assert shifts_hz(carrier_ghz=0.7)[0] == pytest.approx(70, rel=2e-3)
    assert shifts_hz(25)[0] == pytest.approx(5.56, rel=2e-3)  # an event has stood it still
    assert shifts_hz(doppler_hz=40).tolist() == [40, 40, 0]


def test_a_packet_meets_the_snr_of_its_own_slot():
    world = world_of(UserGroup(count=300, snr_db=8), UserGroup(mcs=7), fading="rayleigh", doppler_hz=200)
    (state,), slots_s = (
        states(world, [3]),
        slot_middles_s([Slots(1, 7, 2, 0, 2000), Slots(2, 7, 1, 3000, 500)]),
    )
    assert slots_s == pytest.approx([0.0005, 0.0015, 0.00325])
    above, lost = Losses(world).receive(state, 3, np.array([7, 7, 7]), slots_s)
    missed = (8 + state.fades.gain_db(slots_s) < 5.1).T
    assert ((above | lost)[:-1] == missed[:-1]).all()
    assert (missed[:, 0] != missed[:, 2]).mean() > 0.3
    assert (lost == missed & (state.mcs >= 7)[:, None])[:-1].all()
    assert not (above | lost)[-1].any()  # a user placed by MCS has no SNR to fade


def test_random_loss_and_error_curves_come_on_top():
    users = UserGroup(count=2000, snr_db=15.1)
    world = world_of(users, fading="rayleigh", doppler_hz=200, error_curves=True, packet_loss=0.1)
    above, lost = fates(world, range(20), [7])
    halfway_db = 4.9 - 0.2 * math.log(9) / math.log(11)
    assert (above | lost).mean() == pytest.approx(
        1 - 0.9 * math.exp(-(10 ** ((halfway_db - 15.1) / 10))), abs=0.01
    )
