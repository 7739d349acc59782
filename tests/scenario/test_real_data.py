"""Other people's logs and tables, each compared with a plain reading of the file."""

import csv
import math
import os
from bisect import bisect_right
from datetime import datetime
from pathlib import Path

import pytest

from layercast.errors import InputError
from layercast.scenario.standards import PROFILES

pytestmark = pytest.mark.skipif("LAYERCAST_DATA" not in os.environ, reason="needs LAYERCAST_DATA")
DATA = Path(os.environ.get("LAYERCAST_DATA", ""))


def clock(spelling):
    return lambda text: (datetime.strptime(text, spelling) - datetime(2000, 1, 1)).total_seconds()


PHONE = clock("%Y.%m.%d_%H.%M.%S")
DORTMUND = {"time_column": 1, "value_column": 14, "quantity": "cqi"}
LOGS = [  # the file, its options; the time's reader; columns of value and user, from 0; users; what is said
    ("ucc-drive.csv", {}, PHONE, 10, None, 1, "column 'CQI' as cqi"),
    ("ucc-drive-gaps.csv", {}, PHONE, 10, None, 1, "gaps of missing values: 1, 432 s"),
    ("gnettrack-cqi-only.txt", {}, PHONE, 13, None, 1, "column 'CQI' as cqi"),
    ("dortmund-no-header.txt", DORTMUND, float, 13, None, 1, "column 14 as cqi"),
    (
        "dortmund-no-header.txt",
        DORTMUND | {"value_column": 13, "quantity": "snr_db"},
        float,
        12,
        None,
        1,
        "13",
    ),
    ("colosseum-enb.csv", {}, lambda text: int(text) / 1000, 17, 2, 1, "column 'dl_cqi' as cqi"),
    ("ns3-DlRsrpSinrStats.txt", {}, float, 5, 2, 10, "a ratio and not dB"),
    ("ns3-DlCtrlSinr.txt", {}, float, 5, 2, 20, "'SINR(dB)' as snr_db"),
    ("wifi-rssi.csv", {"profile": "wifi"}, clock("%Y-%m-%d %H:%M:%S"), 1, None, 1, "noise of -92.0"),
]


@pytest.mark.parametrize(("name", "options", "seconds", "value", "user", "users", "note"), LOGS)
def test_each_measured_value_is_replayed_at_its_time(
    replay, name, options, seconds, value, user, users, note
):
    path = DATA / "traces" / name
    log, said = replay(path, **options)
    rows = [line.replace("\t", ",").split(",") for line in path.read_text().splitlines() if line[0].isdigit()]
    expected = {
        ("" if user is None else row[user], round((seconds(row[0]) - seconds(rows[0][0])) * 1e6)): float(
            row[value]
        )
        for row in rows
        if row[value] not in ("-", "nan") and (user is None or row[user] != "0")
    }
    tracks = {track.user: track for track in log.tracks}
    for (who, time_us), measured in expected.items():
        replayed = tracks[who].values[bisect_right(tracks[who].times_us, time_us + 1) - 1]
        assert replayed == (10 * math.log10(measured) if "ratio" in note else measured)
    assert len(expected) > 100
    assert len(tracks) == users
    assert note in said


def test_a_phones_level_is_replayed_on_its_4g_rows_only(replay):
    path = DATA / "traces" / "gnettrack-no-quality.txt"
    log, said = replay(path)
    rows = [line.split("\t") for line in path.read_text().splitlines()[1:]]
    expected = {PHONE(row[0]) - PHONE(rows[0][0]): float(row[10]) for row in rows if row[9] == "4G"}
    (track,) = log.tracks
    assert {s: track.values[bisect_right(track.times_us, s * 1e6) - 1] for s in expected} == expected
    assert set(track.values) - {None} == set(expected.values())
    assert "column 'Level' as rsrp_dbm (column 'CQI' has no values; column 'SNR' is always 0" in said


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("dortmund-no-header.txt", {}, "no header; give time_column and value_column"),
        ("colosseum-enb.csv", {"value_column": "ul_sinr"}, "is the uplink"),
    ],
)
def test_refusals(replay, name, options, message):
    with pytest.raises(InputError, match=message):
        replay(DATA / "traces" / name, **options)


@pytest.mark.parametrize(
    ("name", "table", "rate", "scale", "curve"),
    [
        ("lte", "lte_cqi.csv", "efficiency", 6, "ltesim_awgn"),
        ("nr", "nr_mcs_table1.csv", "efficiency", 14.688, "lena"),
        ("embms", "lte_cqi.csv", "efficiency", 5.1, "ltesim_awgn"),
        ("nr256", "nr_mcs_table2.csv", "efficiency", 14.688, "lena"),
        ("wifi", "wifi_ax_20mhz_1ss.csv", "mbps_gi0.8", 1, "ldpc"),
    ],
)
def test_profiles_equal_their_sources(name, table, rate, scale, curve):
    rows, profile = list(csv.DictReader((DATA / "tables" / table).read_text().splitlines())), PROFILES[name]
    assert profile.rate_mbps == pytest.approx([float(row[rate]) * scale for row in rows])
    assert profile.snr_10pct_db == [float(row[f"{curve}_10pct_db"]) for row in rows]
    assert profile.snr_1pct_db == [float(row[f"{curve}_1pct_db"]) for row in rows]
    codes = [row.get("rate") or f"{row['rate_x1024']}/1024" for row in rows]
    labels = [f"{row['modulation']} {code}" for row, code in zip(rows, codes, strict=True)]
    assert [label.replace("-", "") for label in profile.labels] == labels
