"""Every row of a log is replayed or counted, and no column changes another's meaning in silence."""

from collections import Counter
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercast.errors import InputError
from layercast.scenario.types import Cell, Scenario, UserGroup
from testbed.scenarios.loading import load_world
from tests.scenario.made_logs import doubts, fcd, gnb_metrics, mcs, only_log, said, table, values


@pytest.fixture
def stored(traced):
    """The world of a file in logs/."""
    return lambda name, **keys: traced((Path(__file__).parent / "logs" / name).read_bytes(), name, **keys)


def measured(world):
    return {value for track in only_log(world).tracks for value in track.values}


ROWS = {  # of time, rnti, direction and cqi; and under which reason each must be counted
    "{t},7,DL,{v}": "replayed",
    "{t},7,UL,{v}": "of the uplink, by column 'direction',",
    "{t},7,DL,n/a": "without a value",
    "{t},0,DL,{v}": "of RNTI 0, from before a user attaches,",
    "{t},,,": "with only a time",
    "# a remark": "of comment",
    "time,rnti,direction,cqi": "of titles",
    "{t},,DL,": "of no known kind",
}


@given(st.lists(st.sampled_from(list(ROWS)), max_size=30), st.booleans())
def test_replayed_and_counted_rows_add_up_to_the_files(traced, kinds, repeated):
    kinds = ["{t},7,DL,{v}"] * 2 + kinds
    lines = [kind.format(t=time, v=time % 15) for time, kind in enumerate(kinds)]
    expected = Counter(ROWS[kind] for kind in kinds) + Counter({"with a repeated time": int(repeated)})
    world = traced("\n".join(["time,rnti,direction,cqi", *lines[:1] * repeated, *lines, ""]))
    assert only_log(world).rows == expected
    for reason in expected.keys() - {"replayed"}:
        told = doubts(world) if reason == "of no known kind" else said(world)
        assert f"{expected[reason]} row{'s' * (expected[reason] > 1)} {reason}" in told
    assert ("no known" in doubts(world)) == ("of no known kind" in expected)


def test_data_above_the_header_is_a_warning(traced):
    world = traced("Drive 2\n0,3\n1,4\ntime,cqi\n2,12\n3,5\nTotal,17\n")
    assert only_log(world).rows == {"replayed": 2, "of titles": 1, "of totals": 1, "of no known kind": 2}
    assert "the first is line 2 ('0 3')" in doubts(world)


def test_records_that_give_no_row_are_counted(traced):
    reports = only_log(traced(gnb_metrics((9,), (), (8,)) + '{"timestamp": 17'))
    assert reports.rows == {"replayed": 2, "without a user": 1, "cut short at the end": 1}
    cars = fcd({"a": (0, 0), "b": (5, 5)}, {"a": (1, 0)}).replace('vehicle id="b"', 'container id="b"')
    assert only_log(traced(cars)).rows == {"replayed": 2, "of things other than vehicles and persons": 1}


def test_a_column_that_never_changes_gives_way(stored, traced):
    world = stored("placeholder-sinr.csv")
    assert measured(world) == set(range(-99, -87))
    assert "'SS_SINR' is always -1" in doubts(world)
    assert measured(stored("placeholder-sinr.csv", value_column="SS_SINR")) == {-1}
    moving = traced(table("time x y sinr", [(t, 10 * t, 0, -1) for t in range(5)]))
    assert only_log(moving).quantity == "position_m"
    assert "'sinr' is always -1" in doubts(moving)


def test_a_column_that_never_changes_is_not_replayed_in_silence(traced):
    assert "is always 7" in said(traced(table("time cqi", [(t, 7) for t in range(3)])))
    assert "is always 7" in doubts(traced(table("time cqi", [(t, 7) for t in range(10)])))


def test_the_best_cqi_does_not_give_way_to_traffic(traced):
    assert measured(traced(table("time cqi rate_mbps", [(t, 15, t) for t in range(20)]))) == {15}


def test_persons_beside_vehicles_are_users(stored, traced):
    world = stored("sumo-persons.csv")
    assert (world.names(), only_log(world).rows) == (["ped0", "veh0", "veh1"], {"replayed": 36})
    assert only_log(world).journeys[0].points[:2] == [(400, 300), (401.2, 300)]
    rows = [row for t in range(3) for row in ((t, 0, t, 1, "", "", ""), (t, "", "", "", 0, 9, t))]
    header = "time vehicle_id vehicle_x vehicle_y person_id person_x person_y"
    assert traced(table(header, rows, ";")).names() == ["0", "person 0"]
    picked = traced(table(header, rows, ";"), position_columns=(3, 4))
    assert "3 rows of no known kind" in doubts(picked)


def test_persons_may_move_while_all_vehicles_stand(traced):
    rows = [row for t in range(3) for row in ((t, "a", 1, 1, "", "", ""), (t, "", "", "", "b", 9, t))]
    header = "time vehicle_id vehicle_x vehicle_y person_id person_x person_y"
    assert traced(table(header, rows, ";")).names() == ["a", "b"]


def test_a_flag_gives_the_direction(traced):
    assert measured(traced("time,is_uplink,cqi\n0,false,9\n1,true,2\n2,false,8\n")) == {8, 9}
    with pytest.raises(InputError, match="every row is the uplink"):
        traced("time,isDL,cqi\n0,0,9\n1,0,2\n")


def test_a_second_set_of_coordinates_is_named(traced):
    world = traced(table("time lat lon cell_lat cell_lon", [(t, 50 + t / 1e4, 9, 50, 9) for t in range(3)]))
    assert 'position_columns = ["cell_lat", "cell_lon"]' in said(world)
    unfilled = traced(table("time lat lon x y", [(t, 50, 9, 10 * t, 0) for t in range(3)]))
    assert only_log(unfilled).journeys[0].points[2] == (20, 0)


def test_hemispheres_give_the_sign(stored, traced):
    points = only_log(stored("hemisphere-columns.csv")).journeys[0].points
    assert [lon for _, lon in points] == pytest.approx([step * 0.003 for step in range(-10, 11)])
    (journey,) = only_log(stored("hemisphere-suffix.csv")).journeys
    assert journey.points[0] == (40.75, -73.98)
    signed = traced("time,lat,NS,lon,EW\n0,-33.9,S,18.4,E\n1,-33.9001,S,18.4,E\n")
    assert only_log(signed).journeys[0].points[0] == (-33.9, 18.4)


@pytest.mark.parametrize(
    ("header", "keys"),
    [
        ("lon,ew,lat,ns", {}),
        ("x,ew,y,ns", {}),
        ("x,ew,y,ns", {"quantity": "position_deg"}),
        ("lng,ew,lat,ns", {"position_columns": ("lng", "lat"), "quantity": "position_deg"}),
    ],
)
def test_hemispheres_hold_past_a_lost_fix_and_under_any_names(traced, header, keys):
    world = traced(f"time,{header}\n0,70.1,W,33.1,S\n1,-,-,n/a,n/a\n2,70.1001,W,33.1001,S\n", **keys)
    assert only_log(world).journeys[0].points == [(-33.1, -70.1), (-33.1001, -70.1001)]


@pytest.mark.parametrize(("name", "warns"), [("heading", False), ("side", True)])
def test_a_course_is_no_hemisphere(traced, name, warns):
    world = traced(f"time,lat,lon,{name}\n0,50,9.0001,W\n1,50,9,W\n")
    assert only_log(world).journeys[0].points == [(50, 9.0001), (50, 9)]
    assert (name in doubts(world)) == warns


def test_grants_of_the_uplink_are_left_out(stored):
    world = stored("dci-both-directions.csv")
    assert measured(world) == {22, 23, 24}
    assert only_log(world).rows == {"replayed": 79, "of the uplink, by column 'dci_format',": 41}
    assert measured(stored("dci-both-directions.csv", uplink=True)) == {2, 3, 4}


@pytest.mark.parametrize(
    ("name", "cells", "key"),
    [
        ("direction", (1, 0), {"where": {"direction": 1}}),
        ("direction", ("DL", "SL"), {"where": {"direction": "DL"}}),
        ("format", ("1A", "0"), {"uplink": False}),
        ("mcs_table", ("qam256", "qam256"), {"quantity": "mcs_index"}),
    ],
)
def test_a_column_that_may_change_the_meaning_is_named(traced, name, cells, key):
    content = table(f"time {name} mcs_index", [(t, cells[t // 4], 10 + t) for t in range(8)])
    assert f"column '{name}'" in doubts(traced(content))
    assert traced(content, **key).warnings == ()


def test_a_second_column_of_directions_is_named(traced):
    rows = [(t, "downlink", "1_1" if t < 4 else "0_1", 10 + t) for t in range(8)]
    assert "column 'dci_format' holds" in doubts(traced(table("time test dci_format mcs_index", rows)))


def test_srsran_without_a_report_keeps_its_cqi(stored, traced):
    assert measured(stored("gnb-no-report.jsonl")) == {15}
    assert mcs(traced(gnb_metrics((9,), (0,)).replace('"ri"', '"dl_ri"')), 0, 1) == [[9, 0]]


def test_srsues_json_is_in_megabits(stored):
    assert measured(stored("srsue-rate.json", quantity="rate_mbps")) == {20}


def test_traffic_is_not_capacity(stored):
    assert "the traffic that it carried may be far less; its 6 rows of 0" in doubts(
        stored("carried-traffic.csv")
    )
    assert stored("carried-traffic.csv", value_column=4, quantity="rate_mbps", missing=0).warnings == ()


def test_a_logs_users_count_towards_the_limit_of_fading_paths(write):
    group = UserGroup(count=20_000, trace=str(write("time,user,snr_db\n0,a,9\n0,b,8\n", "log.csv")))
    with pytest.raises(InputError, match="16 for each of 40,000 users"):
        load_world(Scenario(cell=Cell(fading="rayleigh", fading_paths=16), users=(group,)))


def test_times_in_whole_minutes(stored, traced):
    assert [journey.times_us[-1] / 60e6 for journey in only_log(stored("minutes.csv")).journeys] == [31, 31]
    with pytest.raises(InputError, match="has no seconds"):
        traced("time,cqi\n00:01,9\n00:02,8\n")


def test_words_for_no_value(stored, traced):
    assert measured(stored("not-available.csv")) == set(range(-95, -87))
    assert measured(traced("time,cqi,snr\n0,keine,9\n1,keine,8\n")) == {8, 9}


def test_an_rsrp_without_its_sign(stored, traced):
    world = stored("unsigned-rsrp.csv")
    assert measured(world) == set(range(-114, -94))
    assert "without its minus sign" in doubts(world)
    with pytest.raises(InputError, match="a power must be in dBm"):
        traced("time,rsrp\n0,45\n1,52\n")  # a phone's own steps


def test_a_retransmission_keeps_the_last_index(stored):
    assert values(stored("retransmissions.csv")) == {
        "": {0: 14, 0.1: 15, 0.4: 16, 0.5: 14, 0.7: 13, 0.8: 0, 0.9: 9}
    }


def test_positions_are_followed_where_nothing_else_was_measured(stored):
    world = stored("empty-cqi-with-positions.csv")
    assert only_log(world).journeys[0].points[-1] == (50.0007, 10)
    assert "'Rx Power (dBm)'" in doubts(world)


def test_a_console_without_times_is_refused_for_that(stored):
    with pytest.raises(InputError, match=r"it has no times.* set time_column"):
        stored("console-trace.log")


@pytest.mark.parametrize(("profile", "noise_dbm"), [("lte", -123.24), ("nr", -120.23), ("nr256", -120.23)])
def test_an_rsrps_noise_is_that_of_a_subcarrier(traced, profile, noise_dbm):
    world = traced("time,rsrp\n0,-100\n1,-101\n", profile=profile)
    assert world.noise_dbm_of(world.scenario.users[0]) == pytest.approx(noise_dbm, abs=0.01)


VECTORS = "version 3\nrun r\nvector 0 N.ue[0] measuredSinrDl:vector TV\n0 0 15.5\n0 1 16.5\n"


def test_a_vector_that_stops_within_a_value_keeps_the_one_before(traced):
    world = traced(VECTORS + "0 2 1")
    assert (measured(world), only_log(world).rows["cut short at the end"]) == ({15.5, 16.5}, 1)


def test_a_host_without_the_replayed_vector_is_a_warning(traced):
    content = VECTORS + "vector 1 N.ue[1] rcvdSinrDl:vector TV\n1 0 9\n"
    assert "no values for ue[1]" in doubts(traced(content))
    assert traced(content, value_column="measuredSinrDl").warnings == ()


def test_the_cases_of_three_tools(stored):
    for name in ("iperf3.json", "iperf3-stream.jsonl"):
        world = stored(name)
        assert values(world) == {"": dict(enumerate((20, 18, 9, 4, 12, 25)))}
        assert (only_log(world).length_us, world.warnings) == (6e6, ())
    for name in ("omnet.vec", "omnet-export.csv"):
        falling = {f"ue[{n}]": {step / 2: top - step for step in range(5)} for n, top in enumerate((22, 6))}
        assert (values(stored(name)), stored(name).warnings) == (falling, ())
    pattern = stored("capacity-pattern.json", uplink=True)
    assert values(pattern) == {"": {0: 2, 0.2: 3.5, 0.4: 1.2, 0.6: 0.8, 0.8: 4.1}}
    assert only_log(pattern).length_us == 1e6
    with pytest.raises(InputError, match="set uplink = true"):
        stored("capacity-pattern.json")
