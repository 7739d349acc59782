"""A user's own policy or scheduler, in a live run."""

import threading

import pytest
import zmq

from tests.driving import Results, layercast, run, scenario, undisturbed_run

FAULTS = {
    "raise ValueError('no idea')": "ValueError at mine.py line 3: no idea",
    "import time; time.sleep(600)": "mine.py:choose",
    "return Plan([[10**6] * 4] * len(problem.layers))": "impossible plan",
}


@pytest.mark.parametrize(("body", "words"), FAULTS.items(), ids=["raises", "hangs", "impossible"])
def test_a_bad_policy_is_named_and_the_stream_goes_on(tmp_path, film, body, words):
    (tmp_path / "mine.py").write_text(f"from layercast import Plan\ndef choose(problem):\n    {body}\n")
    arguments = ["--scenario", scenario(tmp_path), "--policy", "mine.py:choose", "--receivers", 1]
    said = layercast("run", film, *arguments, "--headless", "--out", "run", cwd=tmp_path).stderr
    summary = Results(tmp_path / "run").summary
    assert "mine.py:choose" in said and words in said
    assert summary["frames"] == 20 and summary["frozen_share"] == 0
    assert summary["policy_errors"] + summary["deadline_misses"] > 0


def test_a_simulation_refuses_to_give_a_broken_policy_numbers(tmp_path, film):
    (tmp_path / "mine.py").write_text("def choose(problem):\n    return 1 / 0\n")
    arguments = ["--scenario", scenario(tmp_path), "--policy", "mine.py:choose", "--simulate"]
    assert "ZeroDivisionError" in layercast("run", film, *arguments, cwd=tmp_path, code=2).stderr


def conventional_slots(question):
    """Written from the manual alone: all at the worst user's MCS, in order, while the allowance lasts."""
    problem, start_us, left_us = question["problem"], question["start_us"], question["allowance_us"]
    mcs = next((mcs for mcs, users in enumerate(problem["users"], 1) if users), 1)
    slot_us = problem["slot_us"][mcs - 1]
    for number, layer in enumerate(problem["layers"], 1):
        packets = min(len(layer["gains"]), int(left_us / slot_us))
        if packets:
            airtime_us = packets * slot_us
            yield {
                "layer": number,
                "mcs": mcs,
                "packets": packets,
                "start_us": start_us,
                "airtime_us": airtime_us,
            }
            start_us, left_us = start_us + airtime_us, left_us - airtime_us
        if packets < len(layer["gains"]):
            return


@pytest.mark.parametrize("wants", [{}, {"wants": ["view"]}], ids=["plain", "with a view"])
def test_a_scheduler_that_shares_no_code_with_ours(tmp_path, film, wants):
    done, questions = threading.Event(), []
    with zmq.Context() as context, context.socket(zmq.REP) as socket:
        socket.linger = 0
        port = socket.bind_to_random_port("tcp://127.0.0.1")

        def serve():
            while not done.is_set():
                if socket.poll(50):
                    questions.append(question := socket.recv_json())
                    slots = list(conventional_slots(question)) if question["problem"] else []
                    socket.send_json(
                        {
                            "type": "answer",
                            "version": 1,
                            "period": question["period"],
                            "slots": slots,
                            **wants,
                        }
                    )

        thread = threading.Thread(target=serve)
        thread.start()
        dip = [{"at_s": 1.0, "user": 1, "mcs": 0}, {"at_s": 1.1, "user": 1, "mcs": 1}]
        arguments = [film, "--scenario", scenario(tmp_path, cell={"airtime": 0.06}, events=dip)]
        try:
            theirs = undisturbed_run(
                tmp_path / "theirs", *arguments, "--receivers", 1, "--scheduler", f"127.0.0.1:{port}"
            )
        finally:
            done.set()
            thread.join()
    ours = run(tmp_path / "ours", *arguments, "--policy", "conventional", "--simulate")
    assert theirs.by_user("layers") == ours.by_user("layers") and theirs.summary["frozen_share"] == 0
    assert "1" in {row["resent"] for row in theirs.rows("slots.csv")}
    asked = [question for question in questions if question["problem"]][-1]
    assert set(asked) - {"view"} == set(questions[0]) and ("view" in asked) == bool(wants)
    if wants:
        assert asked["view"]["group"] == 1 and asked["view"]["users"]["mcs"] == [1, 2, 4, 4, 4, 4]
