"""Who suffered, when and why: each figure against a count of our own from frames.csv."""

import json
import re
from collections import Counter
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercast.wire.results import Cause
from testbed.record.causes import IN_WORDS, CauseCounts
from testbed.report.page import write_report
from tests.driving import Results, run, scenario, several
from tests.report.reading import Page

NEW_FIELDS = ("freezes", "longest_freeze_s", "longest_freeze_frames", "why", "why_frozen", "frames_csv_also")


def freezes_in(frozen):
    return [len(list(frames)) for is_frozen, frames in groupby(frozen) if is_frozen]


def as_from_version_2(folder):
    text = (folder / "summary.json").read_text()
    older = json.loads(
        text, object_hook=lambda fields: {k: v for k, v in fields.items() if k not in NEW_FIELDS}
    )
    (folder / "summary.json").write_text(json.dumps(older | {"version": 2}))


@given(st.lists(st.lists(st.booleans(), min_size=12, max_size=12), min_size=1), st.sets(st.integers(1, 11)))
def test_a_freeze_is_one_however_the_groups_cut_it(frozen, cuts):
    counts = CauseCounts(0)
    for group in np.hsplit(np.array(frozen), sorted(cuts)):
        counts.add(group * np.uint8(Cause.LOST), group)
    assert counts.freezes.tolist() == [len(freezes_in(user)) for user in frozen]
    assert counts.longest_frames.tolist() == [max(freezes_in(user), default=0) for user in frozen]


def test_the_causes_and_freezes_are_those_of_frames_csv(eventful):
    results, page = Results(eventful), Page(eventful)
    rows, summary = results.rows("frames.csv"), results.summary
    why, frozen = (Counter(r["why"] for r in rows if r["why"] and r["layers"] <= most) for most in "90")
    assert (summary["why"], summary["why_frozen"]) == (why, frozen) and len(frozen) == 3
    assert {
        re.search(r"([a-z_]+)[A-Z]", row["Cause"])[1]: tuple(row.values())[1:3] for row in page.rows("Why")
    } == {name: (f"{100 * frames / len(rows):.2f}", str(frozen[name])) for name, frames in why.items()}
    freezes = {user: freezes_in(n == 0 for n in layers) for user, layers in results.by_user("layers").items()}
    every = [frames for own in freezes.values() for frames in own]
    assert f"Freezes|{len(every)}|Longest freeze|{max(every) / 10:.2f} s" in page.text
    assert page.points[0].startswith(f"{sum(every)} frames froze")
    assert all(f"{IN_WORDS[name]} ({frames})" in page.points[0] for name, frames in frozen.items())
    for row in page.rows("Users"):
        own = freezes[int(row["User"])]
        assert (row["Freezes"], row["Longest (s)"]) == (str(len(own)), f"{max(own) / 10:.2f}" if own else "")
    assert {IN_WORDS[name] for name in why} <= set(page.words_in("Why, over time"))


def test_an_older_folder_tells_the_same(eventful, copy):
    as_from_version_2(copy)
    write_report(copy)
    assert Page(copy).tables["Why"] == Page(eventful).tables["Why"]
    assert Page(copy).points == Page(eventful).points


def test_who_joins_or_leaves_within_a_group_is_not_blamed_for_its_mcs(tmp_path, film):
    users = [{"mcs": 4, "join_s": 0.9}, {"mcs": 4, "leave_s": 1.1}, {"mcs": 1}]
    results = run(tmp_path / "run", film, "--scenario", scenario(tmp_path, users=users), "--simulate")
    why = results.by_user("why", str)
    assert why[1][0] == why[2][-1] == "away" and "above_mcs" not in why[1] + why[2]
    assert not any(user["left_out_frames"] for user in results.summary["users"])


def test_events_are_listed_and_marked_and_the_setting_is_what_ran(tmp_path, film):
    events = [
        {"at_s": 0.4, "policy": "conventional"},
        {"at_s": 0.8, "airtime": 0.04},
        {"at_s": 2.5, "add": 2, "mcs": 3},
    ]
    events += [{"at_s": 3.5, "airtime": 0.5}, {"at_s": 9, "user": 1, "leave": True}]  # too late
    changes = {
        "cell": {"packet_loss": 0.01, "burst_packets": 3},
        "video": {"codec": "av1", "layers": "adaptive"},
    }
    run(
        tmp_path / "run",
        film,
        "--scenario",
        scenario(tmp_path, events=events, seconds=4, **changes),
        "--simulate",
    )
    page = Page(tmp_path / "run")
    assert page.tables["Events and live changes"][1:] == [
        ["1", "1.00", "the policy becomes conventional; the airtime becomes 4%"],
        ["2", "2.50", "users 7 to 8 join at MCS 3"],
    ]
    assert "Policy|conventional (75% of the run), optimal (25% of the run)|" in page.text
    assert "Airtime|4% (75% of the run), 2% (25% of the run)|" in page.text
    for title in ("PSNR over time", "Each user over time", "Why, over time", "Streams over time"):
        assert b"stroke-dasharray: 0.8" in page.images[title]
    said = [
        *page.words,
        *(words for title in page.images if b"<svg" in page.images[title] for words in page.words_in(title)),
    ]
    said = [words for words in said if not re.search(r"layercast|\.svg|\[cell\]", words)]
    assert not [words for words in said if re.search("layer|at random", words, re.IGNORECASE)]


@pytest.mark.parametrize("videos", [1, 2])
def test_a_crowds_sample_holds_its_worst_users(tmp_path, film, quick_film, videos, monkeypatch):
    users = [{"mcs": 4}, {"mcs": 1, "name": "edge"}, {"mcs": 2}, {"mcs": 4, "count": 1200}]
    lossy = {
        "cell": {"packet_loss": 0.01, "repair": 0.0, "airtime": 0.02 * videos},
        "scheduler": {"resend": False},
    }
    lossy |= {"users": users, "events": [{"at_s": 1, "add": 3, "mcs": 1}], "video": {"source": str(film)}}
    cell = several(tmp_path, film, quick_film, **lossy) if videos > 1 else scenario(tmp_path, **lossy)
    run(tmp_path / "sampled", "--scenario", cell, "--simulate")
    with monkeypatch.context() as patch:
        patch.setattr("testbed.report.page.write_report", lambda *_, **__: None)  # only its rows are read
        run(tmp_path / "all", "--scenario", cell, "--simulate", "--all-frames")
    for part in ("", "video-1", "video-2")[: 2 * videos - 1]:
        sampled, whole = Results(tmp_path / "sampled" / part), Results(tmp_path / "all" / part)
        summary, page = sampled.summary, Page(sampled.path)
        worst = sorted((u for u in summary["users"] if u["frames"]), key=lambda user: user["mean_psnr_db"])[
            :10
        ]
        kept = {*range(1, 1207, summary["frames_csv_every"]), *summary["frames_csv_also"]}
        assert {user["id"] for user in worst} <= kept and len(kept) < 260
        assert sampled.rows("frames.csv") == [r for r in whole.rows("frames.csv") if int(r["user"]) in kept]
        assert f"Worst user|{worst[0]['mean_psnr_db']:.2f} dB|user {worst[0]['id']}" in page.text
    assert (
        f"|Worst: user {worst[0]['id']}" in page.text
        and (sampled.path / "report.html").stat().st_size < 500_000
    )
    for title in ("Each user over time", "Why, for each user"):
        assert {str(user["id"]) for user in worst} <= set(page.words_in(title))

    as_from_version_2(sampled.path)  # as when it is killed just before its last summary
    write_report(sampled.path)
    assert (
        worst[0]["id"] in summary["frames_csv_also"]
        and "|Worst of the sample: user" in Page(sampled.path).text
    )
