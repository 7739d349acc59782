"""The schemes that run only when they are named, and comparisons of several videos."""

import csv

import pytest

import testbed
from layercast import InputError
from tests.driving import SMALL, layercast, scenario, several

ALONE = SMALL | {"video": {"layers": "auto"}, "users": [{"mcs": 2}]}


def means_db(film, cell, schemes="optimal,unicast"):
    return {
        row["scheme"]: row["mean_psnr_db"]
        for row in testbed.compare(film, scenario=cell, schemes=schemes, quiet=True)
    }


def with_cell(cell, **changes):
    return cell | {"cell": cell["cell"] | changes}


def test_without_its_gain_unicast_to_one_user_is_multicast(film):
    plain = means_db(film, with_cell(ALONE, unicast_gain_db=0))
    assert plain["unicast"] == pytest.approx(plain["optimal"], abs=0.8)  # a step of its rates
    assert means_db(film, ALONE, "unicast")["unicast"] > plain["optimal"] + 1


def test_more_users_or_more_loss_cost_unicast_what_less_airtime_does(film):
    crowded, lossy, short = (
        means_db(film, cell, "unicast")["unicast"]
        for cell in (
            ALONE | {"users": [{"mcs": 2, "count": 2}]},
            with_cell(ALONE, packet_loss=0.5),
            with_cell(ALONE, airtime=0.01),
        )
    )
    assert crowded == lossy == short < means_db(film, ALONE, "unicast")["unicast"] - 1


def test_a_user_without_room_for_any_stream_freezes(film):
    [row] = testbed.compare(
        film, scenario=ALONE | {"users": [{"mcs": 1, "count": 300}]}, schemes="unicast", quiet=True
    )
    assert row["frozen_share"] == 1 and row["mean_psnr_db"] < 15 and row["gain_db"] is None


def test_broadcast_is_one_stream_for_the_coverage(film):
    cell = SMALL | {"video": {"layers": "auto"}}
    assert len(set(means_db(film, cell, "single-layer,broadcast").values())) == 1  # as nobody moves
    [row] = testbed.compare(
        film, scenario=cell | {"scheduler": {"coverage": 0.6}}, schemes=["broadcast"], quiet=True
    )
    assert (
        row["frozen_share"] == pytest.approx(2 / 6)
        and row["covered_psnr_db"] > means_db(film, cell, "broadcast")["broadcast"] + 3
    )


def test_a_sweep_over_the_users_names_the_break_even(tmp_path, film):
    cell = scenario(tmp_path, video={"layers": "auto"}, users=[{"mcs": 2}])
    flags = "--schemes", "optimal,unicast", "--vary", "users.1.count=1,8", "--out", tmp_path / "out"
    said = layercast("compare", film, "--scenario", cell, *flags).stdout
    assert (
        "optimal beats unicast from 8 users on, and not clearly with 1." in said
        and "single-layer" not in said
    )


def test_each_video_has_its_row_under_each_scheme(tmp_path, film, quick_film):
    cell, schemes = several(tmp_path, film, quick_film), ["optimal", "simulcast", "broadcast", "unicast"]
    testbed.compare(scenario=cell, schemes=schemes, out=tmp_path / "once", quiet=True)
    testbed.sweep(
        scenario=cell,
        schemes="optimal",
        vary={"scheduler.share": ["optimal", "equal"]},
        out=tmp_path / "swept",
        quiet=True,
    )
    with (
        (tmp_path / "once/compare-videos.csv").open() as once,
        (tmp_path / "swept/sweep-videos.csv").open() as swept,
    ):
        rows, by_rule = list(csv.DictReader(once)), list(csv.DictReader(swept))
    assert [(row["scheme"], row["video"]) for row in rows] == [
        (scheme, video) for scheme in schemes for video in "ab"
    ]
    expected = [video["mean_psnr_db"] for video in testbed.run(scenario=cell).summary["videos"]]
    assert (
        [float(row["mean_psnr_db"]) for row in rows[:2]]
        == [float(row["mean_psnr_db"]) for row in by_rule[:2]]
        == expected
    )
    assert f"{expected[1]:.2f}" in (tmp_path / "swept/report.html").read_text()


def test_an_unknown_scheme_is_named():
    with pytest.raises(InputError, match="no scheme 'unicats'; did you mean 'unicast'"):
        testbed.compare(schemes="optimal,unicats")


def test_a_log_with_a_filter_can_be_swept(tmp_path, film):
    (tmp_path / "log.csv").write_text("time_s,cell,mcs\n0,1,2\n0,2,4\n1,1,2\n1,2,4\n2,1,2\n")
    cell = SMALL | {"users": [{"trace": str(tmp_path / "log.csv"), "where": {"cell": 1}, "quantity": "mcs"}]}
    [row] = testbed.sweep(film, scenario=cell, schemes="optimal", quiet=True)
    assert row["error"] is None and row["mean_psnr_db"] > 25
