"""Live runs in which nothing fails."""

import os
import shutil
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from tests.driving import Results, Started, is_gone, layercast, run, scenario, undisturbed, undisturbed_run

ROUGH = {
    "cell": {
        "profile": "lte",
        "airtime": 0.04,
        "packet_loss": 0.05,
        "burst_packets": 3.0,
        "error_curves": True,
        "shadowing_db": 6.0,
        "report_delay_ms": 200,
    },
    "users": [
        {"count": 12, "movement": "drive", "speed_kmh": 200},
        {"mcs": 9, "join_s": 0.7, "leave_s": 2.2},
    ],
    "events": [{"at_s": 1.0, "policy": "greedy"}, {"at_s": 1.5, "add": 2, "mcs": 7}],
}


def test_two_live_runs_at_once_each_equal_their_simulation(tmp_path, film):
    def both_ways(name, changes, receivers):
        arguments = [film, "--scenario", scenario(tmp_path, f"{name}.toml", **changes), "--seconds", 3]
        live = undisturbed_run(tmp_path / f"{name}-live", *arguments, "--receivers", receivers)
        return live, run(tmp_path / name, *arguments, "--simulate")

    with ThreadPoolExecutor() as pool:
        pairs = list(pool.map(both_ways, ["still", "rough"], [{}, ROUGH], [1, 3]))
    for live, simulated in pairs:
        assert live.tables() == simulated.tables()
        assert live.summary["users"] == simulated.summary["users"]
    rough = pairs[1][0]
    assert any(len(set(mcs)) > 2 for mcs in rough.by_user("mcs").values())
    assert "lost" in {row["why"] for row in rough.rows("frames.csv")}


def test_each_rival_runs_live(tmp_path, film):
    rivals = ["fixed-slot", "greedy", "conventional", "opportunistic"]
    events = [{"at_s": float(second), "policy": name} for second, name in enumerate(rivals)]
    arguments = [film, "--scenario", scenario(tmp_path, events=events), "--seconds", 4]
    live = undisturbed_run(tmp_path / "live", *arguments, "--receivers", 1)
    assert live.tables() == run(tmp_path / "simulated", *arguments, "--simulate").tables()


def test_roles_that_lose_their_core_for_a_moment_change_nothing(tmp_path, film):
    arguments = [film, "--scenario", scenario(tmp_path, **ROUGH), "--seconds", 5]
    live = Results(tmp_path / "live")

    def attempt():
        options = ["--headless", "--receivers", 1, "--out", live.path, "--overwrite"]
        shutil.rmtree(live.path, ignore_errors=True)
        with Started("run", *arguments, *options) as launcher:
            launcher.reach(live, 10)
            for (process,) in [launcher.roles(role) for role in ("scheduler", "streamer", "receiver")] * 2:
                with suppress(psutil.NoSuchProcess):
                    process.suspend()
                    time.sleep(0.12)  # more than a frame period
                    process.resume()
                    time.sleep(0.33)
            assert launcher.finish() == 0
        return live

    assert undisturbed(attempt).tables() == run(tmp_path / "simulated", *arguments, "--simulate").tables()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_stopping_ends_every_process_and_keeps_the_results(tmp_path, film, stop):
    results = Results(tmp_path / "run")
    arguments = ["--scenario", scenario(tmp_path), "--seconds", 600, "--headless", "--receivers", 1]
    window, terminal = os.openpty()
    shown = {"stdout": terminal} if stop == signal.SIGHUP else {}
    with Started("run", film, *arguments, "--out", results.path, **shown) as launcher:
        launcher.reach(results, 10)
        children = launcher.children()
        for end in (terminal, window):  # as when its window is closed
            os.close(end)
        if stop == signal.SIGINT:
            second = layercast("run", film, "--simulate", "--out", results.path, "--overwrite", code=2)
            assert "is in use by another command" in second.stderr
        launcher.process.send_signal(stop)
        assert launcher.finish() == 130
    assert len(children) == 5 and all(map(is_gone, children))
    frames = results.summary["frames"]
    assert not results.summary["finished"] and len(results.rows("frames.csv")) == 6 * frames
    assert f"seconds = {frames / 10}" in (results.path / "scenario.toml").read_text()
    assert (results.path / "report.html").exists()


def test_a_video_of_any_name_runs_from_a_folder_with_a_scheduler_py(tmp_path, film):
    (tmp_path / "scheduler.py").write_text("raise SystemExit('shadowed')")
    name = "-a 'film': 映画.y4m"
    shutil.copy(film, tmp_path / name)
    layercast(
        "run", "--scenario", scenario(tmp_path), "--headless", "--seconds", 1, f"./{name}", cwd=tmp_path
    )
    (folder,) = (tmp_path / "runs").glob("*")
    assert Results(folder).summary["frames"] == 10
