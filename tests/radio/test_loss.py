"""Losses against theory. Tolerances are about four standard errors."""

import numpy as np
import pytest

from layercast.scenario.types import UserGroup
from tests.radio.cells import fates, states, world_of

CROWD = UserGroup(count=1000, mcs=7)


def burst_lengths(lost):
    """Of the bursts that begin in the first half, all of which end within the row."""
    edges = np.diff(lost.astype(np.int8), prepend=0, append=0, axis=1)
    starts, ends = np.nonzero(edges == 1)[1], np.nonzero(edges == -1)[1]
    return (ends - starts)[(starts > 0) & (starts < lost.shape[1] / 2)]


def test_the_published_model_loses_nothing_up_to_a_users_mcs():
    above, lost = fates(world_of(UserGroup(mcs=2), UserGroup(snr_db=5.1)), range(3), [1, 2, 3, 7, 8])
    assert above[:, :5].tolist() == [[False, False, True, True, True], [False, False, False, False, True]]
    assert not lost.any()


@pytest.mark.parametrize("loss", [0.001, 0.05, 0.9])
def test_random_loss_has_its_rate_and_is_independent(loss):
    _, lost = fates(world_of(CROWD, packet_loss=loss), range(40), [1] * 25)
    assert lost.mean() == pytest.approx(loss, abs=4 * np.sqrt(loss * (1 - loss) / lost.size))
    next_packet, next_period, next_user = np.roll(lost, 1, 1), np.roll(lost, 25, 1), np.roll(lost, 1, 0)
    for other in (next_packet, next_period, next_user):
        assert abs(np.corrcoef(lost.ravel(), other.ravel())[0, 1]) < 0.005


@pytest.mark.parametrize(
    ("loss", "burst", "packets"), [(0.05, 4, 20), (0.2, 10, 3), (0.1, 1, 20), (0.5, 1, 7)]
)
def test_bursts_have_the_stated_rate_and_geometric_lengths_across_periods(loss, burst, packets):
    _, lost = fates(
        world_of(CROWD, packet_loss=loss, burst_packets=burst), range(600 // packets), [1] * packets
    )
    lengths = burst_lengths(lost)
    assert lost.mean() == pytest.approx(loss, rel=0.06)
    assert lost[:, 0].mean() == pytest.approx(loss, abs=4 * np.sqrt(loss / 1000))  # steady from the start
    assert lengths.mean() == pytest.approx(burst, rel=0.06)
    assert (lengths == 1).mean() == pytest.approx(1 / burst, abs=0.03)


@pytest.mark.parametrize(("snr_db", "rate"), [(-6.8, 0.1), (-6.0, 0.01), (-20, 1), (10, 0)])
def test_the_error_curve_passes_through_the_profiles_points(snr_db, rate):
    world = world_of(UserGroup(count=1000, snr_db=snr_db), error_curves=True)
    above, lost = fates(world, range(20), [1] * 20)
    assert (above | lost).mean() == pytest.approx(rate, rel=0.07)
    assert not (above & lost).any()
    assert not (lost if snr_db < -6 else above).any()  # an error above the reported MCS is no bad luck


def test_random_loss_comes_on_top_of_the_curve_and_is_reported():
    world = world_of(UserGroup(count=1000, snr_db=-6.8), error_curves=True, target_error=0.1, packet_loss=0.2)
    expected = 1 - 0.9 * 0.8
    assert fates(world, range(20), [1] * 20)[1].mean() == pytest.approx(expected, abs=0.003)
    assert states(world, [0])[0].loss == pytest.approx(expected)


def test_no_curve_applies_to_a_user_placed_by_mcs():
    world = world_of(CROWD, error_curves=True)
    above, lost = fates(world, range(5), [7, 8])
    assert (above == [False, True] * 5).all()
    assert not lost.any()
    assert states(world, [0])[0].loss == 0


def test_the_margin_lowers_the_report_but_not_what_arrives():
    world = world_of(UserGroup(snr_db=5.1), margin_db=2)
    assert states(world, [0])[0].mcs.tolist() == [6]
    assert fates(world, [0], [7, 8])[0].tolist() == [[False, True]]


def test_an_absent_user_receives_nothing_and_loses_nothing():
    world = world_of(UserGroup(count=50, snr_db=30, join_s=1), error_curves=True, packet_loss=0.5)
    above, lost = fates(world, range(25), [1, 15])
    assert above.all()
    assert not lost.any()


def test_a_period_without_packets_and_a_process_without_users():
    world = world_of(UserGroup(), error_curves=True, packet_loss=0.1, burst_packets=2, shadowing_db=8)
    assert fates(world, range(2), [])[1].shape == (1, 0)
    assert fates(world, range(2), [1, 2], share=(1, 2))[1].shape == (0, 4)
