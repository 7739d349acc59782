"""Where users are, and what follows from it."""

import numpy as np
import pytest

from layercast.scenario.types import Event, UserGroup
from tests.radio.cells import states, world_of


def positions(world, periods):
    return np.array([state.x_m + 1j * state.y_m for state in states(world, periods)])


def mcs_over(world, periods):
    return np.array([state.mcs for state in states(world, periods)]).T.tolist()


@pytest.mark.parametrize(
    ("profile", "power_dbm", "loss_db", "hertz"),
    [
        ("lte", 46, 128.1 + 37.6 * np.log10(0.4), 10e6),
        ("nr", 49, 13.54 + 39.08 * np.log10(400) + 20 * np.log10(3.5), 20e6),
    ],
)
def test_snr_follows_the_published_path_loss(profile, power_dbm, loss_db, hertz):
    (state,) = states(world_of(UserGroup(distance_m=400), profile=profile), [0])
    assert state.snr_db[0] == pytest.approx(power_dbm - loss_db - (-174 + 10 * np.log10(hertz) + 9), abs=0.01)
    assert np.hypot(state.x_m, state.y_m) == pytest.approx(400)


@pytest.mark.parametrize(
    ("snr_db", "cell", "mcs"),
    [
        (5.1, {}, 7),
        (5.09, {}, 6),
        (4.9, {"target_error": 0.1}, 7),
        (8.1, {"margin_db": 3}, 7),
        (8.0, {"margin_db": 3}, 6),
        (-6.1, {}, 0),
        (100, {}, 15),
    ],
)
def test_the_mcs_is_the_highest_that_meets_the_target_with_the_margin(snr_db, cell, mcs):
    assert mcs_over(world_of(UserGroup(snr_db=snr_db), **cell), [0]) == [[mcs]]


def test_each_ring_is_where_its_mcs_ends():
    rings_m = world_of(UserGroup(), profile="wifi", margin_db=2).mcs_rings_m()
    for factor, expected in ((0.999, range(1, 13)), (1.001, range(12))):
        users = [UserGroup(distance_m=ring_m * factor) for ring_m in rings_m]
        assert mcs_over(world_of(*users, profile="wifi", margin_db=2), [0]) == [[mcs] for mcs in expected]


def test_scattered_users_are_in_coverage_by_default():
    assert states(world_of(UserGroup(count=5000)), [0])[0].mcs.min() == 1


def test_roaming_users_stay_evenly_spread_within_the_cell():
    for places in positions(
        world_of(UserGroup(count=10_000, movement="drive"), radius_m=200), [0, 300, 90_000]
    ):
        assert np.abs(places).max() <= 200 + 1e-6
        assert (np.abs(places) < 100).mean() == pytest.approx(1 / 4, abs=0.02)
        assert abs(places.mean()) < 5


@pytest.mark.parametrize(
    ("pace", "kmh"), [({"movement": "walk"}, 5), ({"movement": "drive"}, 50), ({"speed_kmh": 9}, 9)]
)
def test_users_keep_their_speed_and_never_jump_at_the_edge(pace, kmh):
    steps_m = np.abs(
        np.diff(positions(world_of(UserGroup(count=50, **pace), radius_m=5), range(200)), axis=0)
    )
    assert np.median(steps_m) == pytest.approx(kmh / 3.6 / 25)
    assert steps_m.max() == pytest.approx(kmh / 3.6 / 25)
    assert steps_m.min() < 0.9 * steps_m.max()  # someone did turn


def test_a_route_goes_there_and_back_with_its_users_spread_along_it():
    world = world_of(UserGroup(count=2, route_m=((0, 10), (100, 10)), speed_kmh=36))
    expected = np.array([[0, 100], [30, 70], [100, 0], [70, 30], [0, 100]]) + 10j
    np.testing.assert_allclose(positions(world, [0, 75, 250, 325, 500]), expected, atol=1e-9)


def test_a_closed_route_is_a_loop():
    world = world_of(UserGroup(route_m=((0, 0), (30, 0), (30, 40), (0, 0)), speed_kmh=36))
    np.testing.assert_allclose(positions(world, [175, 325])[:, 0], [30 + 40j, 10], atol=1e-9)


@pytest.mark.parametrize("first", [0, 30_001])
def test_shadowing_is_normal_and_decorrelates_exponentially_with_distance(first):
    drivers = UserGroup(count=10_000, speed_kmh=90)  # a metre in each period
    moved_m = np.array([0, 1, 10, 50, 150, 1000])
    clear = states(world_of(drivers), (first + moved_m).tolist())
    shadowed = states(world_of(drivers, shadowing_db=8, shadowing_m=50), (first + moved_m).tolist())
    shadow_db = np.array([one.snr_db - other.snr_db for one, other in zip(shadowed, clear, strict=True)])
    np.testing.assert_allclose(shadow_db.mean(axis=1), 0, atol=0.32)
    np.testing.assert_allclose(shadow_db.std(axis=1), 8, rtol=0.03)
    np.testing.assert_allclose((np.abs(shadow_db) > 16).mean(axis=1), 0.0455, atol=0.009)
    np.testing.assert_allclose(np.corrcoef(shadow_db)[0], np.exp(-moved_m / 50), atol=0.04)
    assert np.std(shadow_db[1] - shadow_db[0]) == pytest.approx(
        8 * np.sqrt(2 - 2 * np.exp(-1 / 50)), rel=0.03
    )
    assert abs(np.corrcoef(shadow_db[0, 1:], shadow_db[0, :-1])[0, 1]) < 0.04


def test_a_standing_user_keeps_its_shadow_and_a_given_snr_has_none():
    world = world_of(UserGroup(count=2000, distance_m=500), UserGroup(snr_db=3), shadowing_db=8)
    first, later = states(world, [0, 12_345])
    assert (first.snr_db == later.snr_db).all()
    assert first.snr_db[:-1].std() == pytest.approx(8, rel=0.07)
    assert first.snr_db[-1] == 3


def test_users_join_and_leave_at_their_periods():
    world = world_of(UserGroup(mcs=5, join_s=1, leave_s=2))
    assert mcs_over(world, [24, 25, 49, 50]) == [[0, 5, 5, 0]]
    assert [bool(state.present[0]) for state in states(world, [24, 25, 49, 50])] == [False, True, True, False]


def test_events_place_remove_and_add_users_whatever_their_order():
    events = (
        Event(at_s=2, user=1, mcs=4),
        Event(at_s=1, user=1, mcs=9),
        Event(at_s=1, user=1, mcs=0),  # the later of one period wins
        Event(at_s=1, user=2, x_m=30, y_m=-40),
        Event(at_s=2, user=2, leave=True),
        Event(at_s=1, add=1, mcs=3),
    )
    world = world_of(UserGroup(mcs=5), UserGroup(distance_m=50_000, movement="walk"), events=events)
    assert mcs_over(world, [24, 25, 50]) == [[5, 0, 4], [0, 15, 0], [0, 3, 3]]
    assert positions(world, [25, 49])[:, 1].tolist() == [30 - 40j] * 2
    assert states(world, [25])[0].present.all()  # out of coverage is not absent


def test_a_logs_values_hold_until_the_next(tmp_path):
    (tmp_path / "log.csv").write_text("time,cqi\n0,7\n1,0\n2,12\n")
    log = str(tmp_path / "log.csv")
    world = world_of(UserGroup(trace=log), UserGroup(trace=log, loop=True), UserGroup(trace=log, start_s=1))
    expected = [[7, 7, 0, 12, 12, 12], [7, 7, 0, 12, 7, 0], [0, 0, 12, 12, 12, 12]]
    assert mcs_over(world, [0, 24, 25, 50, 75, 100]) == expected


@pytest.mark.parametrize(
    ("column", "value", "profile", "options", "mcs"),
    [
        ("cqi", 7.9, "lte", {}, 7),
        ("cqi", 7, "nr", {}, 12),  # both are 16-QAM 378/1024
        ("cqi", 1, "nr", {}, 0),
        ("mcs", 3, "wimax", {}, 3),
        ("mcs_index", 0, "wifi", {}, 1),
        ("mcs", 0, "wifi", {"quantity": "mcs"}, 0),
        ("snr_db", 5.1, "lte", {}, 7),
        ("snr_linear", 100, "lte", {}, 14),
        ("rssi", -80, "wifi", {}, 5),  # 12 dB over the cell's noise
        ("rssi", -80, "wifi", {"noise_dbm": -83}, 2),
    ],
)
def test_each_quantity_of_a_log_gives_its_mcs(tmp_path, column, value, profile, options, mcs):
    (tmp_path / "log.csv").write_text(f"time,{column}\n0,{value}\n")
    world = world_of(UserGroup(trace=str(tmp_path / "log.csv"), **options), profile=profile)
    assert mcs_over(world, [0]) == [[mcs]]


def test_a_log_of_many_users_in_any_process_until_an_event_takes_over(tmp_path):
    (tmp_path / "log.csv").write_text("time,ue,snr_db\n0,a,5.1\n0,b,30\n2,a,-30\n2,b,-1\n2,c,8.9\n")
    group = UserGroup(count=2, name="bus", trace=str(tmp_path / "log.csv"))
    world = world_of(group, events=(Event(at_s=1, user=2, mcs=1),))
    assert world.names() == ["bus a", "bus a", "bus b", "bus b", "bus c", "bus c"]
    assert mcs_over(world, [0, 50]) == [[7, 0], [7, 1], [15, 3], [15, 3], [0, 9], [0, 9]]
    assert states(world, [50], (1, 2))[0].mcs.tolist() == [1, 3, 9]
