"""In a log of no known tool, a doubt is a warning or a refusal, and the key that it names settles it."""

import random

import pytest

from layercast.errors import InputError
from tests.scenario.made_logs import doubts, mcs, said, table

PER_CELL = table(
    "", [(t, 1, cell, snr) for t in (0.0, 0.2, 0.4) for cell, snr in ((2, 19.5), (3, -12.0))], " "
)
PER_CELL_KEYS = {"profile": "nr", "time_column": 1, "user_column": 2, "value_column": 4, "quantity": "snr_db"}
STEADY = [(second, 12 - second % 2) for second in range(12)]


def in_turns(name, labels):
    """Two series, at CQI 14 and 3, whose rows never share a time."""
    return table(
        f"time {name} cqi", [(n / 10, label, 14 if label == "a" else 3) for n, label in enumerate(labels)]
    )


@pytest.mark.parametrize("keys", [{}, {"value_column": "mac_dl_cqi"}])
def test_a_base_stations_users_take_turns(traced, keys):
    rows = [(70 + n % 3, (14, 8, 3)[n % 3], 31.5, 1750000000 + n / 10) for n in range(12)]
    world = traced(table("mac_rnti mac_dl_cqi phy_ul_pusch_sinr timestamp", rows, ";"), **keys)
    assert mcs(world, 0, 1) == [[14, 14], [8, 8], [3, 3]]


def test_rows_of_several_cells_need_one_to_be_picked(traced):
    with pytest.raises(InputError, match=r"where = \{ 3 = 2 \}.* if they are users$"):
        traced(PER_CELL, **PER_CELL_KEYS)
    assert mcs(traced(PER_CELL, where={"3": 2}, **PER_CELL_KEYS), 0, 0.4) == [[26, 26]]
    with pytest.raises(InputError, match="no row has '4' in column 3, which holds 2 and 3"):
        traced(PER_CELL, where={"3": 4}, **PER_CELL_KEYS)


@pytest.mark.parametrize(
    "content",
    [
        in_turns("slice", "ab" * 10),
        table("time run cqi", [(t, run, 9) for run in "ab" for t in range(4)]),
        table("time beam cqi", [(t, *beam) for t in range(4) for beam in (("a", 14), ("b", 3))]),
    ],
)
def test_any_column_that_tells_series_apart_is_named(traced, content):
    name = content.split()[1]
    with pytest.raises(InputError, match=f'where = {{ {name} = "a" }}'):
        traced(content)
    assert traced(content, user_column=name).user_count == 2
    assert traced(content, where={name: "a"}, quantity="cqi").warnings == ()


@pytest.mark.parametrize(
    ("content", "expected", "key", "settled"),
    [
        (in_turns("node", "ab" * 10), [[14, 14], [3, 3]], "user_column", {"user_column": "node"}),
        (in_turns("sim", "abbabaababbabbaabab"), [[14, 3]], "where", {"user_column": "none"}),
        ("time,cqi\n0,12\n1000,5\n2000,9\n", [[12, 5]], "time_unit", {"time_unit": "ms"}),
        ("time,cqi\n0,12\n600,5\n1200,9\n", [[12, 12]], "time_unit", {"time_unit": "s"}),
        ("tx_time,rx_time,cqi\n0,0.1,12\n1,1.3,5\n", [[12, 5]], "time_column", {"time_column": 1}),
        ("time,snr_db\n0,20\n1,-99\n2,21\n", [[14, 0]], "missing", {"missing": -99}),
        ("time,rsrp,snr\n0,-90,20\n1,0,0\n2,-90,21\n", [[14, 4]], "missing", {"missing": 0}),
        ("time,sinr_of_modem\n0,20\n1,3\n", [[14, 5]], "value_column", {"value_column": 2}),
        ("time,snr,sinr\n0,20,1\n1,3,1\n", [[14, 5]], "value_column", {"value_column": "snr"}),
        (
            table("time cqi", [(5 * n, 12 + n // 799) for n in range(800)]),
            [[12, 12]],
            "time_unit",
            {"time_unit": "ms"},
        ),
        (table("time cqi sfn", [(*row, 7) for row in STEADY]), [[12, 11]], "time_unit", {"time_unit": "ms"}),
        ("time,sinr,cqi\n0,20,12\n1,21,0\n", [[12, 0]], "missing", {"missing": 0}),
        ("time,rsrp,cqi\n0,-80,12\n1,-81,0\n", [[12, 0]], "missing", {"missing": ()}),
        ("time,sinr\n0,-72\n1,-56\n2,-44\n3,20\n", [[0, 0]], "value_scale", {"value_scale": 0.1}),
        ("time,rssnr\n0,-70\n1,-56\n2,30\n", [[0, 1]], "quantity", {"quantity": "snr_db"}),
        ("time,rssnr,cqi,cqiTableIndex\n0,9,12,2\n1,9,5,2\n", [[12, 5]], "quantity", {"quantity": "cqi"}),
        ("time,mcs\n0,12\n1,5\n", [[12, 5]], "quantity", {"quantity": "mcs"}),
        ("time,x,y,signal\n0,0,0,-70\n1,9,0,-71\n", [[15, 15]], "quantity", {"quantity": "position_m"}),
        (
            table("time sinr", enumerate([0.5, 0.7, 1, 1, 2, 2, 3, 5, 30, 50])),
            [[4, 4]],
            "quantity",
            {"quantity": "snr_linear"},
        ),
    ],
)
def test_the_likeliest_reading_comes_with_a_warning_that_its_key_ends(
    traced, content, expected, key, settled
):
    world = traced(content)
    assert mcs(world, 0, 1) == expected
    assert key in doubts(world)
    assert traced(content, **settled).warnings == ()


@pytest.mark.parametrize(
    "content",
    [
        table("time cqi", STEADY),
        table("time cqi cell", [(*row, row[0] // 4) for row in STEADY]),  # handovers
        table("time cqi modulation", [(*row, f"q{row[1]}") for row in STEADY]),
        table("time_s cqi subframe", [(*row, row[0] % 2) for row in STEADY]),
        table("time cqi direction", [(*row, "DL") for row in STEADY] + [(12, 1, "UL")]),
        table("seen_at cqi", [(f"2024-05-06T08:00:{second:02}Z", cqi) for second, cqi in STEADY]),
        table("time cqi speed", [(*row, 3) for row in STEADY]) + "12\t1",  # torn within a number
        table("time cqi speed run", [(*row, 3, "2a") for row in STEADY] + [("", "", "", "2a")]),
        table("timestamp time cqi", [(1750000000.3 + t, f"08:00:{t:02}", cqi) for t, cqi in STEADY]),
        table("time cqi_dl cqi_dl_avg", [(*row, 3) for row in STEADY]),
        table(
            "time type cqi", [row for t, cqi in STEADY for row in ((t, "Serving", cqi), (t, "Neighbor", 2))]
        ),
        table("time cqi neighbours", [(*row, "7;9") for row in STEADY], ","),
    ],
)
def test_an_ordinary_log_raises_no_doubt(traced, content):
    world = traced(content)
    assert (mcs(world, 0, 1, 12), world.warnings) == ([[12, 11, 11]], ())


def test_a_doubt_within_known_users_is_settled_by_naming_their_column(traced):
    content = table("time imsi phase cqi", [(t, user, t % 2, cqi) for t, cqi in STEADY for user in (1, 2)])
    assert 'or to "imsi" if' in doubts(traced(content))
    assert traced(content, user_column="imsi").warnings == ()


def test_clocks_that_disagree_are_not_guessed(traced):
    with pytest.raises(InputError, match="set time_column to 1"):
        traced("model_time,wall_time,cqi\n0,0,12\n1,40,5\n")


def test_slightly_unsorted_rows_are_sorted(traced):
    rows = [
        (f"2024.05.06_08.00.0{second}", cqi) for second, cqi in ((0, 12), (1, 11), (3, 7), (2, 9), (4, 7))
    ]
    world = traced(table("Timestamp CQI", rows, ","))
    assert mcs(world, 0, 1, 2, 3, 4) == [[12, 11, 9, 7, 7]]
    assert "out of order" in said(world)


@pytest.mark.parametrize(
    "times",
    [
        [f"Mon May 06 08:00:0{second} UTC 2024" for second in range(3)],
        ["Sun Mar 31 01:59:59 CET 2024", "Sun Mar 31 03:00:00 CEST 2024", "Sun Mar 31 03:00:01 CEST 2024"],
        ["Tue Dec 31 23:59:59 EST 2024", "Wed Jan  1 00:00:00 EST 2025", "Wed Jan  1 00:00:01 EST 2025"],
        [f"Mon 06 May 2024 08:00:0{second} PM IST" for second in range(3)],
        [f"Mon May  6 08:00:0{second} +03 2024" for second in range(3)],
        [f"2024-05-06 08:00:0{second} CDT" for second in range(3)],
    ],
)
def test_the_date_commands_form_and_zone_names(traced, times):
    assert mcs(traced(table("Time snr(dB)", zip(times, (20, 10, 3), strict=True), ",")), 0, 1, 2) == [
        [14, 9, 5]
    ]


def test_a_placeholder_is_named_by_a_key(traced):
    content = "time,snr_db\n0,20\n1,-125\n2,3\n"
    with pytest.raises(InputError, match="missing = -125"):
        traced(content)
    assert mcs(traced(content, missing=-125), 0, 1, 2) == [[14, 14, 5]]
    assert mcs(traced(content.replace("-125", "lost"), missing=("lost", 7)), 0, 1, 2) == [[14, 14, 5]]


def test_the_rsrp_is_an_upper_bound_over_a_stated_noise(traced):
    rows = [(f"2024.05.06_08.00.0{n}", rsrp, "-", "-") for n, rsrp in enumerate((-88, -104, -118, 0))]
    content = table("Timestamp RSRP SNR CQI", rows, ",")
    world = traced(content)
    assert mcs(world, 0, 1, 2, 3) == [[15, 14, 7, 7]]  # -132.2 dBm in 15 kHz, and a noise figure of 9 dB
    assert "noise of -123.2 dBm" in doubts(world)
    assert "upper bound" in doubts(world)
    assert mcs(traced(content, noise_dbm=-110), 0, 1, 2) == [[15, 7, 0]]


def test_a_modems_rsrp_comes_before_its_rssi(traced):
    world = traced("time,rsrp(dBm),rsrq(dB),rssi(dBm)\n0,-116,-17,-70\n1,-116,-17,-70\n")
    assert mcs(world, 0) == [[8]]
    assert "'rsrp(dBm)' as rsrp_dbm" in said(world)


@pytest.mark.parametrize(
    ("header", "scale", "keys"),
    [
        ("", 1, {"quantity": "rate_mbps"}),
        ("time throughput", 1, {"quantity": "rate_mbps"}),
        ("time throughput", 1e3, {"quantity": "rate_mbps", "value_scale": 0.001}),
        ("time DL_rate(kbit/s)", 1e3, {}),
        ("time bits_per_second", 1e6, {}),
        ("time throughput(MB/s)", 1 / 8, {}),
    ],
)
def test_throughput_gives_the_highest_mcs_that_it_reaches(traced, header, scale, keys):
    content = table(header, [(float(n), mbps * scale) for n, mbps in enumerate((4.2, 1.1, 0.3))])
    world = traced(content, **keys)
    assert (mcs(world, 0, 1, 2), world.warnings) == ([[4, 1, 0]], ())
    if keys:
        with pytest.raises(InputError, match='quantity = "rate_mbps"'):
            traced(content)


def test_megabits_that_look_like_kilobits_are_doubted(traced):
    assert "value_scale" in doubts(traced("0 4200\n1 1100\n2 300\n", quantity="rate_mbps"))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("low_db", "high_db"), [(-6, 6), (3, 17)])
def test_a_ratio_is_told_from_the_same_walk_in_db(traced, seed, low_db, high_db):
    chance = random.Random(seed)
    walk_db = [low_db + (high_db - low_db) * abs(n - 100) / 100 + chance.uniform(0, 0.7) for n in range(200)]
    ratios = [round(10 ** (db / 10), 3) for db in walk_db]
    assert "looks like a ratio" in doubts(traced(table("time sinr", enumerate(ratios))))
    assert traced(table("time sinr", enumerate(round(db, 3) for db in walk_db))).warnings == ()


@pytest.mark.parametrize(
    "form",
    [
        "10{m:02}{s:02}",
        "2024050610{m:02}{s:02}",
        "20240506_10{m:02}{s:02}",
        "2024-5-6 9:{m}:{s}",
        "+{ns:g}ns",
    ],
)
def test_clocks_without_marks_or_padding_and_times_with_their_unit(traced, form):
    rows = [(form.format(m=t // 60, s=t % 60, ns=t * 1e9), 12 if t < 65 else 5) for t in range(50, 80)]
    world = traced(table("time cqi", rows, ","))
    assert (mcs(world, 14, 15), world.warnings) == ([[12, 5]], ())


def test_seconds_with_a_pause_are_not_taken_for_a_clock(traced):
    rows = [(t, 12 if t < 100 else 5) for t in (*range(30), *range(120, 150))]
    assert mcs(traced(table("time cqi", rows)), 119, 120) == [[12, 5]]


@pytest.mark.parametrize("mark", [-1, 99, 255])
def test_a_cqi_that_was_never_reported_gives_way_to_the_snr(traced, mark):
    world = traced(f"time,snr,cqi\n0,20,{mark}\n1,3,{mark}\n")
    assert (mcs(world, 0, 1), world.warnings) == ([[14, 5]], ())


@pytest.mark.parametrize(
    ("content", "remedy"),
    [
        ("time,snr\n0,20\n1,32767\n", "set missing = 32767"),
        ("time,rsrp\n0,1e-13\n1,2e-13\n", "so is every other value.* must be in dBm"),
        ("time,east,north\n0,1,2\n", "position_columns"),
    ],
)
def test_a_refusal_names_what_mends_it(traced, content, remedy):
    with pytest.raises(InputError, match=remedy):
        traced(content)


def test_a_cqi_of_a_tenth_may_be_no_report(traced):
    extract = table(
        "Timestamp dl_cqi", [(1700000000000 + 1000 * n, cqi) for n, cqi in enumerate((9.5, 0.1, 7))], ","
    )
    assert mcs(traced(extract), 0, 1, 2) == [[9, 0, 7]]
    assert "set missing = 0.1" in doubts(traced(extract))
    for missing, replayed in ((0.1, 9), ((), 0)):
        world = traced(extract, missing=missing)
        assert (mcs(world, 1), doubts(world)) == ([[replayed]], "")


@pytest.mark.parametrize("name", ["signal_dbm", "Signal Strength (dBm)", "RSS [dBm]"])
def test_a_signal_in_dbm_is_likely_an_rssi(traced, name):
    rows = "0,-50\n1,-80\n"
    world = traced(f"time,{name}\n{rows}", profile="wifi")
    assert mcs(world, 0, 1) == mcs(traced(f"time,rssi\n{rows}", profile="wifi"), 0, 1)
    assert "RSSI; set value_column" in doubts(world)
    assert not doubts(traced(f"time,{name}\n{rows}", profile="wifi", value_column=name))


def test_names_among_the_data_make_no_header(traced):
    content = "10:00:01 snr 30dB rssi -60dBm\n10:00:02 snr -20dB rssi -99dBm\n"
    assert mcs(traced(content, time_column=1, value_column=3, quantity="snr_db"), 0, 1) == [[15, 0]]
