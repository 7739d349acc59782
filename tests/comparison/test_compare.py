from concurrent.futures import CancelledError

import numpy as np
import pytest

import testbed
from layercast import InputError
from scheduler.answering import Answerer, short_name
from sources.encoding import job
from testbed.cli import main
from testbed.comparison.choice import choose_schemes
from testbed.comparison.intervals import critical_t, estimate
from testbed.comparison.once import ComparisonRequest, compare_once
from testbed.comparison.schemes import Schemes
from testbed.record.terminal import Quiet
from testbed.scenarios.file import load_scenario
from tests.driving import SMALL, Results, command, files_in, layercast, run, scenario
from tests.imported import streams
from tests.report.reading import Page

RIVALS = ["single-layer", "simulcast", "single-layer-av1", "simulcast-av1"]
SCHEMES = [
    "optimal",
    *RIVALS,
    "fixed-slot",
    "greedy",
    "conventional",
    "opportunistic",
    "proportional-fair",
    "max-min",
    "fixed-slot-own-layers",
]
NOTHING = "from layercast import Plan\ndef choose(p): return Plan([[0] * len(p.slot_us) for _ in p.layers])"


def test_a_comparison_from_the_command_and_from_python(tmp_path, film, plots):
    cell, out = scenario(tmp_path, video={"layers": "auto"}), tmp_path / "out"
    printed = layercast("compare", film, "--scenario", cell, "--out", out).stdout
    rows = {row["scheme"]: row for row in Results(out).rows("compare.csv")}
    assert list(rows) == SCHEMES
    assert all(f"{float(row['mean_psnr_db']):.2f}" in printed for row in rows.values())

    for policy in ("optimal", "fixed-slot"):
        summary = run(tmp_path / "run", film, "--scenario", cell, "--simulate", "--policy", policy).summary
        for name in ("mean_psnr_db", "worst_psnr_db", "frozen_share", "airtime_share"):
            assert float(rows[policy][name]) == summary[name]
    assert all(float(row["airtime_share"]) <= 1 for row in rows.values())
    assert float(rows["opportunistic"]["frozen_share"]) > 0 == float(rows["simulcast"]["frozen_share"])

    assert list(rows["optimal"])[5:] == [
        "gain_db",
        "encoding",
        "gain_over_av1_db",
        "p5_psnr_db",
        "jain_index",
        "covered_psnr_db",
    ]
    users = Results(out).rows("compare-users.csv")
    for scheme, row in rows.items():
        means_db = np.array([float(user["mean_psnr_db"]) for user in users if user["scheme"] == scheme])
        assert float(row["p5_psnr_db"]) == pytest.approx(np.percentile(means_db, 5), abs=1e-4)
        assert float(row["jain_index"]) == pytest.approx(
            1 / (1 + means_db.var() / means_db.mean() ** 2), abs=1e-6
        )
        lead_db = float(row["mean_psnr_db"]) - float(rows["single-layer-av1"]["mean_psnr_db"])
        assert float(row["gain_over_av1_db"]) == pytest.approx(lead_db, abs=1e-4)
    assert (
        float(rows["simulcast-av1"]["gain_over_av1_db"]) > 0 > float(rows["single-layer"]["gain_over_av1_db"])
    )

    page = (out / "report.html").read_text(encoding="utf-8")
    assert "single-layer beats optimal on" in page and "single-layer beats optimal on" in printed
    best = max(rows.values(), key=lambda row: float(row["mean_psnr_db"]))
    assert (
        printed.startswith("For the best mean PSNR, send AV1 simulcast") and best["scheme"] == "simulcast-av1"
    )
    assert Page(out).points[:3] == printed.splitlines()[:3] and "optimal means VP9 layers" in printed
    assert f"opportunistic uses only {100 * float(rows['opportunistic']['airtime_share']):.1f}%" in printed
    fixed, fitted = rows["fixed-slot"], rows["fixed-slot-own-layers"]
    assert fitted["encoding"] != fixed["encoding"] == rows["optimal"]["encoding"]
    assert float(fitted["mean_psnr_db"]) > float(fixed["mean_psnr_db"])
    floors = [row for row in Results(out).rows("compare-floors.csv") if row["scheme"] == "optimal"]
    single_db = float(rows["single-layer"]["worst_psnr_db"])
    assert all(float(row["worst_psnr_db"]) >= single_db - float(row["floor_db"]) for row in floors)
    assert float(floors[0]["mean_psnr_db"]) < float(floors[-1]["mean_psnr_db"])

    from_python = testbed.compare(film, scenario=cell, jobs=1, quiet=True)
    assert [{key: str(value) for key, value in row.items()} for row in from_python] == list(rows.values())
    assert "--overwrite" in layercast("compare", film, "--scenario", cell, "--out", out, code=2).stderr

    before = files_in(out)
    (out / "report.html").unlink()
    assert main(["report", str(out)]) == 0 and files_in(out) == before
    (out / "points.jsonl").unlink()  # as from an earlier release
    tables = Page(out).tables
    assert main(["report", str(out)]) == 0 and Page(out).tables == tables


@pytest.mark.parametrize("layers", ["auto", "adaptive"])
def test_simulcast_is_what_a_run_with_that_codec_gives(film, layers):
    cell = SMALL | {"video": {"layers": layers}}
    rows = {row["scheme"]: row for row in testbed.compare(film, scenario=cell, quiet=True)}
    for scheme, codec in (("simulcast", "vp9-simulcast"), ("simulcast-av1", "av1")):
        summary = testbed.run(film, scenario=cell | {"video": {"layers": layers, "codec": codec}}).summary
        for name in ("mean_psnr_db", "worst_psnr_db", "airtime_share", "p5_psnr_db", "jain_index"):
            assert rows[scheme][name] == summary[name]


def test_with_adaptive_layers_the_rivals_adapt_too(film):
    """The airtime grows fourfold, which one rate for the whole run cannot use."""
    cell = SMALL | {"seconds": 6, "events": [{"at_s": 1, "airtime": 0.08}]}
    means_db = {}
    for layers in (SMALL["video"]["layers"], "adaptive"):
        schemes = Schemes(load_scenario(cell | {"video": {"source": str(film), "layers": layers}}))
        single = schemes.result("single-layer")
        assert single.frozen_share == 0 and single.worst_psnr_db == pytest.approx(single.mean_psnr_db)
        means_db[layers == "adaptive"] = single.mean_psnr_db
    assert means_db[True] > means_db[False] + 1


def test_a_comparison_shows_its_table_first_and_keeps_it_if_it_is_then_stopped(tmp_path, film, monkeypatch):
    def stop(_):
        assert shown == [SCHEMES]
        raise KeyboardInterrupt

    shown, out = [], tmp_path / "o"
    monkeypatch.setattr(Schemes, "floors", stop)
    request = ComparisonRequest(load_scenario(SMALL | {"video": {"source": str(film)}}), (), True, out, False)
    with pytest.raises(KeyboardInterrupt):
        compare_once(request, Quiet(), lambda so_far: shown.append(so_far.settings[0].schemes))
    (out / "report.html").unlink()
    assert main(["report", str(out)]) == 0
    assert (
        "was stopped" in Page(out).points[0]
        and [row["scheme"] for row in Page(out).rows("Schemes")] == SCHEMES
    )


def test_a_stop_reaches_a_scheme_within_one_period(film, monkeypatch):
    def answer(self, question):
        asked.append(question.period)
        schemes._threads._stopped = True
        return answer_as_usual(self, question)

    asked, answer_as_usual = [], Answerer.answer
    schemes = Schemes(
        load_scenario(SMALL | {"video": {"source": str(film), "group_frames": 10}}), ["optimal"]
    )
    monkeypatch.setattr(Answerer, "answer", answer)
    with pytest.raises(CancelledError):
        schemes.result("optimal")
    assert set(asked) == {0}


@pytest.mark.parametrize("layers", ["auto", [{"kbps": 5}]])
def test_a_page_names_the_codec_that_was_sent_and_says_if_its_rates_were_given(tmp_path, film, layers):
    cell, out = SMALL | {"video": {"layers": layers, "codec": "av1"}}, tmp_path / "out"
    testbed.compare(film, scenario=cell, seconds=1, schemes="optimal,single-layer", out=out, quiet=True)
    pages = [Page(out)]
    (
        out / "points.jsonl"
    ).unlink()  # as from an earlier release, where a stream or a varied key set the codec
    (out / "scenario.toml").write_text((out / "scenario.toml").read_text().replace('"av1"', '"vp9"'))
    assert main(["report", str(out)]) == 0
    for page in (*pages, Page(out)):
        assert "Here optimal means AV1 simulcast" in page.text
        assert ("The terms are not equal" in page.text) == (layers != "auto")


def test_named_schemes_do_no_work_for_the_others(tmp_path, film, monkeypatch):
    cell = SMALL | {"video": {"layers": "auto"}}
    expected = testbed.compare(film, scenario=cell, schemes="optimal,single-layer-av1", quiet=True)[1]
    monkeypatch.setenv("LAYERCAST_CACHE", str(tmp_path))
    monkeypatch.delitem(job.ENCODERS, "vp9")
    cell |= {"scheduler": {"policy": str(tmp_path / "broken.py:choose")}}
    (tmp_path / "broken.py").write_text("1 / 0")
    assert testbed.compare(film, scenario=cell, schemes="single-layer-av1", quiet=True) == [expected]


@pytest.mark.parametrize(
    ("policies", "schemes", "ran"),
    [
        ([], "greedy,a.py:choose", ["greedy", "a.py:choose"]),
        (["a.py:choose", "b.py:choose"], "b.py:choose", ["b.py:choose"]),
        (["a.py:choose"], "Greedy", ["greedy", "a.py:choose"]),
    ],
)
def test_own_policies_can_be_named(tmp_path, monkeypatch, policies, schemes, ran):
    monkeypatch.chdir(tmp_path)
    for name in ("a.py", "b.py"):
        (tmp_path / name).write_text(NOTHING)
    assert list(map(short_name, choose_schemes(load_scenario(SMALL), policies, schemes.split(",")))) == ran


def test_changes_of_policy_are_not_left_out_in_silence(tmp_path, film, capsys):
    cell = SMALL | {"events": [{"at_s": 1, "policy": "greedy"}]}
    for name, experiment in (("once", testbed.compare), ("swept", testbed.sweep)):
        experiment(film, scenario=cell, schemes="optimal", out=tmp_path / name)
        said = "change of policy, to greedy at 1 s, is left out"
        assert said in capsys.readouterr().err and said in Page(tmp_path / name).points[0]


def test_the_rivals_of_a_stored_stream_play_only_its_frames(tmp_path, film):
    cell, stream = scenario(tmp_path), tmp_path / "half.ivf"
    assert command("encode", film, "--scenario", cell, "--seconds", 1, "--out", stream) == 0
    assert testbed.compare(stream, scenario=cell, quiet=True) == testbed.compare(
        film, scenario=cell, seconds=1, quiet=True
    )


def test_a_users_policy_joins_in(tmp_path, film):
    (tmp_path / "idle.py").write_text(NOTHING)
    rows = testbed.compare(film, scenario=scenario(tmp_path), policies=[f"{tmp_path}/idle.py:choose"])
    assert (rows[-1]["scheme"], rows[-1]["frozen_share"]) == ("idle.py:choose", 1)


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ({"cell.airtim": [0.1]}, "airtime"),
        ({"cell.airtime": [0.1, 7]}, "cell.airtime = 7"),
        ({"cell.airtime": [0.1, "0.10"]}, "are the same"),
        ({"cell.airtime": 0.1}, "a list of values"),
        ({"seed": [1, 2]}, "--seeds"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_starts(tmp_path, film, vary, cause):
    with pytest.raises(InputError, match=cause):
        testbed.sweep(film, vary=vary, out=tmp_path / "out", quiet=True)
    assert not (tmp_path / "out").exists()


def test_intervals_follow_the_table_of_students_t():
    table = {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776, 9: 2.262, 30: 2.042, 1000: 1.962}
    assert {freedom: round(critical_t(freedom), 3) for freedom in table} == table
    assert estimate([1, 2, 3]) == (2, pytest.approx(4.303 / 3**0.5, abs=1e-3))
    assert estimate([5]) == (5, None)


def test_an_imported_stream_meets_rivals_that_are_encoded_from_its_reference(tmp_path):
    stream = streams.write_stream(tmp_path, "L3T1")
    reference = streams.write_y4m(tmp_path / "longer.y4m", streams.film(streams.FRAMES + 7))
    exact = streams.write_y4m(tmp_path / "exact.y4m", streams.film())
    cell = SMALL | {"cell": SMALL["cell"] | {"airtime": 0.1}}
    rows = testbed.compare(stream, reference=reference, scenario=cell, quiet=True)
    summary = testbed.run(stream, scenario=cell | {"video": {"reference": str(reference)}}).summary
    assert rows[0]["mean_psnr_db"] == summary["mean_psnr_db"]
    video = {"layers": "auto", "group_frames": round(summary["playout_delay_s"] * summary["fps"])}
    assert rows[1:5] == testbed.compare(exact, scenario=cell | {"video": video}, quiet=True)[1:5]
    swept = testbed.sweep(stream, reference=reference, scenario=cell, quiet=True)
    assert [{key: row[key] for key in rows[0]} for row in swept] == rows
