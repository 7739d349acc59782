"""Each choice is judged by a real run of it."""

import pytest
from msgspec.structs import replace

from layercast.codec.layers import LayerSpec
from layercast.scenario.types import Cell, Event, Scenario, Scheduling, UserGroup, Video
from sources.encoding import job
from testbed.comparison.schemes import Schemes
from testbed.preparation import prepare
from testbed.scenarios.file import load_scenario, with_value

CELL = Cell(airtime=0.02, packet_bytes=200)


def scenario_for(film, users=((1, 1), (3, 3), (4, 4)), floor_db=6.0, **changes):
    groups = tuple(UserGroup(mcs=mcs, count=count) for mcs, count in users)
    video = Video(source=str(film), floor_db=floor_db)
    return replace(Scenario(cell=CELL, video=video, users=groups), **changes)


def schemes(scenario):
    """Layers, a single layer, and simulcast."""
    found = Schemes(scenario)
    return found.result("optimal"), found.result("single-layer"), found.result("simulcast")


def layers_for(scenario):
    return prepare(scenario).layers


@pytest.mark.parametrize("floor_db", [2.0, 6.0])
def test_the_mean_gains_and_the_worst_user_pays_no_more_than_the_floor(film, floor_db):
    ours, single, simulcast = schemes(scenario_for(film, floor_db=floor_db))
    assert single.airtime_share > 0.9 and not single.frozen_share
    for result in (ours, simulcast):
        assert result.mean_psnr_db > single.mean_psnr_db + 1
        assert floor_db / 2 < single.worst_psnr_db - result.worst_psnr_db <= floor_db
        assert result.airtime_share > 0.9 and not result.frozen_share


@pytest.mark.parametrize(
    "changes",
    [
        {"users": [(3, 5)]},
        {"users": [(1, 50), (2, 1)]},
        {"floor_db": 0.0},
        {"cell": replace(CELL, airtime=1.0)},
        {"users": [(1, 1), (4, 9)], "events": tuple(Event(user=n, mcs=0) for n in range(1, 11))},
    ],
    ids=["alike", "all at the edge", "no room under the floor", "airtime to spare", "nobody in coverage"],
)
def test_one_layer_is_chosen_where_more_buy_nothing(film, changes):
    assert len(layers_for(scenario_for(film, **changes))) == 1


def test_a_heavy_edge_user_keeps_its_quality(film):
    users = (UserGroup(mcs=1, weight=200), UserGroup(mcs=4, count=7))
    assert len(layers_for(replace(scenario_for(film), users=users))) == 1


def test_the_schedulers_floor_counts_too(film):
    plain, single, _ = schemes(scenario_for(film))
    least_db = single.worst_psnr_db - 2
    ours, _, _ = schemes(scenario_for(film, scheduler=Scheduling(min_psnr_db=least_db)))
    assert plain.worst_psnr_db < least_db <= ours.worst_psnr_db < single.worst_psnr_db


@pytest.mark.parametrize(
    "changes",
    [
        {"cell": replace(CELL, packet_loss=0.05)},
        {"seconds": 2.7},
        {"seconds": 1.3},
        {"events": (Event(at_s=1, airtime=0.012),)},
    ],
    ids=["repair packets", "a short group", "a long group", "less airtime later"],
)
def test_every_scheme_leaves_room_for(film, changes):
    assert [result.frozen_share for result in schemes(scenario_for(film, **changes))] == [0, 0, 0]


def test_a_user_beyond_help_does_not_spoil_it_for_the_others(film):
    cell = replace(CELL, profile="lte", airtime=0.0015)  # less than a packet a group at MCS 1
    results = schemes(scenario_for(film, users=[(1, 1), (9, 2), (15, 3)], cell=cell))
    without = schemes(scenario_for(film, users=[(9, 2), (15, 3)], cell=cell))
    assert [result.encoding for result in results] == [result.encoding for result in without]
    assert results[0].frozen_share == pytest.approx(1 / 6, abs=1e-4)


def test_more_airtime_never_gives_a_worse_picture(film):
    """Up to what the finest quantiser spends, which is more than two bits a pixel."""
    cells = [replace(CELL, airtime=airtime) for airtime in (0.05, 0.07, 0.1, 1.0)]
    means_db = [Schemes(scenario_for(film, cell=cell)).result("optimal").mean_psnr_db for cell in cells]
    finest = replace(scenario_for(film), cell=cells[-1], video=Video(str(film), layers=(LayerSpec(1500),)))
    assert means_db == sorted(means_db)
    assert means_db[-1] == pytest.approx(Schemes(finest).result("optimal").mean_psnr_db, abs=0.05)


def test_layers_gain_on_a_sample_clip_and_repair_makes_good_a_loss_of_5_per_cent():
    scenario = replace(load_scenario("lte"), seconds=2.0, video=Video("sample:carphone"))
    found = Schemes(scenario)
    ours, single = found.result("optimal"), found.result("single-layer")
    assert ours.frozen_share == single.frozen_share == 0 and single.airtime_share >= 0.85
    assert ours.mean_psnr_db >= single.mean_psnr_db + 3 and ours.worst_psnr_db >= single.worst_psnr_db - 6
    lossy = Schemes(with_value(scenario, "cell.packet_loss", 0.05)).result("optimal")
    assert lossy.frozen_share < 0.01 and 0 < ours.mean_psnr_db - lossy.mean_psnr_db <= 1.5


def test_the_second_choice_encodes_nothing(film, monkeypatch):
    first = layers_for(scenario_for(film))
    monkeypatch.delitem(job.ENCODERS, "vp9")
    assert layers_for(scenario_for(film)) == first and len(first) > 1
