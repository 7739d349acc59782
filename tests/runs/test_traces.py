"""Logs through the commands: inspect, and runs whose users follow positions."""

import csv
import json
import os

import pytest

from layercast.errors import InputError
from testbed.inspection.log import describe_log, is_log
from tests.driving import layercast, scenario

TWO_USERS = "time,user,cqi\n0,a,15\n0,b,3\n1000,a,3\n1000,b,3\n"


def test_inspect_says_what_was_understood_with_ranges_and_a_plot(tmp_path):
    (tmp_path / "two.csv").write_text(TWO_USERS)
    utf8 = {"encoding": "utf-8", "env": {**os.environ, "PYTHONIOENCODING": "utf-8"}}
    lines = layercast("inspect", tmp_path / "two.csv", **utf8).stdout.splitlines()
    assert lines[0].endswith("a log of 2 s, in profile lte (--scenario gives another cell)")
    assert "2 users by column 'user'" in lines[1]
    assert lines[-6:-2] == [
        "a     3 to 15  3 to 15  " + "█" * 24,
        " " * 24 + "█" * 24 + "▁" * 24,
        "b     3        3",
        " " * 24 + "▁" * 48,
    ]
    assert lines[-1].startswith("warning: column 'time' has no unit")
    narrow = {"env": {**os.environ, "PYTHONIOENCODING": "ascii"}}
    settled = layercast("inspect", tmp_path / "two.csv", "--set", "time_unit=s", **narrow).stdout
    assert "a log of 2,000 s" in settled
    assert "warning" not in settled


def test_inspect_takes_the_cell_and_the_keys_from_a_scenario(tmp_path):
    (tmp_path / "ways.csv").write_text(
        "t,id,e,n\n" + "".join(f"{t},{n},{90 * t},{n}\n" for t in (0, 1) for n in range(25))
    )
    users = [{"mcs": 1}, {"trace": "ways.csv", "position_columns": ["e", "n"], "mast": [0, 0]}]
    lines = describe_log(str(tmp_path / "ways.csv"), str(scenario(tmp_path, users=users)), [])
    assert lines[0].endswith("in profile wimax")
    assert any(line.startswith("5 more  20 to 93 ") for line in lines)
    assert lines[-1] == "  M" + "·" * 60
    with pytest.raises(InputError, match=r"^mast: must be \[x, y\]"):
        describe_log(str(tmp_path / "ways.csv"), None, ["mast=3"])


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.csv", TWO_USERS.encode("utf-16"), True),
        ("a.pcap", b"\xd4\xc3\xb2\xa1\x02\x00", True),  # which the logs' reader names
        ("a.y4m", b"YUV4MPEG2 W2 H2\nFRAME\naaaaaa", False),
        ("grey_2x2.yuv", b"\x80" * 6, False),
        ("a.m3u8", b"#EXTM3U\n", False),
        ("a.264", b"\0\0\0\x01\x67\x42", False),
    ],
)
def test_inspect_tells_logs_from_videos(tmp_path, name, content, expected):
    (tmp_path / name).write_bytes(content)
    assert is_log(str(tmp_path / name)) == expected


def test_a_run_follows_positions_and_keeps_their_doubts(tmp_path, film):
    rows = [(0, "near", 10), (1000, "near", 20), (2000, "near", 30), (1000, "far", 9000), (2000, "far", 9010)]
    (tmp_path / "cars.csv").write_text(
        "time,id,x,y\n" + "".join(f"{t},{name},{x},0\n" for t, name, x in rows)
    )
    cell = scenario(tmp_path, users=[{"trace": "cars.csv", "mast": [0, 0]}])
    done = layercast("run", film, "--scenario", cell, "--simulate", "--out", tmp_path / "run")
    (warning,) = json.loads((tmp_path / "run" / "summary.json").read_text())["warnings"]
    assert warning.startswith("cars.csv: column 'time' has no unit and steps by 1000")
    assert f"warning: {warning}" in done.stderr
    frames = list(csv.DictReader((tmp_path / "run" / "frames.csv").read_text().splitlines()))
    far, near = ([row for row in frames if row["user"] == user] for user in "12")
    assert [row["mcs"] for row in near] == ["4"] * 20
    assert [(int(row["frame"]), row["mcs"]) for row in far] == [(frame, "0") for frame in range(10, 20)]
