"""Whole runs in a fading cell."""

import pytest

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


@pytest.mark.parametrize("layers", ["auto", "adaptive"])
def test_chosen_layers_leave_room_for_the_repair_that_fading_needs(tmp_path, film, layers):
    """The users at the edge lose about one packet in seven, even at MCS 1."""
    users = [{"count": 5, "snr_db": -1.0, "speed_kmh": 100}, {"count": 10, "snr_db": 25.0, "speed_kmh": 100}]

    def summary(repair):
        cell = CELL | {"airtime": 0.06, "repair": repair}
        path = scenario(tmp_path, cell=cell, users=users, video={"layers": layers})
        return run(tmp_path / "run", film, "--scenario", path, "--seconds", 4, "--simulate").summary

    protected = summary("auto")
    assert protected["frozen_share"] < 0.02 and summary(0.0)["frozen_share"] > 0.05
    assert not any(user["left_out_frames"] for user in protected["users"])
    assert protected["mean_psnr_db"] > protected["worst_psnr_db"] + 2
