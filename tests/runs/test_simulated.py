"""Whole runs in virtual time."""

import json

import pytest

import testbed
from layercast.codec.decoder import LayerDecoder
from receivers.scoring import Scorer
from testbed.cli import main
from tests.driving import GROUP, SMALL, Results, scenario


@pytest.fixture
def simulate(tmp_path, film):
    def go(*arguments, out="run", source=film, file=None, **changes):
        file = file or scenario(tmp_path, **changes)
        words = [
            "run",
            *([source] if source else []),
            "--scenario",
            file,
            "--simulate",
            "--out",
            tmp_path / out,
        ]
        assert main(list(map(str, [*words, *arguments]))) == 0
        return Results(tmp_path / out)

    return go


def test_a_runs_scenario_repeats_it_and_another_seed_does_not(simulate):
    lossy = {"cell": {"packet_loss": 0.05, "repair": 0.0}, "scheduler": {"resend": False}}
    first = simulate("--seed", 5, "--seconds", 3, "--policy", "greedy", **lossy)
    assert simulate(out="again", source=None, file=first.path / "scenario.toml").tables() == first.tables()
    assert simulate("--seed", 6, out="other", file=first.path / "scenario.toml").tables() != first.tables()


def test_an_encoded_stream_plays_like_its_video(simulate, tmp_path, film):
    stream = tmp_path / "new folder" / "film.ivf"
    assert main(["encode", str(film), "--scenario", str(scenario(tmp_path)), "--out", str(stream)]) == 0
    plain = simulate("--seconds", 3)
    assert simulate("--seconds", 3, out="ivf", source=stream).tables() == plain.tables()


def test_overwrite_replaces_results_and_keeps_other_files(simulate):
    first = simulate("--save-video")
    (first.path / "notes.txt").write_text("mine")
    assert simulate("--overwrite", "--seconds", 1).summary["frames"] == 10
    assert (first.path / "notes.txt").exists() and not (first.path / "user-1.y4m").exists()


def test_every_policy_runs_and_none_beats_optimal(simulate):
    policies = ("optimal", "ilp", "fixed-slot", "greedy", "conventional", "opportunistic")
    means_db = {
        name: simulate("--policy", name, "--seconds", 1, out=name).summary["mean_psnr_db"]
        for name in policies
    }
    assert means_db["ilp"] == pytest.approx(means_db["optimal"], abs=0.01)
    assert max(means_db.values()) <= means_db["optimal"] + 0.01
    assert means_db["conventional"] < means_db["optimal"] - 1


def test_one_frame_in_a_group_is_the_published_model(simulate):
    layers = [{"kbps": 30, "scale": 0.5}, {"kbps": 120}]
    results = simulate(cell={"airtime": 0.04}, video={"group_frames": 1, "layers": layers})
    assert len(results.rows("groups.csv")) == 20
    assert results.summary["frozen_share"] == 0


def test_one_who_leaves_coverage_freezes_alone_and_comes_back_like_a_latecomer(simulate):
    users = [{"mcs": 1}, {"mcs": 2}, {"mcs": 4, "count": 4}]
    calm = simulate("--seconds", 6, out="calm", users=users).by_user("psnr_y_db", float)
    events = [{"at_s": 1.3, "user": 2, "mcs": 0}, {"at_s": 3.4, "user": 2, "mcs": 2}]
    results = simulate("--seconds", 6, users=users, events=events)
    layers, psnr_db = results.by_user("layers"), results.by_user("psnr_y_db", float)
    assert not any(layers[2][20:30]) and psnr_db[2][34 + 2 * GROUP :] == calm[2][34 + 2 * GROUP :]
    assert all(all(layers[user]) for user in (1, 3, 4, 5, 6))
    assert sum(sum(psnr_db[user]) - sum(calm[user]) for user in (1, 3, 4, 5, 6)) >= 0

    late = simulate("--seconds", 5, out="late", users=[*users, {"mcs": 4, "join_s": 1.4}]).by_user("layers")
    assert len(late[7]) == 50 - 14
    assert late[7][2 * GROUP :] == late[6][14 + 2 * GROUP :]


def test_an_old_report_makes_the_scheduler_wrong(simulate):
    drop = {"users": [{"mcs": 4}], "events": [{"at_s": 1.0, "user": 1, "mcs": 1}]}
    assert simulate(out="fresh", **drop).summary["frozen_share"] == 0
    stale = {"cell": {"report_delay_ms": 300}, **drop}
    assert simulate(out="stale", scheduler={"resend": False}, **stale).summary["frozen_share"] == 0.5
    assert simulate(out="resent", **stale).summary["frozen_share"] == 0


def test_repair_packets_save_a_lossy_cell(simulate):
    def frozen_share(repair, resend):
        cell, out = {"packet_loss": 0.05, "airtime": 0.03, "repair": repair}, f"{repair}-{resend}"
        return simulate("--seconds", 10, out=out, cell=cell, scheduler={"resend": resend}).summary[
            "frozen_share"
        ]

    assert frozen_share("auto", resend=False) < 0.01 and frozen_share(0.0, resend=True) < 0.01
    assert frozen_share(0.0, resend=False) > 0.1


def test_who_is_left_out_or_under_the_floor_is_reported(simulate, capsys):
    summary = simulate(cell={"airtime": 0.005}, scheduler={"min_layers": 2}).summary
    assert [user["left_out_frames"] for user in summary["users"]] == [20, 0, 0, 0, 0, 0]
    said = capsys.readouterr().err
    assert "note: 20 frames froze (16.67%), for user 1. The freeze lasted 2.00 s" in said
    assert "minimum was not always met for users 1, 2" in said and "warning" not in said


def test_floors_weights_and_whole_layers_reach_the_scheduler(simulate):
    cell, crowd = {"airtime": 0.025}, {"mcs": 4, "count": 100}

    def edge_db(out, weight=1, **rules):
        users = [{"mcs": 1, "weight": weight}, crowd]
        results = simulate("--seconds", 1, out=out, cell=cell, users=users, scheduler=rules)
        return results.summary["worst_psnr_db"]

    plain_db, heavy_db = edge_db("plain"), edge_db("heavy", weight=1000)
    assert plain_db < heavy_db
    assert edge_db("whole", weight=1000, whole_layers=True) < heavy_db
    floor_db = (plain_db + heavy_db) / 2
    assert edge_db("floor", min_psnr_db=floor_db) >= floor_db


def test_scores_are_the_same_whether_or_not_every_picture_is_decoded_again(simulate, monkeypatch):
    lossy = {"cell": {"packet_loss": 0.08, "repair": 0.0}, "scheduler": {"resend": False}}
    for codec in ("vp9", "av1"):
        recalled = simulate("--seconds", 4, out=codec, video={"codec": codec}, **lossy)
        with monkeypatch.context() as patch:
            patch.setattr(Scorer, "score", lambda *given, score=Scorer.score: score(*given[:5]))
            decoded = simulate("--seconds", 4, out=f"{codec}-decoded", video={"codec": codec}, **lossy)
        assert recalled.tables() == decoded.tables() and 0.05 < decoded.summary["frozen_share"] < 0.9


def test_a_second_simulation_decodes_nothing_where_nobody_freezes(film, monkeypatch):
    first = testbed.run(film, scenario=SMALL)
    monkeypatch.delattr(LayerDecoder, "decode_frame")
    assert testbed.run(film, scenario=SMALL, seed=2).frames == first.frames


def test_a_streams_own_scores_are_not_taken_on_trust(simulate, tmp_path, film):
    stream, gains = tmp_path / "film.ivf", tmp_path / "film.gains.jsonl"
    assert main(["encode", str(film), "--scenario", str(scenario(tmp_path)), "--out", str(stream)]) == 0
    lines = [json.loads(line) for line in gains.read_text().splitlines()]
    for line in (line for line in lines if "psnr_db" in line):
        line["psnr_db"][1] = [db + 5 for db in line["psnr_db"][1]]
    gains.write_text("".join(json.dumps(line) + "\n" for line in lines))
    flattered, plain = simulate(out="ivf", source=stream), simulate()
    assert flattered.by_user("psnr_y_db", float)[6] == plain.by_user("psnr_y_db", float)[6]


def test_names_stay_text_and_place_no_file(simulate, tmp_path):
    results = simulate("--save-video", users=[{"mcs": 4, "name": name} for name in ("=1+1", "../x", 'a,"b')])
    assert [row["name"] for row in results.rows("users.csv")] == ["'=1+1", "../x", 'a,"b']
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cell.toml", "run"]
