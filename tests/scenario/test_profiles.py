"""The built-in profiles, and a user's own MCS table."""

import math
from fractions import Fraction

import pytest

from layercast.errors import InputError
from layercast.scenario.standards import PROFILES
from layercast.scenario.table import read_table
from layercast.scenario.types import Cell, Scenario, UserGroup
from layercast.scenario.world import load_world

TABLE = "label,rate_mbps,snr_db\nslow,1.5,-2\nfast,6.125,9.25\n"


def world_in(**cell):
    return load_world(Scenario(cell=Cell(**cell), users=(UserGroup(mcs=1),)))


@pytest.mark.parametrize(("name", "symbols_per_us"), [("lte", 6), ("nr", 14.688), ("wifi", 234 / 13.6)])
def test_rates_follow_from_modulation_and_code_rate_and_respect_shannon(name, symbols_per_us):
    profile = PROFILES[name]
    for label, rate_mbps, snr_db in zip(profile.labels, profile.rate_mbps, profile.snr_10pct_db, strict=True):
        modulation, code_rate = label.split()
        points = {"BPSK": 2, "QPSK": 4}.get(modulation) or int(modulation.removesuffix("-QAM"))
        bits = math.log2(points) * Fraction(code_rate)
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
        ("rate_kbps,snr_db\n1500,2\n", "needs the columns rate_mbps and snr_db; it has rate_kbps"),
        ("rate_mbps,snr_db\nkb/s,dB\n1500,2\n", "needs the columns"),
        ("1.5,2\n", "no header"),
        ("rate_mbps,snr_db\n6,9\n1,2\n", "line 3: .* most robust MCS first"),
        ("rate_mbps,snr_db\n0,2\n", "line 2: column 'rate_mbps' must be"),
        ("rate_mbps,snr_db\n1,2\n2,\n", "line 3: column 'snr_db' must be"),
        ("rate_mbps,snr_db,snr_10pct_db\n1,2,3\n", "line 2: the SNR for 1% errors must be above"),
        ("rate_mbps,snr_db,sinr\n1,2,3\n", "both give snr_db"),
        ("rate_mbps,snr_db\n" + "1,2\n" * 33, "limit of 32"),
    ],
)
def test_a_bad_table_is_refused(write, content, message):
    with pytest.raises(InputError, match=rf"own\.csv.*{message}"):
        read_table(write(content, "own.csv"))
