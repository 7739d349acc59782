"""Serving a share of the users, and a cell without reports."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import testbed
from layercast.radio.coverage import covered
from tests.driving import SMALL, layercast, scenario

EDGE = SMALL | {"video": {"layers": "auto", "floor_db": 0}, "users": [{"mcs": 1}, {"mcs": 4, "count": 9}]}


@given(st.lists(st.integers(0, 6), min_size=1), st.integers(1, 100))
def test_the_covered_are_the_fewest_best_users_who_make_up_the_share(reported, percent):
    mcs = np.array(reported, np.uint8)
    kept, heard = covered(mcs, percent / 100), np.count_nonzero(mcs)
    assert 100 * np.count_nonzero(kept) >= percent * heard
    if heard:
        lowest = kept[kept > 0].min()
        assert 100 * np.count_nonzero(mcs > lowest) < percent * heard and (kept == mcs)[mcs >= lowest].all()


@pytest.mark.parametrize("layers", ["auto", "adaptive"])
def test_one_user_at_the_edge_no_longer_drags_the_others_down(film, layers):
    cell = EDGE | {"video": EDGE["video"] | {"layers": layers}}
    everyone, most, nearly = (
        testbed.run(film, scenario=cell | {"scheduler": {"coverage": share}}).summary
        for share in (1, 0.9, 0.91)
    )
    assert everyone["covered_psnr_db"] == everyone["worst_psnr_db"] == nearly["covered_psnr_db"]
    assert most["covered_psnr_db"] == most["users"][1]["mean_psnr_db"] > everyone["covered_psnr_db"] + 3


@pytest.mark.parametrize("policy", ["optimal", "greedy", "conventional"])
def test_those_beyond_the_coverage_are_served_only_from_spare_airtime(film, policy):
    def frozen(airtime):
        rules = {"coverage": 0.9, "policy": policy}
        cell = EDGE | {
            "video": SMALL["video"],
            "cell": SMALL["cell"] | {"airtime": airtime},
            "scheduler": rules,
        }
        return [user["frozen_frames"] for user in testbed.run(film, scenario=cell).summary["users"]]

    assert (frozen(0.02), frozen(0.2)) == ([20] + [0] * 9, [0] * 10)


def test_users_who_need_not_be_served_earn_no_warning(tmp_path, film):
    cell = scenario(tmp_path, scheduler={"coverage": 0.8, "min_layers": 2})
    done = layercast("run", film, "--scenario", cell, "--simulate", "--out", tmp_path / "run")
    assert "80% reach" in done.stdout and "base layer did not always reach" not in done.stderr


def test_without_reports_a_still_cell_is_served_as_with_them(film):
    blind = SMALL | {"cell": SMALL["cell"] | {"reports": False}}
    assert testbed.run(film, scenario=blind).frames == testbed.run(film, scenario=SMALL).frames


@pytest.mark.parametrize("layers", [SMALL["video"]["layers"], "adaptive"])
def test_without_reports_nothing_that_happens_to_the_users_changes_what_is_sent(film, layers):
    blind = SMALL | {"cell": SMALL["cell"] | {"reports": False}, "video": {"layers": layers}, "seconds": 4}
    events = [
        {"at_s": 0.3, "user": 3, "mcs": 1},
        {"at_s": 0.6, "user": 1, "mcs": 0},
        {"at_s": 1.0, "add": 30, "mcs": 1},
    ]
    plain, shaken = (testbed.run(film, scenario=blind | more) for more in ({}, {"events": events}))
    assert plain.slots == shaken.slots and shaken.summary["mean_psnr_db"] < plain.summary["mean_psnr_db"] - 1
