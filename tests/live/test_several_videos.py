"""Several videos in one cell, live."""

import os
import signal
import subprocess
import tempfile

import pytest

from tests.driving import GROUP, Results, Started, run, scenario, several, undisturbed, undisturbed_run


def test_files_give_live_what_they_give_simulated(tmp_path, film, quick_film):
    changes = {
        "cell": {"airtime": 0.06, "packet_loss": 0.05, "radius_m": 900, "shadowing_db": 6},
        "video": {"layers": "adaptive"},
        "users": [{"count": 7, "movement": "drive"}],
        "events": [{"at_s": 0.5, "user": 3, "video": "b"}],
    }
    arguments = "--scenario", several(tmp_path, film, quick_film, **changes)
    live = undisturbed_run(tmp_path / "live", *arguments)
    assert live.tables() == run(tmp_path / "simulated", *arguments, "--simulate").tables()
    assert [video["frames"] for video in live.summary["videos"]] == [20, 15]


def test_a_feed_mixes_with_a_file_and_its_recording_repeats(tmp_path, film, quick_film):
    def attempt():
        arguments = film, "-", "--scenario", scenario(tmp_path, cell={"airtime": 0.05}), "--seconds", 3
        with (
            quick_film.open("rb") as pipe,
            Started(
                "run",
                *arguments,
                "--headless",
                "--record",
                "--overwrite",
                "--out",
                tmp_path / "live",
                stdin=pipe,
            ) as started,
        ):
            assert started.finish() == 0
        return Results(tmp_path / "live")

    live = undisturbed(attempt)
    assert [(video["name"], video["frames"]) for video in live.summary["videos"]] == [
        ("film", 30),
        ("standard input", 15),
    ]
    assert (
        run(tmp_path / "again", "--scenario", live.path / "scenario.toml", "--simulate").tables()
        == live.tables()
    )


@pytest.mark.parametrize("role", ["source", "streamer", "receiver"])
def test_every_video_goes_on_after_a_role_has_died(tmp_path, film, quick_film, role):
    results, cell = Results(tmp_path / "run"), several(tmp_path, film, quick_film, seconds=9)
    with Started("run", "--scenario", cell, "--headless", "--out", results.path) as started:
        started.reach(results, GROUP)
        max(started.roles(role), key=lambda process: process.pid).kill()
        assert started.finish() == 0
    assert results.summary["restarts"] == 1 and [video["frames"] for video in results.summary["videos"]] == [
        90,
        90,
    ]
    assert {
        row["video"] for row in results.rows("frames.csv") if row["frame"] == "89" and row["layers"] != "0"
    } == {"1", "2"}


def test_a_feed_that_dies_for_good_does_not_stop_the_other_video(tmp_path, film):
    results, (reading, writing) = Results(tmp_path / "run"), os.pipe()
    arguments = film, "-", "--scenario", scenario(tmp_path, cell={"airtime": 0.05}), "--seconds", 8
    with (
        Started(film, "-", command=["cat"], stdin=subprocess.PIPE, stdout=writing),
        Started("run", *arguments, "--headless", "--out", results.path, stdin=reading) as started,
    ):
        started.reach(results, GROUP)
        max(started.roles("source"), key=lambda process: process.pid).kill()
        assert started.finish() == 0
        os.close(reading)
    os.close(writing)
    kept, lost = results.summary["videos"]
    assert kept["frames"] == 80 > lost["frames"] and results.summary["finished"]
    assert any(warning.startswith("standard input: it failed") for warning in results.summary["warnings"])


@pytest.mark.parametrize("mode", ["--headless", "--simulate"])
def test_a_run_that_is_stopped_repeats(tmp_path, film, quick_film, mode):
    def attempt():
        results, cell = (
            Results(tempfile.mkdtemp(dir=tmp_path)),
            several(tmp_path, film, quick_film, seconds=9999),
        )
        with Started("run", "--scenario", cell, mode, "--out", results.path) as started:
            started.reach(results, GROUP)
            started.process.send_signal(signal.SIGINT)
            assert started.finish() == 130
        return results

    stopped = undisturbed(attempt)
    assert (
        run(tmp_path / "again", "--scenario", stopped.path / "scenario.toml", "--simulate").tables()
        == stopped.tables()
    )
