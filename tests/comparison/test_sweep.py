import shutil
import signal
import sys
from contextlib import ExitStack
from statistics import fmean

import pytest

import testbed
from testbed.cli import main
from tests.driving import Results, Started, files_in, free_port, is_gone, layercast, scenario, until
from tests.report.reading import Page

SCHEMES = ["optimal", "single-layer", "greedy"]
VARY = ["--vary", "cell.airtime=0.025,0.03", "--seeds", 2]


@pytest.fixture(scope="module")
def flags(tmp_path_factory, film):
    folder = tmp_path_factory.mktemp("sweep")
    lossy = {"cell": {"packet_loss": 0.03, "repair": 0.0}, "scheduler": {"resend": False}}  # so seeds differ
    cell = scenario(folder, **lossy)
    return [shutil.copy(film, folder), "--scenario", cell, "--seconds", 1, "--schemes", ",".join(SCHEMES)]


@pytest.fixture(scope="module")
def swept_here(tmp_path_factory, flags, plots):
    out, vary = tmp_path_factory.mktemp("here") / "out", {"cell.airtime": [0.025, 0.03]}
    rows = testbed.sweep(
        flags[0], scenario=flags[2], seconds=1, schemes=SCHEMES, vary=vary, seeds=2, out=out, quiet=True
    )
    assert [{k: "" if v is None else str(v) for k, v in row.items()} for row in rows] == Results(out).rows(
        "sweep.csv"
    )
    return out


def finished_points(out):
    return (out / "points.jsonl").read_text().count("\n") - 1 if (out / "points.jsonl").exists() else 0


def test_a_sweep_keeps_each_user_and_pairs_its_differences(swept_here):
    rows, users = (Results(swept_here).rows(name) for name in ("sweep.csv", "sweep-users.csv"))
    assert [row["scheme"] for row in rows] == SCHEMES * 4 and len(users) == 6 * len(rows)
    for place, row in enumerate(rows):
        own = users[6 * place :][:6]
        assert {(u["cell.airtime"], u["seed"], u["scheme"]) for u in own} == {tuple(row.values())[:3]}
        assert min(float(user["mean_psnr_db"]) for user in own) == float(row["worst_psnr_db"])

    ours, single = ([float(row["mean_psnr_db"]) for row in rows[first:6:3]] for first in (0, 1))
    leads = [theirs - own for own, theirs in zip(ours, single, strict=True)]
    for name, seeds_db in (("sweep-means.csv", ours), ("sweep-differences.csv", leads)):
        row = Results(swept_here).rows(name)[0]
        assert float(row["mean_psnr_db"]) == pytest.approx(fmean(seeds_db)) and seeds_db[0] != seeds_db[1]
        assert float(row["mean_psnr_db_ci95"]) == pytest.approx(
            6.353 * abs(seeds_db[0] - seeds_db[1]), rel=1e-3
        )
    assert (row["scheme"], row["against"]) == ("single-layer", "optimal")
    assert "Airtime|2.5%; or 3%|" in Page(swept_here).text and "Seeds|1 to 2|" in Page(swept_here).text


def test_a_sweep_of_an_earlier_release_gets_its_page_again(tmp_path, swept_here, capsys):
    old = shutil.copytree(swept_here, tmp_path / "old")
    (old / "points.jsonl").write_text('{"version":1}\n')
    text = (old / "sweep.csv").read_text()
    for saved in (text, text.replace(",", ";").replace("\n", "\r\n")):
        (old / "sweep.csv").write_text(saved, encoding="utf-8-sig")
        assert main(["report", str(old)]) == 0 and Page(old).tables == Page(swept_here).tables
    for edited, cause in (
        (text.replace("greedy", "mine", 1), "same keys and schemes"),
        (text.replace("worst_", "w"), "line 2: it has no worst_psnr_db"),
    ):
        (old / "sweep.csv").write_text(edited)
        assert main(["report", str(old)]) == 2 and cause in capsys.readouterr().err


def test_a_damaged_journal_costs_no_table_but_a_cut_one_opens(tmp_path, swept_here, capsys):
    out = shutil.copytree(swept_here, tmp_path / "out")
    lines = (out / "points.jsonl").read_text().splitlines(keepends=True)
    (out / "points.jsonl").write_text("".join([*lines[:2], lines[2][:50], *lines[3:]]))
    assert main(["report", str(out)]) == 2 and "points.jsonl is damaged" in capsys.readouterr().err
    assert Results(out).rows("sweep.csv") == Results(swept_here).rows("sweep.csv")
    (out / "points.jsonl").write_text("".join(lines)[:-50])
    assert main(["report", str(out)]) == 0 and "3 of its 4 points" in Page(out).points[0]


def test_a_killed_sweep_gives_a_report_and_resumes_to_the_same_files(tmp_path, flags, swept_here):
    out = tmp_path / "out"
    with Started("compare", *flags, *VARY, "--jobs", 1, "--out", out) as first:
        at_once = set()
        until(lambda: at_once.add(len(first.children())) or finished_points(out) or is_gone(first.process))
        workers = first.children()
        first.process.kill()
        until(lambda: all(map(is_gone, workers)))
    kept = finished_points(out)
    assert max(at_once) == 1 and main(["report", str(out)]) == 0
    assert f"{kept} of its 4 points have run" in Page(out).points[0]
    assert Results(out).rows("sweep.csv") == Results(swept_here).rows("sweep.csv")[: 3 * kept]
    assert f"resuming: {kept} of 4" in layercast("compare", *flags, *VARY, "--out", out).stderr
    assert files_in(out) == files_in(swept_here)
    other = layercast("compare", *flags, "--vary", "cell.airtime=0.5", "--out", out, code=2)
    assert "another sweep" in other.stderr


def test_an_interrupted_sweep_writes_what_it_has(tmp_path, flags):
    with Started("compare", *flags, "--seeds", 50, "--out", tmp_path / "out") as sweep:
        until(lambda: finished_points(tmp_path / "out") or is_gone(sweep.process))
        workers = sweep.children()
        sweep.process.send_signal(signal.SIGTERM)
        assert sweep.finish() == 130
        until(lambda: all(map(is_gone, workers)))
    assert "of its 50 points have run" in Page(tmp_path / "out").points[0]


def test_one_failed_point_costs_only_itself(tmp_path, flags):
    done = layercast("compare", *flags, "--vary", "cell.airtime=0.0001,0.02", "--out", tmp_path / "o", code=1)
    failed, *others = Results(tmp_path / "o").rows("sweep.csv")
    assert "too large to reach anyone" in failed["error"] and "cell.airtime = 0.0001" in done.stderr
    assert len(others) == 3 and all(row["mean_psnr_db"] and not row["error"] for row in others)


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_files(tmp_path, flags, swept_here):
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
    assert files_in(tmp_path / "out") == files_in(swept_here)


def test_the_page_has_the_usual_value_of_a_varied_fact_too(tmp_path, film):
    vary, out = {"scheduler.coverage": [0.8, 1]}, tmp_path / "out"
    testbed.sweep(film, scenario=scenario(tmp_path), seconds=1, schemes=["optimal"], vary=vary, out=out)
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "80% of the users; or 100% of the users" in page
