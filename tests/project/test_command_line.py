import re
import shlex
import subprocess
import sys
from pathlib import Path

from layercast.version import VERSION
from testbed.commands.arguments import parse_arguments
from tests.driving import layercast


def test_version():
    assert layercast("--version").stdout == f"layercast {VERSION}\n"


def test_the_citation_is_of_this_version():
    assert f"\nversion: {VERSION}\n" in (Path(__file__).parents[2] / "CITATION.cff").read_text("utf-8")


def test_help_gives_a_well_formed_example_of_every_command():
    text = layercast("--help").stdout
    commands, examples = re.findall(r"^  (\w+) ", text, re.MULTILINE), re.findall(r" {9}layercast (.*)", text)
    assert len(commands) == 15
    assert [parse_arguments(shlex.split(example)).command for example in examples] == commands


def test_help_waits_for_no_large_library():
    code = "import sys, testbed.cli; print(*{'av', 'numpy', 'zmq', 'rich', 'msgspec'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_a_role_takes_its_flags_from_the_environment_and_run_does_not(monkeypatch):
    monkeypatch.setenv("LAYERCAST_TESTBED", "lab:1")
    monkeypatch.setenv("LAYERCAST_VIDEO", "film.mp4")
    assert (parse_arguments(["receiver"]).testbed, parse_arguments(["receiver"]).video) == (
        "lab:1",
        "film.mp4",
    )
    assert parse_arguments(["receiver", "--testbed", "other"]).testbed == "other"
    assert parse_arguments(["run"]).video == []
