"""Whole runs with `layers = "adaptive"`."""

import dataclasses
from fractions import Fraction

import pytest

from sources.encoding.stream import StreamReader
from testbed.live.pace import Pace
from testbed.preparation import prepare
from testbed.record.outcome import Health
from testbed.record.totals import Totals
from testbed.scenarios.file import load_scenario, with_value
from testbed.simulation import simulate
from tests.driving import layercast, run, scenario, undisturbed_run

ADAPTIVE = {"layers": "adaptive"}
LTE = {"profile": "lte", "airtime": 0.01}


def total_kbps(group):
    return sum(float(group[f"layer{number}_kbps"]) for number in range(1, int(group["layers"]) + 1))


@pytest.fixture(scope="module")
def stepped(tmp_path_factory, film, plots):
    """CQI 3, 12 and 3, for four groups each."""
    folder = tmp_path_factory.mktemp("stepped")
    events = [{"at_s": 4.0, "user": 1, "mcs": 12}, {"at_s": 8.0, "user": 1, "mcs": 3}]
    cell = scenario(folder, cell=LTE, video=ADAPTIVE, users=[{"mcs": 3}], events=events)
    return run(folder / "run", film, "--scenario", cell, "--seconds", 12, "--simulate")


def test_the_layers_follow_steps_and_a_fall_freezes_nothing(stepped):
    groups = stepped.rows("groups.csv")
    kbps, psnr_db = list(map(total_kbps, groups)), [float(group["mean_psnr_db"]) for group in groups]
    assert kbps[5] == kbps[3]  # it was chosen before the step
    assert kbps[7] > 9 * kbps[3] and psnr_db[7] > psnr_db[3] + 8
    assert kbps[11] == pytest.approx(kbps[3], rel=0.02)
    assert stepped.summary["frozen_share"] == 0


def test_a_spare_base_does_not_stand_in_for_the_floor(tmp_path, film):
    """After the cut at 1 s, the mean would gain if the worst user got only the spare."""
    users, cell = [{"mcs": 2}, {"mcs": 6, "count": 13}], {**LTE, "airtime": 0.1}
    events = [{"at_s": 0.0, "airtime": 0.06}, {"at_s": 1.0, "airtime": 0.053}]
    changes = {"video": {**ADAPTIVE, "floor_db": 2}, "events": events}
    cell = scenario(tmp_path, cell=cell, users=users, **changes)
    results = run(tmp_path / "run", film, "--scenario", cell, "--simulate")
    assert {group["layers"] for group in results.rows("groups.csv")} == {"3"}
    assert set(results.by_user("layers")[1]) == {2}
    again = run(tmp_path / "again", results.path / "stream.ivf", "--scenario", cell, "--simulate")
    assert again.tables() == results.tables()


def test_the_folder_holds_each_groups_ladder(stepped):
    stream = StreamReader(stepped.path / "stream.ivf")
    for row, span in zip(stepped.rows("groups.csv"), stream.spans, strict=True):
        written = [(row[f"layer{number}_kbps"], row[f"layer{number}_scale"]) for number in range(1, 6)]
        assert [(float(kbps), float(scale)) for kbps, scale in written if kbps] == [
            (layer.kbps, layer.scale) for layer in stream.group(*span).layers
        ]
    assert "layer 2" in (stepped.path / "plots" / "layers-over-time.svg").read_text("utf-8")


def test_its_stream_is_sent_again_as_it_was(tmp_path, stepped):
    cell = stepped.path / "scenario.toml"
    again = run(tmp_path / "again", stepped.path / "stream.ivf", "--scenario", cell, "--simulate")
    assert again.tables() == stepped.tables()
    assert again.rows("groups.csv") == stepped.rows("groups.csv")


def test_a_stream_that_is_encoded_once_says_that_it_takes_auto(tmp_path, film):
    cell, out = scenario(tmp_path, video=ADAPTIVE), tmp_path / "once.ivf"
    assert '"auto"' in layercast("encode", film, "--scenario", cell, "--seconds", 1, "--out", out).stderr
    assert StreamReader(out).info.layers != "adaptive"


def test_live_equals_simulated_where_users_move(tmp_path, film):
    rough = {**LTE, "airtime": 0.02, "packet_loss": 0.03, "shadowing_db": 6.0, "report_delay_ms": 200}
    users = [{"count": 5, "movement": "drive", "speed_kmh": 300}]
    events = [{"at_s": 0.5, "add": 2, "mcs": 7}, {"at_s": 1.0, "airtime": 0.04}]
    cell = scenario(tmp_path, cell=rough, video=ADAPTIVE, users=users, events=events)
    live = undisturbed_run(tmp_path / "live", film, "--scenario", cell, "--seconds", 5, "--receivers", 2)
    again = run(tmp_path / "again", "--scenario", live.path / "scenario.toml", "--simulate")
    assert again.tables() == live.tables()
    assert again.rows("groups.csv") == live.rows("groups.csv")
    assert len(set(map(total_kbps, live.rows("groups.csv")))) > 1


def test_only_a_wait_for_the_encoder_is_a_pause_and_its_warning_has_the_remedies(tmp_path, film):
    pace = Pace(Fraction(10))
    for period, (offset_s, starved) in enumerate(
        [(5.0, True), (5.1, True), (6.1, False), (7.6, True), (7.6, False)]
    ):
        if starved:
            pace.note_starved(0.0)
        pace.note_sent(period, offset_s + period / 10)
    setup = prepare(with_value(load_scenario(scenario(tmp_path, video=ADAPTIVE)), "video.source", str(film)))
    totals, (first, _) = Totals(setup.outline(), simulated=False), simulate(setup)
    totals.add(dataclasses.replace(first, health=Health(drift_ms=1500, paused_s=pace.paused_s)))
    [warning] = totals.summary().warnings
    assert warning.startswith("1.5 s went by in pauses")
    assert all(remedy in warning for remedy in ("video.height", 'effort = "fast"', 'layers = "auto"'))
