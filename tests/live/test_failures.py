"""Parts of a live run are killed or stopped. The film's groups last a second."""

import re
import signal
import sys
import time
from contextlib import contextmanager

import psutil
import pytest

from tests.driving import GROUP, Results, Started, command, is_gone, run, scenario, until

FULL = 2  # layers, for users 3 to 6


@pytest.fixture
def streaming(tmp_path, film):
    @contextmanager
    def start(*arguments, **options):
        results = Results(tmp_path / "run")
        common = ["--scenario", scenario(tmp_path), "--seconds", 600, "--headless", "--out", results.path]
        with Started("run", film, *common, *arguments, **options) as launcher:
            launcher.reach(results, GROUP)
            yield launcher, results

    return start


def stop_after(launcher, results, frames):
    launcher.reach(results, frames)
    launcher.process.send_signal(signal.SIGINT)
    assert launcher.finish() == 130


def has_recovered(results, since):
    """The two latest groups are at full quality, and began after that frame."""
    frames, layers = results.recorded, results.by_user("layers")
    recent = {count for user in (3, 4) for count in layers[user][frames - 2 * GROUP : frames]}
    return frames >= since + 2 * GROUP and recent == {FULL}


def kill_and_await_recovery(launcher, results, role):
    launcher.roles(role)[0].kill()
    since = results.recorded + GROUP
    until(lambda: has_recovered(results, since) or is_gone(launcher.process), "full quality")
    assert f"the {role} was killed by signal 9, and was restarted" in launcher.output


def stop_and_check_restarts(launcher, results, *roles):
    stop_after(launcher, results, 0)
    summary = results.summary
    assert summary["restarts"] == len(roles)
    assert [incident["role"] for incident in summary["incidents"] if incident["restarted"]] == list(roles)
    assert all(len(layers) == summary["frames"] for layers in results.by_user("layers").values())
    return summary


def test_a_killed_scheduler_freezes_nobody(streaming):
    with streaming("--receivers", 1) as (launcher, results):
        kill_and_await_recovery(launcher, results, "scheduler")
        summary = stop_and_check_restarts(launcher, results, "scheduler")
    assert summary["deadline_misses"] > 0 and summary["frozen_share"] == 0


def test_a_scheduler_stopped_for_5_s_freezes_nobody_and_quality_returns_within_two_groups(streaming):
    with streaming("--receivers", 1) as (launcher, results):
        (scheduler,) = launcher.roles("scheduler")
        scheduler.suspend()
        time.sleep(5)
        scheduler.resume()
        launcher.wait_for("is back")
        back = round(10 * float(re.search(r"at (\S+) s the scheduler is back", launcher.output)[1]))
        stop_after(launcher, results, back + 3 * GROUP)
    summary, best = results.summary, results.by_user("layers")[6]
    assert summary["deadline_misses"] >= 40 and summary["frozen_share"] == 0
    assert 1 in best[:back] and set(best[back + 2 * GROUP :]) == {FULL}


def test_a_killed_receiver_costs_only_its_own_users_and_they_are_marked(streaming):
    with streaming() as (launcher, results):
        launcher.roles("receiver")[0].suspend()  # so that it dies owing some groups
        time.sleep(1.5)
        kill_and_await_recovery(launcher, results, "receiver")
        summary = stop_and_check_restarts(launcher, results, "receiver")
    hit = [user for user in summary["users"] if user["frozen_frames"]]
    assert [user["id"] for user in hit] in ([1, 3, 5], [2, 4, 6])
    psnr_db, why = results.by_user("psnr_y_db", float), results.by_user("why", str)
    for user in hit:
        assert user["missing_frames"] == why[user["id"]].count("missing") > 0
        assert user["mean_psnr_db"] == pytest.approx(sum(psnr_db[user["id"]]) / summary["frames"], abs=0.001)


def test_a_run_resumes_after_losing_its_streamer_and_then_its_channel(streaming):
    with streaming("--receivers", 1) as (launcher, results):
        for role in ("streamer", "channel"):
            kill_and_await_recovery(launcher, results, role)
        summary = stop_and_check_restarts(launcher, results, "streamer", "channel")
    assert {row["why"] for row in results.rows("frames.csv") if row["layers"] == "0"} <= {"host"}
    assert all(f"the {role} failed" in " ".join(summary["warnings"]) for role in ("streamer", "channel"))


def test_a_files_numbers_outlast_a_killed_source_and_a_suspended_run(streaming):
    with streaming("--receivers", 1) as (launcher, results):
        launcher.roles("source")[0].kill()
        launcher.reach(results, results.recorded + 3 * GROUP)
        children = launcher.children()
        launcher.process.suspend()
        time.sleep(3)
        launcher.process.resume()
        launcher.wait_for("the testbed was suspended")
        launcher.reach(results, results.recorded + 3 * GROUP)
        assert launcher.children() == children
        stop_after(launcher, results, 0)
    assert results.summary["restarts"] == 1
    again = run(results.path.with_name("again"), "--scenario", results.path / "scenario.toml", "--simulate")
    assert results.summary["frozen_share"] == 0 and again.by_user("layers")[1] == results.by_user("layers")[1]


def test_a_role_that_keeps_dying_ends_the_run_with_a_message(streaming):
    with streaming("--receivers", 1) as (launcher, results):
        for _ in range(5):
            (streamer,) = until(lambda: launcher.roles("streamer"))
            streamer.kill()
            until(lambda: is_gone(streamer))  # noqa: B023
        assert launcher.finish() == 1
        assert "the streamer died 5 times in a minute" in launcher.output
    assert results.summary["frames"] >= GROUP


def test_a_killed_launcher_leaves_no_process_and_a_folder_that_opens(streaming, plots):
    with streaming() as (launcher, results):
        children = launcher.children()
        launcher.process.kill()
        until(lambda: all(map(is_gone, children)), "the roles to end")
    assert len(children) == 6
    assert command("report", results.path) == 0
    assert f"{results.summary['mean_psnr_db']:.2f}" in (results.path / "report.html").read_text(
        encoding="utf-8"
    )


def test_a_computer_that_stalls_is_blamed_and_not_the_radio(streaming):
    with streaming("--receivers", 1) as (launcher, results):
        (channel,) = launcher.roles("channel")
        since = results.recorded
        channel.suspend()
        until(lambda: results.summary["host_lost_packets"], "packets to be missed")
        channel.resume()
        stop_after(launcher, results, since)
    assert any("the host, not the radio" in warning for warning in results.summary["warnings"])
    assert "lost" not in {row["why"] for row in results.rows("frames.csv")}


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the size of files")
def test_a_full_disk_gets_a_clear_message_and_keeps_what_was_written(streaming, plots):
    with streaming("--save-video", "--receivers", 1) as (launcher, results):
        children = launcher.children()
        launcher.process.rlimit(psutil.RLIMIT_FSIZE, (100_000, 100_000))
        assert launcher.finish() == 1
        assert "layercast: cannot write" in launcher.output and "reference.y4m" in launcher.output
    assert all(map(is_gone, children))
    assert command("report", results.path) == 0
