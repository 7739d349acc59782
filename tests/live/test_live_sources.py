"""Whole runs of what real senders send, on loopback."""

import signal
import socket
import subprocess
import time
from contextlib import contextmanager

import av
import pytest

from tests.driving import (
    GROUP,
    Results,
    Started,
    command,
    ffmpeg_psnr_db,
    layercast,
    run,
    scenario,
    undisturbed,
    until,
)
from tests.video.senders import ffmpeg_sending, free_port, needs_ffmpeg, rtsp_server, running

pytestmark = needs_ffmpeg
LIGHT = ["--headless", "--receivers", 1]


@pytest.fixture(scope="module")
def coded(film, tmp_path_factory):
    """The film five times over, as H.264 with a key frame twice a second."""
    path = tmp_path_factory.mktemp("coded") / "film.mkv"
    coding = ["-c:v", "libx264", "-tune", "zerolatency", "-g", "5"]
    subprocess.run(["ffmpeg", "-v", "error", "-stream_loop", "4", "-i", film, *coding, path], check=True)
    return path


@contextmanager
def by_pipe(coded):
    with ffmpeg_sending(coded, "-f", "mpegts", "-", stdout=subprocess.PIPE) as sender:
        yield "-", sender.stdout


@contextmanager
def by_udp(coded):
    address = f"udp://127.0.0.1:{free_port(socket.SOCK_DGRAM)}"
    with ffmpeg_sending(coded, "-f", "mpegts", address):
        yield address, None


@contextmanager
def by_rtsp(coded):
    with rtsp_server(coded) as port:
        yield f"rtsp://me:hunter2@127.0.0.1:{port}/film", None


def pictures_of(path):
    with av.open(path) as container:
        return [frame.to_ndarray().tobytes() for frame in container.decode(video=0)]


@pytest.mark.parametrize("sending", [by_pipe, by_udp, by_rtsp])
def test_a_feed_is_scored_as_ffmpeg_scores_it(tmp_path, coded, sending, plots):
    results = Results(tmp_path / "run")
    options = ["--scenario", scenario(tmp_path), "--seconds", 3, *LIGHT, "--save-video", "--metrics", "ssim"]
    with sending(coded) as (source, stdin):
        layercast("run", source, *options, "--out", results.path, stdin=stdin)
    summary, reference = results.summary, results.path / "reference.y4m"
    assert summary["finished"] and summary["frames"] == 30
    assert summary["source_delay_s"] >= 1.5  # a group is gathered, and then sent
    assert set(pictures_of(reference)) <= set(pictures_of(coded)) and len(set(pictures_of(reference))) > 5
    for user, ours in results.by_user("psnr_y_db", float).items():
        theirs = ffmpeg_psnr_db(results.path / f"user-{user}.y4m", reference)
        assert ours == pytest.approx(list(theirs), abs=0.01)
    assert len(results.rows("metrics.csv")) == 6 * 30 and not list(results.path.rglob("*.mkv"))
    assert (results.path / "report.html").read_text(encoding="utf-8").count("data:image/") >= 3


@pytest.mark.parametrize(("flags", "groups"), [([], [10, 10, 10, 13]), (["--low-delay"], [2] * 21 + [1])])
def test_a_recorded_feed_repeats_to_the_same_numbers(tmp_path, coded, flags, groups):
    """Its layers adapt, and a short remainder joins the group before it."""
    moving = [{"count": 4, "movement": "drive", "speed_kmh": 300}]
    cell = scenario(
        tmp_path, cell={"profile": "lte", "airtime": 0.04}, users=moving, video={"layers": "auto"}
    )
    live = Results(tmp_path / "live")

    def attempt():
        sent = ["-i", coded, "-c", "copy", "-frames", 43, "-f", "matroska", "-"]
        with running("ffmpeg", "-v", "quiet", *sent, stdout=subprocess.PIPE) as sender:
            options = ["--scenario", cell, *LIGHT, "--record", "--out", live.path, "--overwrite"]
            layercast("run", "-", *options, *flags, stdin=sender.stdout)
        return live

    assert undisturbed(attempt).summary["finished"]
    assert pictures_of(live.path / "source.mkv") == pictures_of(coded)[:43]
    assert [int(group["frames"]) for group in live.rows("groups.csv")] == groups
    again = run(tmp_path / "again", "--scenario", live.path / "scenario.toml", "--simulate")
    assert again.tables() == live.tables()


@pytest.mark.parametrize("slow", ["source", "streamer"])
def test_groups_that_are_late_are_counted_and_the_run_goes_on(tmp_path, coded, slow, plots):
    results = Results(tmp_path / "run")
    options = ["--scenario", scenario(tmp_path), *LIGHT, "--out", results.path]
    with by_pipe(coded) as (source, stdin), Started("run", source, *options, stdin=stdin) as launcher:
        launcher.reach(results, GROUP)
        for process in (stopped := launcher.roles(slow)):
            process.suspend()
        launcher.wait_for(f"the {slow} fell silent")
        time.sleep(2)
        for process in stopped:
            process.resume()
        until(lambda: results.summary["lost_source_frames"] >= GROUP, "frames to be lost")
        until(lambda: results.by_user("layers")[6][-1] == 2, "pictures to come back")
        launcher.process.send_signal(signal.SIGINT)
        assert launcher.finish() == 0
    summary = results.summary
    assert summary["users"][5]["frozen_frames"] >= GROUP
    assert any(f"froze every screen; the {slow} failed" in text for text in summary["warnings"])
    assert command("report", results.path) == 0


def test_a_killed_source_takes_up_a_pipe_of_mpeg_ts_again_and_no_other(tmp_path, coded):
    results = Results(tmp_path / "run")
    options = ["--scenario", scenario(tmp_path), *LIGHT, "--out", results.path]
    with by_pipe(coded) as (source, stdin), Started("run", source, *options, stdin=stdin) as launcher:
        since = launcher.reach(results, GROUP)
        launcher.roles("source")[0].kill()
        launcher.reach(results, since + 4 * GROUP)
        until(lambda: results.by_user("layers")[6][-1] == 2, "pictures to come back")
    assert results.summary["restarts"] == 1 and results.summary["lost_source_frames"] > 0
    results = Results(options.pop().with_name("other"))
    with (
        ffmpeg_sending(
            coded, "-f", "matroska", "-live", "1", "-cluster_time_limit", "100", "-", stdout=subprocess.PIPE
        ) as sender,
        Started("run", "-", *options, results.path, stdin=sender.stdout) as launcher,
    ):
        launcher.reach(results, GROUP)
        launcher.roles("source")[0].kill()
        assert launcher.finish() == 1 and "cannot be taken up again" in launcher.output


def test_a_feed_that_drops_repeats_its_last_picture_and_is_an_incident(tmp_path, coded):
    results, address = Results(tmp_path / "run"), f"udp://127.0.0.1:{free_port(socket.SOCK_DGRAM)}"
    options = ["--scenario", scenario(tmp_path), *LIGHT, "--out", results.path]
    with (
        ffmpeg_sending(coded, "-f", "mpegts", address) as first,
        Started("run", address, *options) as launcher,
    ):
        launcher.reach(results, GROUP)
        first.kill()
        until(lambda: results.summary["repeated_source_frames"] >= GROUP, "the picture to repeat")
        with ffmpeg_sending(coded, "-f", "mpegts", address):
            launcher.wait_for("the source is back")
            launcher.reach(results, results.recorded + 2 * GROUP)
            launcher.process.send_signal(signal.SIGINT)
            assert launcher.finish() == 0
    told = [incident["what"] for incident in results.summary["incidents"] if incident["role"] == "source"]
    assert told[0].startswith("stalled") and told[-1].startswith("is back")
