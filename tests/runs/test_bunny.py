"""The main job, live, on real video."""

from collections import defaultdict
from itertools import accumulate, pairwise

import pytest

from tests.driving import ffmpeg_psnr_db, undisturbed_run


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """The users of `paper`, but one for each MCS, as each saved video takes 35 MB."""
    out, users = tmp_path_factory.mktemp("bunny"), "".join(f"[[users]]\nmcs = {n}\n" for n in (1, 2, 3, 4))
    (cell := tmp_path_factory.mktemp("cell") / "cell.toml").write_text(users)
    yield undisturbed_run(out, "sample:bunny", "--scenario", cell, "--seconds", 4, "--save-video")
    for video in out.glob("*.y4m"):
        video.unlink()


def check_quality_follows_the_radio(results):
    summary, mcs = results.summary, results.by_user("mcs")
    ranked = sorted((mcs[user["id"]][0], user["mean_psnr_db"]) for user in summary["users"])
    assert (summary["frames"], summary["width"], summary["height"], summary["fps"]) == (100, 640, 360, 25)
    assert [mcs for mcs, _ in ranked] == [1, 2, 3, 4]
    assert all(lower <= higher for (_, lower), (_, higher) in pairwise(ranked))
    assert ranked[-1][1] - ranked[0][1] >= 3
    assert not any(user["frozen_frames"] for user in summary["users"])


def check_airtime(results):
    used_us = defaultdict(float)
    for row in results.rows("slots.csv"):
        used_us[int(row["period"])] += float(row["airtime_us"])
    for group in results.rows("groups.csv"):
        first, frames = int(group["first_frame"]), int(group["frames"])
        running_us = accumulate(used_us[period] for period in range(first, first + frames))
        assert all(total <= 4000 * periods + 0.001 for periods, total in enumerate(running_us, 1))


def check_psnr_against_ffmpeg(results):
    ours = results.by_user("psnr_y_db", float)
    assert len(ours) == 4
    for user, values in ours.items():
        theirs = list(ffmpeg_psnr_db(results.path / f"user-{user}.y4m", results.path / "reference.y4m"))
        assert values == pytest.approx(theirs, abs=0.01)
        assert results.summary["users"][user - 1]["mean_psnr_db"] == pytest.approx(
            sum(theirs) / 100, abs=0.01
        )


def test_each_user_gets_what_its_radio_allows(results):
    """One test, so that parallel workers do not each make the run."""
    check_quality_follows_the_radio(results)
    check_airtime(results)
    check_psnr_against_ffmpeg(results)
