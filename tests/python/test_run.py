"""`testbed.run`, as a user's test or notebook calls it."""

import asyncio
import os
import pickle
import re
import signal
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from html import unescape

import numpy as np
import psutil
import pytest

import testbed
from layercast import InputError, Plan
from scheduler.rivals import conventional
from tests.driving import SMALL, Results, layercast, scenario


@pytest.fixture(autouse=True)
def leaves_nothing(tmp_path, monkeypatch, capfd, film):
    """No output, process, thread, file or signal handler."""

    def state():
        threads = {thread for thread in threading.enumerate() if not thread.daemon}
        return set(psutil.Process().children()), threads, signal.getsignal(signal.SIGINT)

    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.chdir(scratch)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    before = state()
    yield
    assert state() == before
    assert list(scratch.iterdir()) == []
    assert capfd.readouterr() == ("", "")


def test_a_dict_and_a_function_give_what_the_command_gives(film, tmp_path):
    command, flags = Results(tmp_path / "a"), ["--scenario", scenario(tmp_path), "--policy=conventional"]
    layercast("run", film, "--simulate", *flags, "--out", command.path)
    result = testbed.run(film, scenario=SMALL, policy=lambda problem: conventional(problem))
    assert {**result.summary, "decision_ms": None} == {**command.summary, "decision_ms": None}
    for rows, name in ((result.frames, "frames.csv"), (result.slots, "slots.csv")):
        written = command.rows(name)
        assert rows == [
            {key: text if key == "why" else float(text) for key, text in r.items()} for r in written
        ]
    assert [type(value) for value in result.frames[0].values()][:6] == [int, int, int, int, float, str]
    assert result.frames != testbed.run(film, scenario=SMALL).frames


def test_it_runs_live_inside_an_event_loop_and_simulated_off_the_main_thread(film):
    async def cell():
        return testbed.run(film, scenario=SMALL, seconds=1, live=True)

    live = asyncio.run(cell())
    with ThreadPoolExecutor(1) as thread:
        simulated = thread.submit(testbed.run, film, scenario=SMALL, seconds=1).result()
    assert (live.summary["simulated"], live.summary["frames"], len(live.frames)) == (False, 10, 60)
    assert live.summary["warnings"] or live.frames == simulated.frames


def test_a_notebook_shows_the_report_of_a_result_that_came_from_another_process(film):
    named = {**SMALL, "users": [{"mcs": 4, "name": '"></iframe><b>'}]}
    result = pickle.loads(pickle.dumps(testbed.run(film, scenario=named, seconds=1)))
    frame = re.fullmatch(r'<iframe srcdoc="([^"<]*)"[^<]*></iframe>', result._repr_html_())
    page = unescape(frame[1])
    assert f"{result.summary['mean_psnr_db']:.2f} dB" in page
    assert "data:image/png" in page and "<b>" not in page


def test_out_keeps_a_run_folder_that_does_not_pass_a_function_off_as_another_policy(film, tmp_path):
    def mine(problem):
        return conventional(problem)

    result = testbed.run(film, scenario=SMALL, seconds=1, policy=mine, out=tmp_path / "a")
    assert Results(tmp_path / "a").summary == result.summary
    assert "&lt;function mine&gt;" in (tmp_path / "a/report.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="is not empty"):
        testbed.run(film, scenario=SMALL, out=tmp_path / "a")
    with pytest.raises(InputError, match=r"was given to testbed\.run and is not stored"):
        testbed.run(scenario=tmp_path / "a/scenario.toml")
    assert testbed.run(scenario=tmp_path / "a/scenario.toml", policy=mine).frames == result.frames


def test_a_dict_may_hold_numpy_values_and_paths(film):
    users = [{"mcs": mcs, "count": count, "name": None} for mcs, count in np.array([[1, 1], [2, 1], [4, 4]])]
    loose = {**SMALL, "video": {**SMALL["video"], "source": film}, "users": tuple(users)}
    result = testbed.run(scenario=loose, seconds=np.float32(1), seed=np.int64(1))
    assert result.frames == testbed.run(film, scenario=SMALL, seconds=1).frames


def test_a_sample_of_the_users_is_named_as_one(film):
    crowd = {**SMALL, "users": [{"mcs": 4, "count": 251}]}
    sampled = testbed.run(film, scenario=crowd, seconds=1)
    assert "one user in 2" in sampled.notes[-1]
    assert len(testbed.run(film, scenario=crowd, seconds=1, all_frames=True).frames) == 2510


def test_ctrl_c_raises_and_keeps_the_results_so_far(film, tmp_path):
    def interrupting(problem):
        os.kill(os.getpid(), signal.SIGINT)
        return conventional(problem)

    with pytest.raises(KeyboardInterrupt):
        testbed.run(film, scenario=SMALL, policy=interrupting, out=tmp_path / "a")
    assert (Results(tmp_path / "a").recorded, Results(tmp_path / "a").summary["finished"]) == (10, False)


def test_a_failing_policy_file_is_ended_though_its_exception_is_kept(film, tmp_path):
    (tmp_path / "bad.py").write_text("def choose(problem):\n    return 1 / 0\n")
    before = set(psutil.Process().children())
    with pytest.raises(InputError, match=r"ZeroDivisionError at bad\.py line 2: division by zero$") as kept:
        testbed.run(film, scenario=SMALL, policy=f"{tmp_path / 'bad.py'}:choose")
    assert kept.value.__traceback__ and set(psutil.Process().children()) == before


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"scenario": {"cell": {"airtme": 0.1}}}, "cell.airtme: unknown key; did you mean 'airtime'"),
        ({"scenario": {"cell": {"airtime": float("nan")}}}, "cell.airtime"),
        ({"scenario": {"cell": {"airtime": object()}}}, "cell.airtime: must be a number"),
        ({"scenario": {"users": {"mcs": 1}}}, "users: must be"),
        ({"scenario": {"users": [None]}}, "users.1: must be"),
        ({"scenario": [SMALL]}, "scenario must be a name, a path or a dict, not list"),
        ({"video": np.zeros((2, 2))}, "by its path or address, not as ndarray"),
        ({"seconds": -1}, "seconds"),
        ({"policy": 3}, "scheduler.policy: must be text"),
        ({"policy": conventional, "live": True}, "FILE.py:FUNCTION"),
        ({"policy": lambda problem: Plan([])}, "impossible plan"),
    ],
)
def test_bad_input_is_named(film, keywords, message):
    with pytest.raises(InputError, match=message):
        testbed.run(**{"video": film, "scenario": SMALL, **keywords})


def test_compare_and_sweep_take_a_dict(film):
    options = {"scenario": SMALL, "seconds": 1}
    mean_db = testbed.run(film, **options).summary["mean_psnr_db"]
    for function in (testbed.compare, testbed.sweep):
        rows = function(film, **options, quiet=True)
        assert [row["mean_psnr_db"] for row in rows if row["scheme"] == "optimal"] == [mean_db]
