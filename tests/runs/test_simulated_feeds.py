"""A sender keeps real time even in a simulation, and what that costs is on record."""

import socket
import subprocess

from sources.encoding.job import Job
from sources.video.feed import feed
from testbed.cli import main
from tests.driving import Results, scenario, until
from tests.video.senders import free_port, needs_ffmpeg, running, web_server


def simulated(tmp_path, address, seconds):
    results = Results(tmp_path / "run")
    flags = ["--scenario", scenario(tmp_path), "--seconds", seconds, "--raw-fps", 10, "--simulate"]
    assert main(["run", *map(str, [address, *flags, "--out", results.path])]) == 0
    return results.summary


@needs_ffmpeg
def test_a_dropped_connection_is_an_incident_and_a_warning(tmp_path, film):
    command = ["ffmpeg", "-v", "error", "-i", film, "-frames", "8", "-f", "mpjpeg", "-"]
    body = subprocess.run(command, capture_output=True, check=True).stdout
    headers = {"Content_Type": "multipart/x-mixed-replace; boundary=ffmpeg", "Content_Length": None}
    with web_server(lambda request: request.reply(200, body, **headers)) as server:
        summary = simulated(tmp_path, f"http://{server}/", 1)
    assert summary["incidents"][0]["what"].startswith("was cut off")
    assert any("the video jumps" in warning for warning in summary["warnings"])


@needs_ffmpeg
def test_frames_that_a_slow_simulation_loses_are_counted(tmp_path, film, monkeypatch):
    feeds, start, encode = [], feed.Feed.start, Job.run

    def held_until_frames_are_lost(job, clock):
        until(lambda: feeds[0].dropped_frames, "the feed to overflow")
        return encode(job, clock)

    monkeypatch.setattr(feed.Feed, "start", lambda own, **keep: (feeds.append(own), start(own, **keep)))
    monkeypatch.setattr(feed, "_KEPT_S", 0.2)
    monkeypatch.setattr(Job, "run", held_until_frames_are_lost)
    address = f"udp://127.0.0.1:{free_port(socket.SOCK_DGRAM)}"
    sending = ["-readrate", 8, "-stream_loop", -1, "-i", film, "-g", 5, "-f", "mpegts", address]
    with running("ffmpeg", "-v", "quiet", *sending):
        summary = simulated(tmp_path, address, 2)
    assert summary["lost_source_frames"] > 0
    assert any("left out" in warning for warning in summary["warnings"])
