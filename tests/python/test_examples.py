"""The examples, from a copy of their folder."""

import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import testbed
from tests.driving import PATIENCE_S

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def examples(tmp_path):
    return shutil.copytree(EXAMPLES, tmp_path / "examples")


def test_the_policy_is_good_enough(examples):
    command = [sys.executable, "-m", "pytest", "--quiet", "test_my_policy.py"]
    done = subprocess.run(command, cwd=examples, capture_output=True, text=True, timeout=3 * PATIENCE_S)
    assert done.returncode == 0 and "3 passed" in done.stdout, done.stdout


@pytest.mark.parametrize("policy", ["conventional", "opportunistic"])
def test_the_example_fails_a_policy_that_serves_only_the_worst_users_or_only_the_best(policy):
    spec = importlib.util.spec_from_file_location("example", EXAMPLES / "test_my_policy.py")
    spec.loader.exec_module(example := importlib.util.module_from_spec(spec))
    summary = testbed.run(example.VIDEO, scenario=example.CELL, policy=policy).summary
    with pytest.raises(AssertionError):
        example.assert_good_enough(summary)


def test_the_notebook_draws_the_drive_and_shows_the_report(examples, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(examples / "ipython"))
    notebook = nbformat.read(examples / "drive.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell("sorted(set(frames[frames.user == 1].layers))"))
    NotebookClient(notebook, timeout=PATIENCE_S, resources={"metadata": {"path": examples}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output for output in outputs if output.output_type == "stream"] == []
    notes, table, figure, report, layers = (output.data for output in outputs)
    assert "drive.csv" in notes["text/plain"] and "psnr_y_db" in table["text/html"]
    assert "image/png" in figure and (examples / "drive.pdf").exists()
    assert "What users saw" in report["text/html"]
    assert layers["text/plain"].endswith("1, 2, 3]")
