"""Positions over time: each node is a user who comes and goes with its trace, under the cell's path loss."""

import gzip

import numpy as np
import pytest
from msgspec.structs import replace

from layercast.errors import InputError
from testbed.logs import fit
from testbed.scenarios.file import load_scenario, save_scenario
from testbed.scenarios.loading import load_world
from tests.scenario.made_logs import NS2, doubts, fcd, gpx, places, said, states, table

CARS = ({"a": (0, 40)}, {"a": (12, 40), "b": (5, 0)}, {"a": (24, 40), "b": (5, 10)}, {"b": (5, 20)})
ROWS = [(second, name, *place) for second, step in enumerate(CARS) for name, place in step.items()]
SUMO_NS2 = "".join(
    f"$node_({name}) set X_ {x}\n$node_({name}) set Y_ {y}\n$node_({name}) set Z_ 0\n" * (speed == 0)
    + f'$ns_ at {second}.0 "$node_({name}) setdest {x} {y} {speed}"\n'
    for second, name, x, y, speed in [(0, 0, 0, 0, 0), (1, 0, 9, 0, 9), (1, 1, 0, 5, 0), (2, 1, 0, 9, 4)]
)


@pytest.mark.parametrize(
    "content",
    [
        fcd(*CARS),
        fcd(*CARS).encode("utf-16"),
        gzip.compress(fcd(*CARS).encode()),
        table("time id x y", ROWS, ","),
        table("t node pos_x pos_y", sorted(ROWS, key=lambda row: row[1]), " "),
        table("timestep_time vehicle_id vehicle_x vehicle_y", ROWS, ";"),  # by SUMO's xml2csv
    ],
    ids=range(6),
)
def test_vehicles_come_and_go(traced, content):
    world = traced(content, mast=(0, 0))
    assert places(world, 0, 0.5, 1, 2, 3, 9) == [
        [40j, 6 + 40j, 12 + 40j, 24 + 40j, None, None],
        [None, None, 5, 5 + 10j, 5 + 20j, 5 + 20j],
    ]
    assert (world.names(), world.warnings) == (["a", "b"], ())


def test_the_mast_stands_in_the_middle_and_the_path_loss_applies(traced):
    world = traced(fcd({"a": (1000, 500)}, {"a": (1100, 500)}, {"a": (1200, 500), "b": (3000, 700)}))
    assert places(world, 0)[0] == [-1000 - 100j]
    assert "the mast stands at [2000, 600]" in said(world)
    (state,) = states(world, 2)
    distances_m = np.hypot([800, 1000], 100)
    loss_db = 128.1 + 37.6 * np.log10(distances_m / 1000)
    link = world.link_budget()
    assert state.snr_db == pytest.approx(link.power_dbm - loss_db - link.noise_dbm)


def test_a_trace_starts_late_loops_and_is_saved_with_its_scenario(traced, tmp_path):
    world = traced(fcd(*CARS), mast=(5, 0), start_s=1, loop=True, count=2, where={"id": "b"})
    save_scenario(world.scenario, tmp_path / "run" / "scenario.toml")
    for each in (world, load_world(load_scenario(tmp_path / "run" / "scenario.toml"))):
        assert places(each, 0, 1, 3, 4) == [[0, 10j, None, 0]] * 2


def test_an_ns2_node_goes_at_its_speed_until_it_arrives_or_gets_a_new_order(traced):
    assert places(traced(NS2, mast=(0, 0)), 0, 2, 26, 40) == [[10 + 20j, 40 + 20j, 400 + 20j, 400 + 20j]]
    turned = NS2 + '$god_ set-dist 0 1 2\n# $ns_ at 1 "$node_(0) setdest 0 0 0"\n'
    turned += '$ns_ at 2.0 "$node_(0) setdest 40 30 5"\n$ns_ at 9 "$node_(0) set X_ 7"\n'
    assert places(traced(turned, mast=(0, 0)), 3, 8.99, 9) == [[40 + 25j, 40 + 30j, 7 + 30j]]


def test_sumos_ns2_vehicles_come_and_go(traced):
    assert traced(SUMO_NS2).names() == ["node 0", "node 1"]
    assert places(traced(SUMO_NS2, mast=(0, 0)), 0, 1.5, 2.5) == [[0, 4.5, None], [None, 5j, 7j]]


@pytest.mark.parametrize(
    "content",
    [
        gpx((60, 10), (60.001, 10), (60.001, 10.001)),
        "time,lon,lat\n0,10,60\n5,0,0\n10,10,60.001\n20,10.001,60.001\n",  # no fix at 5 s
        "Geolife trajectory\nWGS 84\nFeet\nReserved 3\n0,2,255,My Track,0,0,2,1\n0\n"
        "60,10,0,9,39744.1,2008-10-23,02:53:00\n60.001,10,0,9,39744.1,2008-10-23,02:53:10\n"
        "60.001,10.001,0,9,39744.1,2008-10-23,02:53:20\n",
    ],
    ids=range(3),
)
def test_degrees_become_metres(traced, content):
    # At 60° north, WGS 84 has 111,412 m in a degree of latitude and 55,800 m in one of longitude.
    (way,) = places(traced(content, mast=(60, 10)), 0, 5, 10, 20)
    assert way == pytest.approx([0, 55.706j, 111.412j, 55.8 + 111.412j], abs=0.01)


def test_sumos_degrees_are_stated_or_doubted(traced):
    steps = {"a": (10.0001, 60.0001)}, {"a": (10.0001, 60.0002)}
    stated = traced(fcd(*steps, top='<!-- <fcd-output.geo value="true"/> -->\n'))
    guessed = traced(fcd(*steps))
    assert places(stated, 0, 1) == places(guessed, 0, 1) == [[-5.571j, 5.571j]]
    assert (stated.warnings, "position_deg" in doubts(guessed)) == ((), True)


def test_a_way_across_the_date_line_is_short(traced):
    (way,) = places(traced(gpx((0.5, 179.9995), (0.5, -179.9995))), 0, 10)
    assert way == pytest.approx([-55.66, 55.66], abs=0.01)


def test_a_log_with_both_replays_its_radio_unless_asked(traced):
    content = "time,lat,lon,cqi\n0,60,10,3\n10,60.001,10,3\n"
    assert states(traced(content), 0)[0].mcs == 3
    assert states(traced(content, quantity="position_deg"), 0)[0].mcs == 15


def test_columns_without_a_header(traced):
    keys = {"time_column": 1, "user_column": 2, "position_columns": (3, 4), "mast": (0, 0)}
    assert places(traced(table("", [(t, 7, x, y) for t, _, x, y in ROWS[:2]]), **keys), 1) == [[12 + 40j]]


@pytest.mark.parametrize(
    ("content", "keys", "doubt"),
    [
        (NS2, {"mast": (90_000, 0)}, "beyond the cell's reach"),
        (NS2 + '$ns_ at 1 "$node_(0) setdest 5 5 0"\n', {}, "a speed of 0"),
        ("time,x,y\n0,0,0\n1,900,0\n", {}, "3,240 km/h"),
        (fcd({}, {}, {"a": (0, 0)}), {}, "start_s = 2"),
    ],
)
def test_an_unlikely_scene_is_doubted(traced, content, keys, doubt):
    assert doubt in doubts(traced(content, **keys))


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("time,cqi\n0,7\n", {"mast": (0, 0)}, "applies to positions"),
        (NS2, {"value_scale": 2}, "applies to values"),
        (gpx((60, 10)), {"mast": (500, 500)}, "latitude, longitude"),
        ("time,lat,lon\n0,120,10\n", {}, "outside ±90"),
        (NS2.split("\n", 1)[1], {}, "no starting position"),
        (NS2.replace("400.0", "[expr $x]"), {}, "line 3: .* is not run"),
        ('<gpx><rte><rtept lat="1" lon="2"/></rte></gpx>', {}, "without a track that has times"),
        (fcd(*CARS).replace("</timestep>", "</step>", 1), {}, "line 5: it is XML, but damaged"),
    ],
    ids=range(8),
)
def test_refusals(traced, content, keys, message):
    with pytest.raises(InputError, match=message):
        traced(content, **keys)


def test_xml_is_read_without_entities_or_outside_references(traced, write):
    outside = write("text from outside", "outside.txt")
    for definition in ('[<!ENTITY e "aa">]', f'[<!ENTITY e SYSTEM "{outside}">]', f'SYSTEM "{outside}"'):
        with pytest.raises(InputError, match="without entities or outside references"):
            traced(fcd({"&e;": (0, 0)}, top=f"<!DOCTYPE fcd-export {definition}>\n"))
    with pytest.raises(InputError, match="undefined entity"):
        traced(fcd({"&e;": (0, 0)}))
    assert traced(fcd({"a&amp;b": (0, 0)})).names() == ["a&b"]


def test_a_simulation_that_was_stopped_is_read_as_far_as_it_got(traced):
    world = traced(fcd(*CARS)[:-60], mast=(0, 0))
    assert places(world, 2) == [[24 + 40j], [5 + 10j]]
    assert "cut short" in said(world)


def test_groups_that_share_a_log_have_it_placed_once(traced, monkeypatch):
    scenario, placed = traced(fcd(*CARS)).scenario, []
    monkeypatch.setattr(fit, "nearest_m", lambda path: placed.append(path) or 0.0)
    groups = tuple(replace(scenario.users[0], start_s=number / 100) for number in range(100))
    assert load_world(replace(scenario, users=groups)).user_count == 200 and len(placed) == 2
