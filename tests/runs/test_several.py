"""Several videos in one cell, simulated."""

from collections import defaultdict
from fractions import Fraction
from itertools import cycle

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import testbed
from layercast import InputError
from sources.groups.source import Source
from sources.outline import Status
from sources.video.clip import open_clip
from sources.video.converting.resampling import resampled
from testbed.cli import main
from testbed.scenarios.file import load_scenario, with_value
from tests.driving import SMALL, Results, layercast, run, scenario, several

LOSSY = {"airtime": 0.04, "packet_loss": 0.05, "radius_m": 900, "shadowing_db": 6, "report_delay_ms": 100}


def shares(results):
    return {video["name"]: video["share"] for video in results.summary["videos"]}


@pytest.fixture(scope="module")
def played(tmp_path_factory, film, quick_film, plots):
    """Their groups, sizes and rates differ; the second ends first, and user 3 changes channel."""
    folder = tmp_path_factory.mktemp("several")
    cell = several(folder, film, quick_film, events=[{"at_s": 0.5, "user": 3, "video": "b"}])
    return run(folder / "run", "--scenario", cell, "--simulate", "--metrics", "ssim")


def test_users_are_dealt_out_and_change_channel(played):
    watched = defaultdict(list)
    for row in played.rows("frames.csv"):
        watched[int(row["user"])].append((int(row["frame"]), row["video"]))
    assert sorted(watched[1]) == [(frame, "1") for frame in range(20)]
    assert sorted(watched[2]) == [(frame, "2") for frame in range(15)]
    assert sorted(watched[3]) == [(frame, "1" if frame < 5 else "2") for frame in range(15)]
    assert [row["video"] for row in played.rows("users.csv")] == list("abbbab")


def test_the_summary_adds_up_from_the_frames(played):
    rows, summary = played.rows("frames.csv"), played.summary
    assert summary["mean_psnr_db"] == pytest.approx(np.mean([float(r["psnr_y_db"]) for r in rows]), abs=2e-4)
    for number, video in enumerate(summary["videos"], 1):
        own = Results(played.path / f"video-{number}")
        assert [row | {"video": str(number)} for row in own.rows("frames.csv")] == [
            r for r in rows if r["video"] == str(number)
        ]
        assert video["mean_psnr_db"] == own.summary["mean_psnr_db"]
        assert len(own.rows("metrics.csv")) == len(own.rows("frames.csv"))  # each replays to its PSNR
    assert sum(shares(played).values()) == pytest.approx(1) and summary["videos"][1]["own_fps"] == 12


def test_the_video_that_goes_on_gets_all_the_airtime(played):
    late = [row for row in played.rows("slots.csv") if int(row["period"]) >= 15]
    assert {row["video"] for row in late} == {"1"}
    budgets_us = [float(row["budget_us"]) for row in played.rows("groups.csv")]
    assert sum(budgets_us) == pytest.approx(20 * 0.04 * 1e5)


def test_the_report_shows_each_video_and_the_folder_repeats(played, tmp_path):
    page = (played.path / "report.html").read_text()
    assert all(f"{video['mean_psnr_db']:.2f}" in page for video in played.summary["videos"])
    assert 'href="video-2/report.html"' in page and "from 12 fps" in page
    assert "There are no stills" not in (played.path / "video-2/report.html").read_text()
    assert (
        run(tmp_path, "--scenario", played.path / "scenario.toml", "--simulate").tables() == played.tables()
    )


def test_extract_finds_the_video_of_a_user(played, tmp_path, capsys):
    def extract(*arguments):
        return main(
            ["extract", str(played.path), *arguments, "--out", str(tmp_path / "x.mkv"), "--overwrite"]
        )

    assert extract("--user", "2") == 0
    with av.open(tmp_path / "x.mkv") as video:
        assert [frame.height for frame in video.decode(video=0)] == [64] * 15
    assert extract("--user", "3") == 2 and "choose one with --video: a, b" in capsys.readouterr().err
    assert extract("--user", "3", "--video", "a") == 0


@pytest.mark.parametrize("share", ["optimal", "max-min", "audience", "equal"])
@pytest.mark.parametrize("policy", ["optimal", "fixed-slot", "max-min"])
def test_the_videos_never_overlap_nor_exceed_the_airtime(tmp_path, film, quick_film, share, policy):
    events = [{"at_s": 1.0, "airtime": 0.02}, {"at_s": 0.7, "user": 1, "video": "b"}]
    users, rules = [{"count": 9, "movement": "drive"}], {"share": share, "policy": policy}
    cell = several(
        tmp_path, film, quick_film, seconds=3, cell=LOSSY, scheduler=rules, users=users, events=events
    )
    slots, used_us, free_us = testbed.run(scenario=cell).slots, 0.0, 0.0
    for slot in sorted(slots, key=lambda slot: (slot["period"], slot["start_us"])):
        start_us, used_us = 1e5 * slot["period"] + slot["start_us"], used_us + slot["airtime_us"]
        assert (
            start_us >= free_us - 1e-3
            and used_us <= 2000 * (slot["period"] + 1 + min(10, slot["period"] + 1)) + 1e-3
        )
        free_us = start_us + slot["airtime_us"]
    assert used_us > 0.7 * 80_000 and any(slot["resent"] for slot in slots)


def test_the_rules_divide_as_they_say(tmp_path, film):
    users = [{"mcs": 1, "video": "a"}, {"mcs": 1, "count": 5, "video": "b"}]
    videos = [{"name": name, "source": str(film)} for name in "abc"]
    runs = {
        share: run(
            tmp_path / share,
            "--simulate",
            "--scenario",
            scenario(
                tmp_path,
                cell={"airtime": 0.03},
                video={"layers": "auto"},
                videos=videos,
                users=users,
                scheduler={"share": share},
            ),
        )
        for share in ("equal", "audience", "optimal", "max-min")
    }
    assert shares(runs["equal"]) == {"a": 0.5, "b": 0.5, "c": 0}
    assert shares(runs["audience"]) == pytest.approx({"a": 1 / 6, "b": 5 / 6, "c": 0}, abs=1e-6)
    assert shares(runs["max-min"]) == pytest.approx({"a": 0.5, "b": 0.5, "c": 0}, abs=0.04)
    means_db = {share: results.summary["mean_psnr_db"] for share, results in runs.items()}
    assert means_db["optimal"] > max(means_db["equal"] + 0.5, means_db["audience"] - 0.2)  # a packet
    assert all("3" not in {row["video"] for row in each.rows("slots.csv")} for each in runs.values())


def test_adaptive_layers_follow_the_audience(tmp_path, film):
    users = [
        {"mcs": 2, "video": "a"},
        {"mcs": 2, "video": "b"},
        {"mcs": 2, "count": 20, "video": "b", "join_s": 1.0},
    ]
    cell = several(tmp_path, film, film, seconds=6, video={"layers": "adaptive"}, users=users)
    results = run(tmp_path / "run", "--scenario", cell, "--simulate")
    first, *_, last = (
        sum(float(row[f"layer{n}_kbps"] or 0) for n in range(1, 6))
        for row in Results(results.path / "video-1").rows("groups.csv")
    )
    assert last < first / 3 and not results.summary["videos"][0]["frozen_share"]
    assert (
        run(tmp_path / "again", "--scenario", results.path / "scenario.toml", "--simulate").tables()
        == results.tables()
    )


def test_videos_on_the_command_line_are_named_after_their_files(tmp_path, film, quick_film):
    done = layercast(
        "run",
        film,
        quick_film,
        "--scenario",
        scenario(tmp_path, cell={"airtime": 0.06}),
        film,
        "--simulate",
        "--out",
        tmp_path / "run",
    )
    assert list(shares(Results(tmp_path / "run"))) == ["film", "quick", "film 2"]
    assert (
        "quick: Video converted: 12 fps to the first video's 10" in done.stderr
        and "film 2: 2 users" in done.stdout
    )


def test_a_stored_stream_mixes_with_a_file_at_its_rate(played, tmp_path, film, quick_film):
    stream, cell = played.path / "video-2/stream.ivf", SMALL | {"cell": SMALL["cell"] | {"airtime": 0.05}}
    assert [video["frames"] for video in testbed.run([film, stream], scenario=cell).summary["videos"]] == [
        20,
        15,
    ]
    with pytest.raises(
        InputError, match=r"stream: .* is a stream of 10 fps, which cannot be played at .* 12"
    ):
        testbed.run([quick_film, stream], scenario=cell)


def test_a_change_of_the_defaults_reaches_the_videos_that_have_no_other(tmp_path, film, quick_film):
    changed = with_value(load_scenario(several(tmp_path, film, quick_film)), "video.group_frames", 5)
    assert [video.group_frames for video in changed.videos] == [5, 7]


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        (
            {"users": [{"mcs": 1, "video": "aa"}]},
            r"line \d+: users.1.video: no video is called 'aa'; did you mean 'a'",
        ),
        ({"events": [{"at_s": 1.0, "user": 1, "video": "c"}]}, "events.1.video: no video is called 'c'"),
        ({"users": [{"mcs": 1, "video": 2}]}, "users.1.video: must be text in quotes"),
        ({"videos": [{"name": "a"}, {"name": "a"}]}, "videos.2.name: two videos are called 'a'"),
        ({"videos": [{"name": "a"}, {}]}, "videos.2.name: each of several videos needs a name"),
        ({"videos": [{"name": str(n)} for n in range(17)]}, "at most 16 videos"),
        (
            {"videos": [{"name": name, "source": "-"} for name in "ab"]},
            "two videos cannot both come from standard input",
        ),
        (
            {"videos": [{"name": "a"}, {"name": "b", "source": "rtsp://127.0.0.1:9/x"}]},
            "b: .* only if it is given as VIDEO",
        ),
        ({"videos": [{"name": "a"}, {"name": "b", "heigth": 9}]}, "videos.2.heigth: .* 'height'"),
        (
            {"cell": {"airtime": 0.001}},
            r"the base layers cannot all fit: .* for a, .* for b\), and cell.airtime is 0.001",
        ),
        (
            {"cell": {"airtime": 0.001}, "scheduler": {"share": "equal"}},
            "a: the base layer is too large .* its share is 0.0005",
        ),
        ({"scheduler": {"share": "fair"}}, 'must be "optimal", "max-min"'),
    ],
)
def test_a_fault_is_named(tmp_path, film, quick_film, changes, fault):
    with pytest.raises(InputError, match=fault):
        testbed.run(scenario=several(tmp_path, film, quick_film, **changes))


@given(st.fractions(1, 60), st.fractions(1, 60), st.integers(0, 50))
def test_each_frame_of_a_converted_video_shows_the_latest_picture(own_fps, fps, first):
    start = int(first * own_fps / fps)
    shown = list(resampled(range(start, start + 30), own_fps, fps, first))
    assert shown == [int(frame * own_fps / fps) for frame in range(first, first + len(shown))]
    assert int((first + len(shown)) * own_fps / fps) >= start + 30


def test_seeking_in_a_converted_video_finds_the_same_pictures(quick_film):
    clip = open_clip(str(quick_film), height=64, fps=Fraction(25))
    np.testing.assert_array_equal(clip.seek(13, 9), list(clip.pictures())[13:22])


@pytest.mark.parametrize("group_frames", [10, 7])
def test_progress_is_of_the_whole_cell(tmp_path, film, capsys, group_frames):
    videos = [{"name": "a", "source": str(film)}, {"name": "b", "source": str(film)}]
    videos[1]["group_frames"] = group_frames
    results = run(tmp_path / "run", "--scenario", scenario(tmp_path, seconds=2, videos=videos), "--simulate")
    ends = {"1": 10, "2": group_frames}
    rows = [row for row in results.rows("frames.csv") if int(row["frame"]) < ends[row["video"]]]
    said = capsys.readouterr().err.splitlines()
    first = next(line for line in said if " s: mean " in line)
    assert first.startswith(f"1.0 s: mean {np.mean([float(row['psnr_y_db']) for row in rows]):.2f} dB")
    assert {line.partition(": ")[0] for line in said if "reading the run" in line} == {"a", "b"}


def test_a_late_source_counts_only_for_its_own_video(tmp_path, film, monkeypatch):
    statuses = cycle([Status(), Status(repeated_frames=3, dropped_frames=2)])
    monkeypatch.setattr(Source, "status", lambda _: next(statuses))
    testbed.run(scenario=several(tmp_path, film, film, seconds=1), out=(out := tmp_path / "run"))
    summaries = [Results(folder).summary for folder in (out, out / "video-1", out / "video-2")]
    counts = [(s["repeated_source_frames"], s["lost_source_frames"], len(s["warnings"])) for s in summaries]
    assert counts == [(3, 2, 2), (0, 0, 0), (3, 2, 2)]
