import shutil

import pytest

from testbed.cli import main
from tests.driving import scenario

NAMES = ("<script>alert(1)</script>", "=1+1 $x^$")


@pytest.fixture(scope="session")
def eventful(tmp_path_factory, film):
    """A looping run with freezes across groups, layer switches, a latecomer and a leaver."""
    folder = tmp_path_factory.mktemp("eventful")
    users = [
        {"mcs": 1, "name": NAMES[0]},
        {"mcs": 2, "name": NAMES[1]},
        {"mcs": 4, "count": 3},
        {"mcs": 4, "join_s": 0.5, "leave_s": 2.3},
    ]
    events = [{"at_s": 1.0, "user": 2, "mcs": 0}, {"at_s": 2.0, "user": 2, "mcs": 4}]
    lossy = {"cell": {"packet_loss": 0.02, "repair": 0}, "scheduler": {"resend": False}}
    cell = scenario(folder, **lossy, users=users, events=events, seed=3)
    flags = ["--scenario", cell, "--seconds", 3, "--simulate", "--save-video", "--metrics", "ssim,vmaf"]
    assert main(["run", *map(str, [film, *flags, "--out", folder / "run"])]) == 0
    return folder / "run"


@pytest.fixture
def copy(eventful, tmp_path):
    """The same folder, moved, and without its report."""
    made = shutil.ignore_patterns("*.y4m", "report.html", "plots", "metrics.csv")
    return shutil.copytree(eventful, tmp_path / "moved" / "far", ignore=made)
