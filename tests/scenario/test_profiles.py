"""The built-in profiles, and a user's own MCS table."""

import math
import re

import pytest
from msgspec.structs import replace

from layercast.errors import InputError
from layercast.scenario.standards import PROFILES
from layercast.scenario.types import Cell, Scenario, UserGroup
from testbed.scenarios.loading import load_world
from testbed.scenarios.table import read_table

TABLE = "label,rate_mbps,snr_db\nslow,1.5,-2\nfast,6.125,9.25\n"


def world_in(**cell):
    return load_world(Scenario(cell=Cell(**cell), users=(UserGroup(mcs=1),)))


@pytest.mark.parametrize(
    ("name", "symbols_per_us"),
    [("lte", 6), ("embms", 5.1), ("nr", 14.688), ("nr256", 14.688), ("wifi", 234 / 13.6)],
)
def test_rates_follow_from_modulation_and_code_rate_and_respect_shannon(name, symbols_per_us):
    profile = PROFILES[name]
    for label, rate_mbps, snr_db in zip(profile.labels, profile.rate_mbps, profile.snr_10pct_db, strict=True):
        modulation, code_rate = label.split()
        points = {"BPSK": 2, "QPSK": 4}.get(modulation) or int(modulation.removesuffix("-QAM"))
        over, under = code_rate.split("/")
        bits = math.log2(points) * float(over) / int(under)
        assert rate_mbps == pytest.approx(bits * symbols_per_us, rel=1e-3)
        assert bits < math.log2(1 + 10 ** (snr_db / 10))


def test_a_slot_is_the_packets_bits_at_the_bandwidths_rate_plus_the_overhead():
    assert world_in().slot_us() == pytest.approx([4000 / rate for rate in (2.12, 5.64, 11.29, 13.39)])
    wide = world_in(profile="wifi", bandwidth_mhz=40, packet_bytes=1000, overhead_us=50)
    assert wide.slot_us()[0] == pytest.approx(8000 / 17.2 + 50)
    assert wide.link_budget().noise_dbm - world_in(profile="wifi").link_budget().noise_dbm == pytest.approx(
        3.01, abs=0.01
    )


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.replace(",", ";").replace(".", ",").encode("utf-16"),
        "Our modem\n\nName\tMCS\tRequired SINR (dB)\tRate (Mb/s)\nslow\t0\t−2\t1.5\n\nfast\t1\t9.25\t6.125\n",
        "label,rate,snr\n,Mbit/s,dB\nslow,1.5,-2\nfast,6.125,9.25\n",
        TABLE + "Total,7.625,17.25\n",
        "label,rate_mbps,snr_10pct_db\nslow,1.5,-2.5\nfast,6.125,8.75\n",
    ],
)
def test_a_table_however_saved(write, content):
    world = world_in(profile=str(write(content, "own.csv")), bandwidth_mhz=5)
    profile = world.profile
    assert (profile.labels, profile.rate_mbps) == (["slow", "fast"], [1.5, 6.125])
    assert (profile.snr_10pct_db, profile.snr_1pct_db) == ([-2.5, 8.75], [-2, 9.25])
    assert "own.csv: own table of MCS 1 to 2" in world.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("rate_kbps,snr_db\n1500,2\n", "needs the column rate_mbps, or .*; it has rate_kbps"),
        ("rate_mbps,snr_db\nkb/s,dB\n1500,2\n", "needs the column"),
        ("1.5,2\n", "no header"),
        ("rate_mbps,snr_db\n6,9\n1,2\n", "line 3: .* most robust MCS first"),
        ("rate_mbps,snr_db\n0,2\n", "line 2: column 'rate_mbps' must be"),
        ("rate_mbps,snr_db\n1,2\n2,\n", "line 3: column 'snr_db' must be"),
        ("rate_mbps,snr_db,snr_10pct_db\n1,2,3\n", "line 2: the SNR for 1% errors must be above"),
        ("rate_mbps,snr_db,sinr\n1,2,3\n", "both give snr_db"),
        ("modulation,code_rate\nQPSK,02-Jan\n", "line 2: .* turn into a date"),
        ("modulation,rate\nQPSK,12\n16QAM,240\n", "line 2: column 'rate' must be a code rate"),
        ("rate_mbps,snr_db\n1,<2\n", "line 2: '<2' .* is not a number"),
        ("rate_mbps,snr_db\n500 kbps,1\n2 Mbps,2\n", "line 2: '500 kbps' .* is not a number"),
        ("modulation,code_rate\nGMSK,1/2\n", "line 2: column 'modulation' must be a modulation"),
        ("cqi,efficiency\n2,4\n1,2\n", "line 3: .* most robust MCS first"),
        ("rate_mbps,snr_db\n" + "1,2\n" * 33, "limit of 32"),
    ],
)
def test_a_bad_table_is_refused(write, content, message):
    with pytest.raises(InputError, match=rf"own\.csv.*{message}"):
        read_table(write(content, "own.csv"))


def test_shannon_thresholds_put_all_profiles_on_one_scale():
    def needs_db(name, label):
        profile = world_in(profile=name, thresholds="shannon", shannon_gap_db=2).profile
        return profile.snr_1pct_db[profile.labels.index(label)]

    for name in ("lte", "embms", "nr", "nr256"):
        assert needs_db(name, "64-QAM 666/1024") == pytest.approx(11.45 + 2, abs=0.01)
    assert needs_db("wifi", "16-QAM 1/2") == needs_db("wimax", "16-QAM 1/2") == 10 * math.log10(3) + 2


@pytest.mark.parametrize(
    "content",
    [
        "efficiency\tsnr\n1\t2\n4.5\t17\n",
        "Spectral efficiency (bit/s/Hz);SINR (dB)\n1,0;2\n4,5;17\n",
        "modulation,code_rate,snr_db\nQPSK,1/2,2\n64-QAM,3/4,17\n",
        "Modulation,Coding,SNR\n4QAM,0.5,2\nqam64,0.75,17\n",
        "Modulation,SNR\nQPSK 1/2,2\n64QAM 3/4,17\n",
        "Modulation order,Code rate (%),SNR\n4,50,2\n64,75,17\n",
        "Bits per symbol,Code rate,SNR\n2,512,2\n6,768,17\n",
        "|CQI|modulation|code rate × 1024|efficiency|SNR|\n|--|--|--|--|--|\n|0||out of range|\n"
        "|1|QPSK|512|1|2|\n|2|64QAM|768|4.5|17|\n",
        "MCS,Modulation Order Qm,Target code Rate R x [1024],SNR\n0,2,512,2\n1,6,768,17\n2,2,reserved,\n",
        "I_MCS,Q_m,R,SE,SNR\n0,2,512,1,2\n1,6,768,4.5,17\n",
        "Modulation,Coding,SNR\nQPSK,1/2,~2 dB\n64QAM,3/4,17+\n",
        "Data rate,Min. SNR\n10 Mbps,≥ 2\n45 Mbps,≥ 17\n",
        "Modulation,Coding,SNR,20 MHz,40 MHz\nQPSK,1/2,2,10,20\n64QAM,3/4,17,45,90\n",
    ],
)
def test_a_table_as_published(write, content):
    world = world_in(profile=str(write(content, "own.csv")), bandwidth_mhz=20, symbols_per_hz=0.5)
    assert (world.profile.rate_mbps, world.profile.snr_1pct_db, world.warnings) == ([10, 45], [2, 17], ())


def test_a_table_without_snr_follows_shannon_and_the_cell_that_it_is_put_in(write):
    world = world_in(profile=str(write("mcs,efficiency\n0,1\n1,2\n", "own.csv")))
    assert world.profile.rate_mbps == [6, 12]
    assert world.profile.snr_1pct_db == pytest.approx([3, 7.77], abs=0.01)
    assert "cell.symbols_per_hz" in world.warnings[0]
    assert 'cell.thresholds = "shannon"' in world.warnings[1]
    cell = replace(world.scenario.cell, thresholds="shannon", shannon_gap_db=0, symbols_per_hz=1)
    other = load_world(replace(world.scenario, cell=cell))
    assert (other.profile.rate_mbps, other.profile.snr_1pct_db[0], other.warnings) == ([10, 20], 0, ())


def test_rates_alone_give_thresholds_only_when_asked(write):
    path = str(write("rate_mbps,needs\n10,5\n20,9\n", "own.csv"))
    with pytest.raises(InputError, match="needs the column snr_db"):
        world_in(profile=path)
    profile = world_in(profile=path, thresholds="shannon", symbols_per_hz=1).profile
    assert profile.snr_1pct_db == pytest.approx([3, 7.77], abs=0.01)
    with pytest.raises(InputError, match="over 16 bits a symbol"):
        world_in(profile=path, thresholds="shannon", bandwidth_mhz=1)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (
            "rate_mbps,a_10pct_db,b_10pct_db,a_1pct_db,b_1pct_db\n10,1.5,0,2,1\n",
            "'a_1pct_db', not column 'b_1",
        ),
        ("mbps_short,mbps_long,snr_db\n10,9,2\n", "'mbps_short', not column 'mbps_long'"),
        ("modulation,code_rate,efficiency,snr_db\nQPSK,3/4,1,2\n", "in line 2 it has 1 and .* is 1.5"),
    ],
)
def test_a_guess_about_a_table_is_a_warning(write, content, doubt):
    world = world_in(profile=str(write(content, "own.csv")), symbols_per_hz=1)
    profile, (warning,) = world.profile, world.warnings
    assert (profile.rate_mbps, profile.snr_10pct_db, profile.snr_1pct_db) == ([10], [1.5], [2])
    assert re.search(doubt, warning)


def test_columns_that_a_whole_table_does_not_need_may_hold_anything(write):
    world = world_in(profile=str(write("rate_mbps,snr_db,modulation,coding\n1,2,DSSS,Barker\n", "own.csv")))
    assert (world.profile.rate_mbps, world.warnings) == ([1], ())
