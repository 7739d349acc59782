import shutil
import signal
import sys
from contextlib import ExitStack
from statistics import fmean

import pytest

import testbed
from tests.driving import SMALL, Results, Started, free_port, is_gone, layercast, scenario, until

ONCE = {"resend": False}  # so that the seeds differ
VARY = ["--vary", "cell.airtime=0.02,0.03", "--seeds", 2]
LOSSES = {"packet_loss": 0.03, "repair": 0.0}  # so that seeds differ


@pytest.fixture
def flags(tmp_path, film):
    cell = scenario(tmp_path, cell=LOSSES, scheduler=ONCE)
    return [shutil.copy(film, tmp_path), "--scenario", cell, "--seconds", 1]


@pytest.fixture(scope="module")
def swept_here(film):
    cell, vary = {**SMALL, "cell": SMALL["cell"] | LOSSES, "scheduler": ONCE}, {"cell.airtime": [0.02, 0.03]}
    rows = testbed.sweep(film, scenario=cell, seconds=1, vary=vary, seeds=2, quiet=True)
    return [{key: "" if value is None else str(value) for key, value in row.items()} for row in rows]


def finished_points(out):
    return (out / "points.jsonl").read_text().count("\n") - 1 if (out / "points.jsonl").exists() else 0


def test_a_stopped_sweep_resumes_to_the_same_rows(tmp_path, flags, swept_here):
    out = tmp_path / "out"
    with Started("compare", *flags, *VARY, "--out", out) as first:
        until(lambda: finished_points(out) or is_gone(first.process))
        workers = first.children()
        first.process.send_signal(signal.SIGINT)
        first.finish()
        until(lambda: all(map(is_gone, workers)))
    kept = finished_points(out)
    assert f"resuming: {kept} of 4" in layercast("compare", *flags, *VARY, "--out", out).stderr
    rows = Results(out).rows("sweep.csv")
    assert rows == swept_here and len(rows) == 4 * 11

    ours = [float(row["mean_psnr_db"]) for row in rows[:18] if row["scheme"] == "optimal"]
    mean = Results(out).rows("sweep-means.csv")[0]
    assert float(mean["mean_psnr_db"]) == pytest.approx(fmean(ours))
    assert float(mean["mean_psnr_db_ci95"]) == pytest.approx(12.706 * abs(ours[0] - ours[1]) / 2, rel=1e-3)
    assert ours[0] != ours[1] and list((out / "plots").glob("*.svg"))
    other = layercast("compare", *flags, "--vary", "cell.airtime=0.5", "--out", out, code=2)
    assert "another sweep" in other.stderr


def test_one_failed_point_costs_only_itself(tmp_path, flags):
    done = layercast("compare", *flags, "--vary", "cell.airtime=0.0001,0.02", "--out", tmp_path / "o", code=1)
    failed, *others = Results(tmp_path / "o").rows("sweep.csv")
    assert "too large to reach anyone" in failed["error"] and "cell.airtime = 0.0001" in done.stderr
    assert len(others) == 11 and all(row["mean_psnr_db"] and not row["error"] for row in others)


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_rows(tmp_path, flags, swept_here):
    address, dask = f"tcp://127.0.0.1:{free_port()}", [sys.executable, "-m", "dask"]
    quiet = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        stack.enter_context(Started("scheduler", "--host", address, *quiet, command=dask))
        workers = []
        for name in "ab":  # each with a disk of its own
            (home := tmp_path / name).mkdir()
            own = ["--host", "127.0.0.1", "--nthreads", 1, "--no-nanny", "--local-directory", home, *quiet]
            env = {"LAYERCAST_CACHE": str(home / "cache")}
            workers.append(stack.enter_context(Started("worker", address, *own, command=dask, env=env)))
        for worker in workers:
            worker.wait_for("Registered to")
        sweep = Started("compare", *flags, *VARY, "--cluster", address, "--out", tmp_path / "out")
        stack.enter_context(sweep)
        until(lambda: workers[0].children() or is_gone(sweep.process), "a point to start")
        workers[0].process.kill()
        assert sweep.finish() == 0
    assert any((tmp_path / "b" / "cache").rglob("*.entry"))
    assert Results(tmp_path / "out").rows("sweep.csv") == swept_here
