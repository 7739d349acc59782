"""A live run in a fading cell."""

import pickle
import subprocess
import sys

from scheduler.answering import Answerer
from tests.driving import run, scenario, undisturbed_run

CELL = {
    "profile": "lte",
    "airtime": 0.04,
    "radius_m": 1200,
    "shadowing_db": 4.0,
    "fading": "rayleigh",
    "fading_paths": 2,
    "report_every_ms": 200,
    "report_delay_ms": 100,
    "margin_db": "auto",
    "target_error": 0.1,
    "repair": 0.1,  # too little, so that the fate of single packets shows
}
USERS = [
    {"count": 7, "movement": "drive"},
    {"count": 3, "snr_db": 4.0, "join_s": 0.7, "leave_s": 2.2},
    {"mcs": 9},
]


def test_live_equals_simulated_however_users_share_processes(tmp_path, film):
    cell = scenario(tmp_path, cell=CELL, users=USERS, events=[{"at_s": 1.5, "user": 2, "x_m": 900, "y_m": 0}])
    arguments = [film, "--scenario", cell, "--seconds", 3]
    live = undisturbed_run(tmp_path / "live", *arguments, "--receivers", 2)
    simulated = run(tmp_path / "simulated", *arguments, "--simulate")
    assert live.tables() == simulated.tables()
    assert live.summary["users"] == simulated.summary["users"]
    assert "lost" in {row["why"] for row in live.rows("frames.csv")}
    assert "1" in {row["resent"] for row in live.rows("slots.csv")}


def test_no_library_is_loaded_while_a_deadline_runs(tmp_path, film, monkeypatch):
    def loaded_by(role, work):
        code = f"import pickle, sys, {role}; given = pickle.load(sys.stdin.buffer); old = set(sys.modules)\n"
        code += f"{work}\nprint(*{{name.split('.')[0] for name in sys.modules.keys() - old}})"
        said = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(questions))
        return set(said.decode().split()) - {"layercast"}

    questions, answer = [], Answerer.answer
    monkeypatch.setattr(Answerer, "answer", lambda self, each: questions.append(each) or answer(self, each))
    run(tmp_path / "run", film, "--scenario", scenario(tmp_path, cell=CELL, users=USERS), "--simulate")
    assert not loaded_by("scheduler.process", "list(map(scheduler.process.Answerer([]).answer, given))")
    naming = "import layercast.codec.interface as codecs; list(map(codecs.codec_named, codecs.codec_names()))"
    assert not loaded_by("streamer.server", naming)
