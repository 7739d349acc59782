"""A small log of each kind that people bring, and the ways in which it may have been saved."""

import pytest

from layercast.errors import InputError
from layercast.scenario.log import Track
from testbed.logs.reader import MAX_LOG_BYTES
from testbed.scenarios.delimited import MAX_ROWS

CLEAN = "time,snr_db\n0,7.5\n1,-3.25\n3,12\n"
TRACK = Track("", [0, 1_000_000, 3_000_000], [7.5, -3.25, 12])


def timed(*times, name="time"):
    return f"{name};snr_db\n" + "".join(f"{t};{v}\n" for t, v in zip(times, TRACK.values, strict=True))


def changes(track):
    return {time_us / 1e6: value for time_us, value in zip(track.times_us, track.values, strict=True)}


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'time,snr_db\n"0,0","7,5"\n"1,0","-3,25"\n"3,0",12\n',
    "three decimals": "time;snr_db\n0,000;7,500\n1,000;-3,250\n3,000;12,000\n",
    "tabs": CLEAN.replace(",", "\t"),
    "aligned with spaces": "# time  snr_db\n  0   7.5\n  1  -3.25\n  3   12\n",
    "capitals": CLEAN.upper(),
    "titles": "sep=,\nDrive test,\nExported,2025-05-12,10:13\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,\n\n"),
    "comments": CLEAN.replace("\n3,", "\n# 2,9 was a mistake\n3,"),
    "joined files": CLEAN.replace("\n3,", "\n\ufefftime,snr_db\n3,"),
    "units in the header": "Time [ms],SINR (dB)\n0,7.5\n1000,-3.25\n3000,12\n",
    "a row of units": "Time,SNR\nms,dB\n0,7.5\n1000,-3.25\n3000,12\n",
    "units in cells": "time,snr\n0,７．５ dB\n1,−3.25 dB\n3,12dB\n",
    "a row of totals": CLEAN + "Average,5.4\n",
    "newest first": "time,snr_db\n3,12\n1,-3.25\n0,7.5\n",
    "a data frame": ",snr_db,note,time\n0,7.5,Zoë,0.0\n1,-3.25,,1.0\n2,12.0,x,3.0\n".encode("cp1252"),
    "Unix seconds": timed(1700000000, 1700000001, 1700000003),
    "Unix nanoseconds": timed(*(second * 10**9 for second in (1700000000, 1700000001, 1700000003))),
    "hours": timed(0, 1 / 3600, 3 / 3600, name="Time (h)"),
    "ISO, into summer time": timed(
        "2025-03-30T01:59:59+01:00", "2025-03-30T03:00:00+02:00", "2025-03-30T01:00:02Z"
    ),
    "day first": timed("02.01.2025 23:59:59", "03.01.2025 00:00:00", "03.01.2025 00:00:02"),
    "month first": timed("1/2/25 11:59:59 PM", "1/3/25 12:00:00 AM", "1/3/25 12:00:02 AM"),
    "month names": timed("31 Dec 2024 23:59:59", "1 Jan 2025 00:00:00", "1 Jan 2025 00:00:02"),
    "past midnight": timed("23:59:59", "0:00:00", "0:00:02"),
    "stopwatch": timed("13:59.5", "14:00.5", "14:02.5"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_log_saved_another_way_gives_the_same(replay, way):
    log, _ = replay(SAVED[way])
    assert (log.quantity, log.tracks, log.length_us) == ("snr_db", [TRACK], 4_000_000)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("time,cqi\n", "no rows"),
        ("time,snr_db\n0,7,5\n1,3,5\n", "line 2: 3 fields"),
        ("time,speed, kmh,snr,note\n0,50,7,3\n1,50,8,3\n", "line 1: 5 names"),
        ("time snr speed\n0 7 3\n1 3\n", "line 3: 2 fields"),
        ("time,cqi\n0,7\n1,7\n2,8\n0.5,9\n1.5,9\n", "line 5: its time is before that of line 4; sort"),
        ("time,cqi\n0,7\n1,16\n", "line 3: 16 in column 'cqi' is outside 0 to 15"),
        ("time,cqi\n0,7\n1,about 8\n", "line 3: 'about 8' .* not a number"),
        ("time;snr\n0;7,5\n1;07. Mai\n", "line 3: '07. Mai' .* not a number"),
        ("time;snr\n0;7,5\n1;8.5\n", "line 3: .* decimal mark"),
        ("time,cqi\n0,7\n#VALUE!,8\n2,9\n", "line 3: '#VALUE!'"),
        ("time,cqi\n0,7\n#####,8\n2,9\n", "line 3: '#####'"),
        ("time,cqi\n0,7\n1e308,8\n", "line 3: '1e308' .* not a time"),
        pytest.param(timed("1:00.5", "1:01.5", "9" * 5000 + ":00.5"), "line 4: .* not a time", id="endless"),
        ("time,cqi\n0,7\n,8\n", "line 3: '' .* not a time"),
        ('time,cqi,note\n0,7,"open\n1,8,x\n', "line 2: a quote is never closed"),
        (timed("12/05/2025 10:13", "12/05/2025 10:13", "12/05/2025 10:14"), "line 2: .* has no seconds"),
        (timed("1/2/2025 10:00:00", "1/2/2025 10:00:01", "3/5/2025 10:00:00"), "line 4: .* not clear"),
        (timed(45789.425995, 45789.426007, 45789.42603), "count of days"),
        (timed(0.42599537, 0.426006944, 0.426030093), "count of days"),
        (timed("1.6909E+12", "1.69091E+12", "1.69092E+12"), "line 2: a spreadsheet has rounded the time"),
        (timed(90250512101326, 90250512101327, 90250512101328), "set time_unit"),
        ("time,imsi,cqi\n0,1.01012E+12,7\n1,1.01012E+12,8\n", "line 2: a spreadsheet has rounded the user"),
        ("time,cqi\n0,7\n0,8\n1,7\n1,8\n", "set user_column"),
        ("time,cqi,CQI\n0,7,8\n", r"set value_column to 2 \(cqi\) or 3"),
        ("time,snr\n0,250\n1,30\n", "snr_linear"),
        ("time,ul_sinr\n0,7\n", "no column gives the downlink's"),
        ("when,cqi\n0,7\n", "set time_column"),
    ],
)
def test_what_is_not_clear_is_refused_with_its_cause(replay, content, message):
    with pytest.raises(InputError, match=rf"log\.csv.*{message}"):
        replay(content)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("time,cqi\n0,7\n", {"profile": "wifi"}, "profile wifi does not have"),
        ("time,mcs\n0,5\n", {"profile": "wimax"}, "ends at 4"),
        ("time,mcs\n0,0\n1,5\n", {"profile": "nr"}, 'holds MCS 0; set quantity = "mcs_index"'),
        ("time,ul_sinr\n0,7\n", {"value_column": "ul_sinr"}, "is the uplink"),
        (CLEAN, {"value_column": "snr_dd"}, "did you mean 'snr_db'"),
        (CLEAN, {"value_column": 3}, "only 2 columns"),
        (CLEAN, {"start_s": 4}, "less than the log's 4 s"),
        (CLEAN, {"noise_dbm": -90}, "applies to RSSI"),
    ],
)
def test_options_that_do_not_fit_the_log_are_refused(replay, content, options, message):
    with pytest.raises(InputError, match=message):
        replay(content, **options)


def test_limits(replay):
    with pytest.raises(InputError, match="limit of 16 MB"):
        replay(bytes(MAX_LOG_BYTES + 1))
    with pytest.raises(InputError, match="limit of 500,000 rows"):
        replay("time,cqi\n" + "0,7\n" * (MAX_ROWS + 1))
    with pytest.raises(InputError, match="limit of 100,000"):
        replay("time,user,cqi\n0,a,7\n0,b,7\n", count=50_001)


def test_a_changed_file_is_read_afresh(replay):
    assert [replay(f"time,cqi\n0,{cqi}\n")[0].tracks[0].values for cqi in (7, 8)] == [[7], [8]]


def test_a_date_in_a_column_of_its_own_counts(replay):
    log, _ = replay("Date,Time,CQI\n2025-05-12,10:00:00,7\n2025-05-13,10:00:01,8\n")
    assert changes(log.tracks[0]) == {0: 7, 86_401: 8}


def test_short_times_are_not_taken_for_days(replay):
    assert changes(replay(timed(0.005, 0.01, 0.25))[0].tracks[0]) == {0: 7.5, 0.005: -3.25, 0.245: 12}


def test_a_phone_log_replays_its_cqi_and_the_last_row_of_each_time(replay):
    rows = [("03", -9, 9), ("03", -9, 10), ("04", 2, 11), ("06", 2, 4)]
    log, said = replay("Timestamp,SNR,CQI\n" + "".join(f"2021.02.03_08.10.{s},{a},{b}\n" for s, a, b in rows))
    assert changes(log.tracks[0]) == {0: 10, 1: 11, 3: 4}
    assert "column 'CQI' as cqi (not column 'SNR')" in said


def test_a_value_holds_over_a_short_gap_and_a_long_one_ends_coverage(replay):
    content = "time,cqi\n0,7\n1,-\n3,8\n4,nan\n20,\n30,9\n"
    log, said = replay(content)
    assert changes(log.tracks[0]) == {0: 7, 3: 8, 14: None, 30: 9}
    assert "gaps of missing values: 2, 28 s in all, the longest 26 s" in said
    assert changes(replay(content, hold_s=30)[0].tracks[0]) == {0: 7, 3: 8, 30: 9}


def test_a_placeholder_snr_is_never_replayed_unasked(replay):
    def tracker(cqi):
        rows = "".join(f"2024.01.02_03.04.{second}\t0.0\t{cqi}\t-70\t\r\n" for second in range(10, 30))
        return "Timestamp\tSNR\tCQI\tLTERSSI\r\n" + rows

    assert replay(tracker(10))[0].tracks[0].values == [10]
    with pytest.raises(InputError, match="'CQI' has no values, and column 'SNR' is always 0"):
        replay(tracker("-"))
    assert "though it is always 0" in replay(tracker("-"), value_column="SNR")[1]


def test_a_log_without_a_header_needs_its_columns_named(replay):
    content = "0,nan,nan\n2,7.5,3\n3,8.5,4\n"
    with pytest.raises(InputError, match="no header; give time_column and value_column"):
        replay(content)
    log, _ = replay(content, time_column=1, value_column=3, quantity="cqi")
    assert changes(log.tracks[0]) == {0: None, 2: 3, 3: 4}


def test_a_column_is_named_with_or_without_its_unit(replay):
    log, _ = replay(
        "Clock (ms),Level [dBm]\n0,-60\n500,-70\n",
        time_column="clock",
        value_column="Level [dBm]",
        quantity="rssi_dbm",
    )
    assert changes(log.tracks[0]) == {0: -60, 0.5: -70}


def test_a_base_stations_log_gives_its_downlink_cqi(replay):
    log, said = replay(
        "Timestamp,IMSI,RNTI,,dl_mcs,dl_cqi,,ul_sinr\n1700000000000,15,70,,0,7.75,,35\n1700000000250,15,71,,3,9,,36\n"
    )
    assert [(track.user, changes(track)) for track in log.tracks] == [("15", {0: 7.75, 0.25: 9})]
    assert "rounded down" in said


def test_an_lte_simulators_sinr_is_a_ratio(replay):
    rows = "".join(f"0.5\t1\t{imsi}\t0\t1e-15\t{sinr}\n" for imsi, sinr in ((10, 100), (2, 10)))
    log, _ = replay("% time\tcellId\tIMSI\tRNTI\trsrp\tsinr\n" + rows)
    assert [(track.user, track.values) for track in log.tracks] == [("2", [10]), ("10", [20])]


def test_rnti_0_is_nobody_and_an_rnti_is_unique_only_in_its_cell(replay):
    log, said = replay("Time\tCellId\tRNTI\tSINR(dB)\n1e-05\t2\t0\t1\n0.02\t2\t1\t14\n0.02\t3\t1\t-2\n")
    assert [(track.user, track.values) for track in log.tracks] == [("2/1", [14]), ("3/1", [-2])]
    assert "RNTI 0" in said


def test_rssi_states_its_noise_floor(replay):
    content = "Timestamp,RSSI (dBm)\n2025-01-02 03:04:05,-50\n"
    assert "noise of -92.0 dBm" in replay(content, "wifi")[1]
    assert "noise of -85.0 dBm" in replay(content, "wifi", noise_dbm=-85)[1]
