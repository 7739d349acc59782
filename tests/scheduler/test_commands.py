import json

import msgspec
import pytest
from matplotlib.image import imread

from testbed.cli import main
from testbed.comparison.paper import published_problem
from tests.scheduler.drawing import CASES, stored_cases

AIRTIMES_MS = [20, 21.25, 22.5, 23.75, 25, 26.25, 27.5, 28.75, 30]
OPTIMAL = [4660, 5165, 5530, 5900, 6250, 6580, 6865, 7125.5, 7478]
FIXED_SLOT = [4570, 4970, 5255, 5630, 6055, 6340, 6580, 6680, 6950]
GAINS = ["1.97", "3.92", "5.23", "4.80", "3.22", "3.79", "4.33", "6.67", "7.60"]


@pytest.fixture
def layercast(tmp_path, monkeypatch, capfd):
    """Runs a command beside paper.json, and gives its exit code, its lines of output, and its errors."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "paper.json").write_bytes(msgspec.json.encode(published_problem(30)))

    def run(*words):
        code = main(words)
        out, errors = capfd.readouterr()
        return code, out.splitlines(), errors

    return run


def test_paper_computes_all_nine_rows(layercast):
    code, [line], _ = layercast("paper", "--json")
    rows = [(row["airtime_ms"], row["optimal"], row["fixed_slot"]) for row in json.loads(line)["rows"]]
    assert (code, rows) == (0, list(zip(AIRTIMES_MS, OPTIMAL, FIXED_SLOT, strict=True)))


def test_paper_prints_ours_beside_the_published_and_draws_the_figure(layercast, tmp_path):
    code, lines, _ = layercast("paper", "--out", "figures")
    lines = [" ".join(line.split()) for line in lines]
    assert code == 0
    assert "BPSK 3/4 2.12 28.30 28.29" in lines
    for policy, numbers in (("optimal", "400 800 1540 460 7478"), ("fixed-slot", "400 400 1600 800 6950")):
        assert lines[lines.index(f"{policy} ours {numbers}") + 1] == f"published {numbers}"
    for row in zip(AIRTIMES_MS, OPTIMAL, FIXED_SLOT, GAINS, strict=True):
        assert " ".join(map(str, row)) in lines
    assert imread(tmp_path / "figures" / "figure4.png").std() > 0.05


@pytest.mark.parametrize("policy", ["optimal", "ilp"])
def test_solve_prints_one_line_of_json(layercast, policy):
    code, [line], _ = layercast("solve", "paper.json", "--policy", policy)
    answer = json.loads(line)
    assert list(answer) == ["status", "utility", "packets", "airtime_us", "solve_ms"]
    assert (code, answer["status"], answer["utility"], answer["airtime_us"]) == (0, "optimal", 7478, 29999.4)
    assert [sum(column) for column in zip(*answer["packets"], strict=True)] == [400, 800, 1540, 460]


def test_solve_answers_each_line(layercast):
    answers = [json.loads(line) for line in layercast("solve", str(CASES))[1]]
    optima = {name: optimum for name, _, optimum in stored_cases()}
    assert {answer["name"]: answer["utility"] for answer in answers} == pytest.approx(optima)


def test_solve_gives_the_gap_at_a_deadline(layercast, tmp_path):
    (tmp_path / "hard.json").write_bytes(msgspec.json.encode(published_problem(30, threshold=0)))
    answer = json.loads(layercast("solve", "hard.json", "--deadline-ms", "0")[1][0])
    assert answer["status"] == "feasible"
    assert answer["gap"] > 0


def test_what_a_users_policy_prints_stays_out_of_the_results(layercast, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from layercast import Plan\n"
        "def choose(problem):\n"
        "    print('thinking')\n"
        "    return Plan([[400, 0, 0, 0]] + [[0] * 4] * 7)\n"
    )
    code, [line], errors = layercast("solve", "paper.json", "--policy", "mine.py:choose")
    assert (code, json.loads(line)["utility"], errors.strip()) == (0, 14 * 110, "thinking")


def test_solve_writes_the_lp_file(layercast, tmp_path):
    assert layercast("solve", "paper.json", "--write-lp", "paper.lp")[0] == 0
    assert "airtime: 28.29 alpha_1_1" in (tmp_path / "paper.lp").read_text()


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        (["solve", "missing.json"], "missing.json does not exist"),
        (["solve", "paper.json", "--policy", "best"], "policy 'best'"),
        (["solve", "paper.json", "--write-lp", "paper.json"], "ends in .lp"),
        (["solve", "paper.json", "--write-lp", "nowhere/paper.lp"], "cannot be written"),
        (["solve", str(CASES), "--write-lp", "many.lp"], "has 60"),
        (["paper", "--out", "paper.json"], "cannot be written"),
    ],
)
def test_bad_input_gets_one_message(layercast, words, fault):
    code, _, errors = layercast(*words)
    assert (code, errors.count("\n")) == (2, 1)
    assert fault in errors
