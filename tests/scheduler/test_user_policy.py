import psutil
import pytest
from msgspec.structs import replace

from layercast import InputError, Layer, Problem
from scheduler import solve
from scheduler.solving import load_policy

CELL = Problem(airtime_us=10, slot_us=[3, 1], users=[1, 2], layers=[Layer(packets=2, slope=1)] * 2)
MOODY = """\
import os
from layercast import Plan

def choose(problem):
    print("thinking")
    match problem.airtime_us:
        case 11: raise ValueError("no idea")
        case 12:
            while True: pass
        case 13: os._exit(7)
        case 14:
            problem.slot_us[0] = 0.1
            return Plan([[9, 0], [0, 0]])
    return Plan([[2, 0], [0, 2]])
"""


@pytest.fixture(scope="module")
def moody(tmp_path_factory):
    path = tmp_path_factory.mktemp("a folder") / "scheduler.py"  # the name must not shadow our package
    path.write_text(MOODY)
    policy = load_policy(f"{path}:choose")
    yield policy
    policy.close()


@pytest.mark.parametrize(
    ("airtime_us", "fault"),
    [
        (11, r"raised ValueError at scheduler\.py line 7: no idea"),
        (13, "ended its process, with exit code 7"),
        (14, "returned an impossible plan: .* 9 packets"),
    ],
)
def test_a_failure_is_named_and_the_next_problem_is_answered(moody, airtime_us, fault):
    with pytest.raises(InputError, match=rf"scheduler\.py:choose' {fault}"):
        solve(replace(CELL, airtime_us=airtime_us), moody)
    assert solve(CELL, moody).utility == 2 + 2 * 4


def test_a_hang_is_named_and_ended(moody, monkeypatch):
    solve(CELL, moody)
    before = set(psutil.Process().children())
    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"choose' gave no answer in 0\.1 s"):
        patch.setattr(moody, "_timeout_s", 0.1)
        solve(replace(CELL, airtime_us=12), moody)
    assert len(before - set(psutil.Process().children())) == 1
    assert solve(CELL, moody).utility == 2 + 2 * 4


@pytest.mark.parametrize(
    ("source", "function", "fault"),
    [
        (None, ":choose", "cannot be read"),
        (MOODY, "", "must name a file and a function"),
        (MOODY, ":chose", "did you mean 'choose'"),
        ("def choose(:", ":choose", "could not be loaded: it raised SyntaxError"),
    ],
)
def test_a_policy_that_cannot_be_loaded_is_refused(tmp_path, source, function, fault):
    if source:
        (tmp_path / "mine.py").write_text(source)
    with pytest.raises(InputError, match=fault):
        solve(CELL, f"{tmp_path / 'mine.py'}{function}")
