"""Bad input gets one message that names the cause, and costs the user nothing."""

import os
import socket

import pytest

from testbed.cli import main
from testbed.record.place import locked
from tests.driving import layercast, scenario


@pytest.fixture
def refusal(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def refuse(*arguments):
        assert main(list(map(str, arguments))) == 2
        out, err = capsys.readouterr()
        assert out == "" and err.count("layercast: ") == 1
        assert not (tmp_path / "runs").exists()
        return err.splitlines()[-1]

    return refuse


def test_a_missing_file_and_a_file_that_is_no_video(refusal, tmp_path):
    assert "absent.mp4" in refusal("run", "absent.mp4", "--simulate")
    (tmp_path / "notes.mp4").write_text("not a film")
    assert "notes.mp4" in refusal("run", "notes.mp4", "--headless")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cell": {"airtiem": 0.1}}, "did you mean 'airtime'"),
        ({"cell": {"airtime": 1.5}}, "cell.airtime"),
        ({"users": [{"mcs": 9}]}, "mcs"),
        ({"cell": {"airtime": 0.0002}}, "the base layer is too large to reach anyone"),
    ],
)
def test_a_bad_scenario(refusal, tmp_path, film, changes, words):
    assert words in refusal("run", film, "--scenario", scenario(tmp_path, **changes), "--headless")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("rnu", "did you mean 'run'"),
        ("run --secnds 3", "--secnds"),
        ("run --seconds -1", "seconds"),
        ("run --seconds nan", "seconds"),
        ("run --scenario lt", "did you mean 'lte'"),
        ("run --policy gredy", "did you mean 'greedy'"),
        ("run --policy ilp", "too slow for a live run"),
        ("run --policy absent.py:choose", "absent.py"),
        ("run --metrics vmf", "did you mean 'vmaf'"),
        ("run --port 70000", "--port"),
        ("run --receivers 0", "needs a receiver"),
        ("run --remote-receivers 1", "needs --listen"),
        ("run --listen 0.0.0.0:0", "needs a key"),
        ("run --key absent.key", "absent.key"),
        ("run --scheduler 127.0.0.1", "HOST:PORT"),
        ("run --simulate --scheduler 127.0.0.1:1", "--simulate"),
        ("encode --out film.mp4", ".ivf"),
        ("channel --testbed :", "not an address"),
    ],
)
def test_a_bad_command_line(refusal, arguments, words):
    assert words in refusal(*arguments.split())


@pytest.mark.parametrize("flag", ["--port={}", "--listen=127.0.0.1:{}"])
def test_a_taken_port(refusal, flag):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        assert f"127.0.0.1:{port}: the port is taken" in refusal("run", flag.format(port))


def test_nothing_is_overwritten_unasked(refusal, tmp_path, film):
    kept = [tmp_path / name for name in ("summary.json", "film.ivf", "layercast.key")]
    for path in kept:
        path.write_text("mine")
    assert "--overwrite" in refusal("run", film, "--simulate", "--out", tmp_path)
    assert "is a file" in refusal("run", film, "--simulate", "--out", "summary.json/run")
    assert "--overwrite" in refusal("encode", film, "--out", "film.ivf")
    assert "exists already" in refusal("keys")
    assert "is not a key" in refusal("keys", "--keep")
    assert {path.read_text() for path in kept} == {"mine"}


def test_overwrite_spares_the_video_that_a_stream_is_scored_against(refusal, tmp_path, film):
    (tmp_path / "run").mkdir()
    source = tmp_path / "run" / "reference.y4m"
    source.write_bytes(film.read_bytes())
    layercast("encode", source, "--scenario", scenario(tmp_path), "--out", tmp_path / "film.ivf")
    assert "is an input of this run" in refusal(
        "run", "film.ivf", "--simulate", "--out", "run", "--overwrite"
    )
    assert source.read_bytes() == film.read_bytes()


def test_a_name_that_the_terminal_cannot_spell_is_no_fault(tmp_path, film):
    cell = scenario(tmp_path, users=[{"mcs": 1, "name": "Łódź"}])
    arguments = ["run", film, "--scenario", cell, "--simulate", "--out", tmp_path / "Łódź"]
    done = layercast(*arguments, env={**os.environ, "PYTHONIOENCODING": "cp1252"}, encoding="cp1252")
    assert done.stdout.count(r"\u0141ód\u017a") == 2


@pytest.mark.parametrize("command", [["run", "--simulate"], ["compare"], ["compare", "--seeds", 2]])
def test_a_folder_that_is_in_use(refusal, tmp_path, film, command):
    (tmp_path / "summary.json").write_text("theirs")
    with locked(tmp_path):
        assert "in use by another command" in refusal(*command, film, "--out", tmp_path, "--overwrite")
    assert (tmp_path / "summary.json").read_text() == "theirs"
