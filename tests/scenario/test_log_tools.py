"""Known tools' files, whose signature settles units, direction, users and numbering."""

import gzip
import json

import pytest

from layercast.errors import InputError
from testbed.logs.reader import MAX_LOG_BYTES
from tests.scenario.made_logs import MAHIMAHI, doubts, gnb_metrics, lines_of_json, mcs, places, said, table

SRSUE = "time cc earfcn pci rsrp pl cfo dl_mcs dl_snr dl_brate is_attached"
UL_SINR = table(
    "% time cellId IMSI RNTI sinrLinear componentCarrierId", [(t, 1, 1, 1, 2.5, 0) for t in (0.1, 0.3)]
)


def test_srsue_counts_milliseconds(traced):
    rows = [
        (1000 * n, 0, 1800, 5, -80, 80, 12, 9, snr, 5000, 1.0) for n, snr in enumerate((22, 11, 2, 11), 1)
    ]
    world = traced(table(SRSUE, rows, ";") + "#eof\n")
    assert (mcs(world, 0, 1, 2, 3), world.warnings) == ([[15, 10, 5, 10]], ())


def test_srsue_has_measured_nothing_before_it_finds_a_cell_and_its_second_carrier_is_left_out(traced):
    rows = [(1000 * n, 0, 1800, 5, "0.0", 0, 0, 0, "0.0", 0, 0) for n in (1, 2)]
    rows += [
        (t, cc, 1800, 5, -80, 80, 12, 9, snr, 50, 1) for t in (3000, 4000) for cc, snr in ((0, 11), (1, 2))
    ]
    assert mcs(traced(table(SRSUE, rows, ";")), 0, 2, 3) == [[0, 10, 10]]
    assert mcs(traced(table(SRSUE, rows, ";"), where={"cc": 1}), 0, 1) == [[5, 5]]


def test_srsues_json(traced):
    carrier = {
        "earfcn": 1800,
        "pci": 5,
        "rsrp": -80,
        "pathloss": 80,
        "cfo": 1,
        "mac_container": {"dl_bitrate": 5},
    }
    records = [
        {"timestamp": 1750000000 + n, "carrier_list": [{"carrier_container": carrier | {"dl_snr": snr}}]}
        for n, snr in enumerate((22, 2))
    ]
    assert mcs(traced("\n".join(json.dumps(record, indent=2) for record in records)), 0, 1) == [[15, 5]]


def test_srsenbs_json_marks_a_missing_report_by_a_tenth(traced):
    def report(second, cqi):
        users = [{"ue_container": {"ue_rnti": 70, "dl_cqi": cqi, "ul_snr": 30, "bearer_list": []}}]
        return {
            "timestamp": 1750000000 + second,
            "cell_list": [{"cell_container": {"pci": 1, "ue_list": users}}],
        }

    assert mcs(traced(lines_of_json([report(0, 12.0), report(1, 0.1), report(2, 7.6)])), 0, 1, 2) == [
        [12, 12, 7]
    ]


def test_srsran_projects_metrics(traced):
    text = gnb_metrics(*((cqi, 6) for cqi in range(13, 5, -1)))
    world = traced(text)
    assert mcs(world, 0, 3, 7) == [[13, 10, 6], [6, 6, 6]]
    assert 'quantity = "cqi"' in doubts(world)  # the file does not name its CQI table
    assert traced(text, quantity="cqi").warnings == ()
    assert "cut short" in said(traced(text[:-30]))
    assert mcs(traced(f"```json\n// first run\n{text}```\n"), 7) == [[6], [6]]
    with pytest.raises(InputError, match="line 8: it is JSON, but damaged"):
        traced(text[:-2] + ",}")


def test_srsran_projects_later_metrics(traced):
    def report(second, **cqi):
        user = {"ue": 0, "pci": 1, "rnti": 17921, "dl_ri": 1, "dl_mcs": 3, **cqi}
        return {
            "timestamp": f"2025-11-04T15:51:{second}.845",
            "cells": [{"cell_metrics": {}, "ue_list": [user]}],
        }

    assert mcs(traced(lines_of_json([report(10, cqi=9), report(11), report(12, cqi=4)])), 0, 1, 2) == [
        [9, 9, 4]
    ]


@pytest.mark.parametrize("keys", [{}, {"quantity": "mcs_index"}])
def test_ns3s_phy_statistics_count_milliseconds(traced, keys):
    rows = [(300, 1, 20), (320, 2, 6), (800, 1, 12), (820, 2, 14)]
    text = table(
        "% time cellId IMSI RNTI txMode layer mcs size rv ndi correct ccId",
        [(time, 1, user, user, 0, 0, index, 900, 0, 1, 1, 0) for time, user, index in rows],
    )
    world = traced(text, profile="nr", **keys)
    assert mcs(world, 0, 0.49, 0.5, 0.51, 0.52) == [[21, 21, 13, 13, 13], [7, 7, 7, 7, 15]]
    assert world.warnings == ()


def test_ns3s_mac_statistics_give_the_cqi_of_no_greater_efficiency(traced):
    rows = [(time, 1, 1, 3, 2, 1, index, 500, 0, 0, 0) for time, index in ((0.1, 28), (0.6, 10))]
    text = table("% time cellId IMSI frame sframe RNTI mcsTb1 sizeTb1 mcsTb2 sizeTb2 ccId", rows)
    # Index 10 carries 1.33 bits a symbol, between CQI 6 (1.18) and CQI 7 (1.48).
    assert mcs(traced(text), 0, 0.5) == [[15, 6]]


def test_a_user_beside_the_mast_has_a_huge_ratio(traced):
    rows = [(t, 1, user, user, 2e-09, sinr, 0) for t in (0.2, 0.4) for user, sinr in ((1, 3.1e10), (2, 6.5))]
    assert mcs(traced(table("% time cellId IMSI RNTI rsrp sinr ComponentCarrierId", rows)), 0) == [[15], [8]]


def test_the_uplink_is_replayed_only_if_the_scenario_insists(traced):
    with pytest.raises(InputError, match=r"UlSinrStats, of the uplink.*uplink = true"):
        traced(UL_SINR)
    assert mcs(traced(UL_SINR, uplink=True), 0) == [[6]]


def test_only_its_name_tells_the_direction_of_some_files(traced):
    text = table("% time(s) cellId bwpId IMSI RNTI harqId mcs tbSize", [(0.1, 1, 0, 1, 1, 15, 9, 800)])
    options = {"profile": "nr", "quantity": "mcs_index"}
    assert traced(text, "NrDlMacStats.txt", **options).warnings == ()
    assert "set uplink" in doubts(traced(text, "stats.txt", **options))
    with pytest.raises(InputError, match="uplink = true"):
        traced(text, "NrUlMacStats.txt", **options)


@pytest.mark.parametrize("header", ["DL/UL time", "direction Time"])
def test_a_packet_traces_uplink_rows_are_left_out(traced, header):
    rows = [
        (direction, tenth / 10 + late, tenth, 1, 1, 900, index, snr, 0)
        for tenth in range(10)
        for direction, late, index, snr in (("DL", 0, 28, 25.0), ("UL", 0.005, 2, 1.0))
    ]
    world = traced(table(f"{header} frame cellId rnti tbSize mcs SINR(dB) corrupt", rows), profile="nr")
    assert mcs(world, *(hundredth / 100 for hundredth in range(100))) == [[29] * 100]
    assert "10 rows of the uplink" in said(world)


def test_5g_lenas_cqi_is_of_a_table_that_it_does_not_name(traced):
    text = table("Time direction rnti tbSize mcs SINR(dB) CQI", [(0.1, "DL", 1, 90, 9, 9.0, 15)])
    assert (mcs(traced(text, profile="nr"), 0), "64-QAM" in doubts(traced(text))) == ([[29]], True)
    assert mcs(traced(text, profile="nr", quantity="snr_db"), 0) == [[14]]


def test_early_versions_whose_header_does_not_fit_their_rows(traced):
    packets = "\ttime\tframe\tsubF\tcellId\trnti\ttbSize\tmcs\tSINR(dB)\tcorrupt\n"
    packets += "DL\t0.1\t3\t1\t1\t1\t48\t0\t9.0\t \t0\nUL\t0.2\t3\t1\t1\t1\t48\t0\t1.0 \t0\n"
    assert mcs(traced(packets, profile="nr"), 0, 1) == [[14, 14]]
    sent = table("% time cellId IMSI RNTI txMode layer mcs size rv ndi", [(518, 1, 1, 1, 0, 8, 1764, 0, 1)])
    assert mcs(traced(sent, "DlTxPhyStats.txt", profile="nr"), 0) == [[9]]


def test_a_phones_neighbouring_cells_are_left_out(traced):
    cells = ((7, -90, 11, "true"), (8, -110, "", "false"), (9, -112, 2, "false"))
    rows = [(f"2024-05-06T08:00:0{second}.1-04:00", 60, 10, *cell) for second in range(4) for cell in cells]
    world = traced(
        "# Version=3\n" + table("deviceTime latitude longitude pci rsrp snr servingCell", rows, ",")
    )
    assert (mcs(world, 0, 3), world.warnings) == ([[10, 10]], ())


def test_the_first_mimo_stream_counts(traced):
    rows = [(t / 10, 2, 1, 0, *s) for t in range(10) for s in [(0, 9.0)] + [(1, -15.0)] * (t % 3 == 1)]
    world = traced(table("Time CellId RNTI BWPId StreamId SINR(dB)", rows), profile="nr")
    assert mcs(world, *(tenth / 10 for tenth in range(10))) == [[14] * 10]


def test_g_nettracks_level_is_an_rsrp_on_4g_only(traced):
    rows = [
        ("2024.05.06_08.00.00", "A", "4G", -118, "-", "-"),
        ("2024.05.06_08.00.01", "A", "2G", -51, "-", "-"),
    ]
    world = traced(table("Timestamp Operatorname NetworkTech Level SNR CQI", rows))
    assert mcs(world, 0, 1) == [[7, 7]]
    with pytest.raises(InputError, match="'NetworkTech' is '2G'"):
        traced(table("Timestamp Operatorname NetworkTech Level SNR CQI", rows[1:]))


def test_merged_logs_of_a_tool_for_one_user_are_not_one_user(traced):
    phones = (("A", "4G", -90, 14), ("B", "4G", -110, 3))
    rows = [(f"2024.05.06_08.00.0{second}", *phone) for second in range(5) for phone in phones]
    with pytest.raises(InputError, match=r'where = \{ Operatorname = "A" \}'):
        traced(table("Timestamp Operatorname NetworkTech Level CQI", rows))


def test_androids_fields(traced):
    rows = [(f"2024-05-06 08:00:0{n}", -90, -91, snr) for n, snr in enumerate((20, 10, 3, 2147483647))]
    world = traced(table("timestamp rsrp nr_ssRsrp nr_ssSinr", rows, ","), profile="nr")
    assert (mcs(world, 0, 1, 2, 3), world.warnings) == ([[26, 15, 5, 5]], ())
    tenths = traced("time,rssnr\n0,110\n1,20\n")
    assert (mcs(tenths, 0, 1), "tenths of a dB" in doubts(tenths)) == ([[10, 5]], True)


def test_mahimahi(traced):
    world = traced(MAHIMAHI, "packets.down")
    assert (mcs(world, 0, 1.5), world.warnings) == ([[2, 2]], ())
    assert mcs(traced("1\n", "12mbps.down"), 0) == [[8]]  # a packet in every millisecond, for ever
    assert mcs(traced(MAHIMAHI + "4000\n"), 0, 2.5) == [[2, 0]]
    with pytest.raises(InputError, match="uplink = true"):
        traced(MAHIMAHI, "packets.up")
    with pytest.raises(InputError, match="one column of numbers"):
        traced("12\n7\n9\n")


def test_gzip_keeps_the_limits(traced):
    packed = gzip.compress(b"time,cqi\n0,12\n1,5\n")
    assert mcs(traced(packed, "walk.csv.gz"), 0, 0.99, 1) == [[12, 12, 5]]
    with pytest.raises(InputError, match="cut short"):
        traced(packed[:-9])
    with pytest.raises(InputError, match="once unpacked, is larger than the limit of 16 MB"):
        traced(gzip.compress(b"0" * (MAX_LOG_BYTES + 1), compresslevel=1))


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"\xd4\xc3\xb2\xa1\x02\x00\x04\x00", "packet capture"),
        (b"SQLite format 3\x00\x10", "SQLite"),
        (b"PK\x03\x04\x14\x00", "workbook"),
        (gzip.compress(b"a.csv".ljust(257, b"\0") + b"ustar\x0000"), "tar archive"),
        (bytes(range(256)), "binary data"),
        ('<?xml version="1.0"?>\n<kml><name>"a</name></kml>', "KML"),
        ("<!DOCTYPE html>\n<html><body><br>", "web page"),
        ('<routes><vehicle id="a" depart="0"/></routes>', "SUMO's routes"),
        ("<plist><a/></plist>", "XML of the kind <plist>"),
        ('{"start": {"version": "iperf 3"}, "intervals": []}', "iperf3"),
        ('{"type": "FeatureCollection", "features": []}', "GeoJSON"),
        ('{"name": "left-pad"}', "JSON, but neither"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:1\nsize 12\n", "Git LFS"),
        ("$GPGGA,101010,5100.0,N,00100.0,E,1,08\n$GPRMC,101010,A\n", "NMEA"),
        ("now=+0ns node=0 pos=1.0:2.0:0.0 vel=0.0:0.0:0.0\n", "mobility trace"),
        ("DL\t25\t2\t1\t12\t2\t1\t730\t0\t39.3\n" * 3, "early mmWave"),
        ("3.97,Mbits/sec\n" * 3, "values without times"),
        ("set ns_ [new Simulator]\n$ns_ run\n", "ns-2 script"),
        ('2024-05-06T08:00:00.1 [MAC    ] [I] [  10.2] "rnti=0x46\n', "srsRAN's log"),
        ("time;nof_ue;dl_brate;ul_brate\n0;1;50;50\n", "whole cell's traffic"),
        (table("% start end CellId IMSI RNTI LCID nTxPDUs TxBytes", [range(8)]), "RLC or PDCP"),
        ('Dear all,\nthe "log is attached.\nRegards\n', "text, but not a table"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_a_kind_that_is_not_read_is_named(traced, content, kind):
    with pytest.raises(InputError, match=kind) as refusal:
        traced(content)
    cause = str(refusal.value).rpartition("log.csv")[2]
    assert "quote" not in cause
    assert "encoding" not in cause


@pytest.mark.parametrize("first", ["DL", "UL"])
def test_5g_lena_writes_a_cqi_for_the_downlink_only_under_the_header_of_its_first_row(traced, first):
    header = f"Time direction frame rnti tbSize mcs SINR(dB) {'CQI ' * (first == 'DL')}corrupt TBler"
    rows = [(0, "DL", 0, 1, 50, 9, 25.5, 12, 0, 0), (0, "UL", 0, 1, 50, 9, 2.0, 1, 0.9)]
    content = table(header, rows if first == "DL" else rows[::-1])
    assert mcs(traced(content), 0) == [[12]]
    assert mcs(traced(content, uplink=True), 0) == [[5]]  # by its SINR, and not the flag beside it


def test_a_mahimahi_trace_that_is_named_as_the_uplink_is_refused(traced):
    with pytest.raises(InputError, match="by its name of the uplink"):
        traced(MAHIMAHI, "uplink-subway.pps")
    assert mcs(traced(MAHIMAHI, "uplink-subway.pps", uplink=False), 0) == [[2]]


def test_bytes_count_over_the_time_before_their_row(traced):
    counted = ((540, 500, 262_500), (2540, 2000, 275_000), (3540, 1000, 37_500))  # 4.2, 1.1 and 0.3 Mb/s
    rows = [(1750000000000 + ms, ms, 51.5, 3.5, size, lasted) for ms, lasted, size in counted]
    world = traced(table("", rows, "  "))
    assert (mcs(world, 0.4, 0.5, 2.4, 2.5), world.warnings) == ([[4, 1, 1, 0]], ())
    assert places(traced(table("", rows, " "), quantity="position_deg"), 0) == [[0]]
    with pytest.raises(InputError, match="no header"):
        traced(table("", [(*row[:5], 7) for row in rows], " "))


def test_sabres_periods_follow_each_other(traced):
    periods = [
        {"duration_ms": ms, "bandwidth_kbps": kbps, "latency_ms": 20}
        for ms, kbps in ((500, 4200), (2000, 1100), (1000, 300))
    ]
    world = traced(json.dumps(periods))
    assert (mcs(world, 0.4, 0.5, 2.4, 2.5), world.warnings) == ([[4, 1, 1, 0]], ())


def test_vehicles_of_sumos_earlier_exporter_come_and_go(traced):
    moves = [(0, 0), (1, 0), (1, 1), (2, 1), (3, 1)]
    content = "".join(f'$ns_ at {t}.0 "$node_({node}) setdest 5.0 9.0 0.0"\n' for t, node in moves) + "".join(
        f"  $node_({node})   set X_ 5.0\t# SUMO-ID: car{node}\n  $node_({node})   set Y_ 9.0 \n"
        for node in (0, 1)
    )
    assert places(traced(content), 0, 1, 3) == [[0, 0, None], [None, 0, 0]]


@pytest.mark.parametrize("separator", ["\t", ","])
def test_g_nettrack_writes_only_the_neighbours_it_sees_and_a_row_for_each_event(traced, separator):
    neighbours = " ".join(f"NTech{n} NRxLev{n}" for n in (1, 2, 3))
    rows = [
        (f"2024.05.06_08.00.{t:02}", "4G", -90, -9, 3, cqi, event, *("4G", -99) * (t % 2))
        for t in range(12)
        for event, cqi in (("PERIODIC", 11 if t == 4 else 9), ("", 9 if t < 6 else 5))[: 2 - (t > 6)]
    ]
    world = traced(table(f"Timestamp NetworkTech Level Qual SNR CQI EVENT {neighbours}", rows, separator))
    assert (mcs(world, 0, 4, 6, 7), world.warnings) == ([[9, 9, 5, 9]], ())


def test_a_header_that_has_slipped_by_a_column_is_doubted(traced):
    rows = [(t, -81, -8, 0.0, 10, -70 - t) for t in range(5)]
    assert "header may not fit" in doubts(traced(table("Timestamp NetworkTech Level Qual SNR CQI", rows)))


def test_g_nettrack_may_see_more_neighbours_than_it_names(traced):
    rows = [(f"2024.05.06_08.00.0{t}", "4G", -90, -9, 9, *("4G", -99) * 3) for t in range(2)]
    assert mcs(traced(table("Timestamp NetworkTech Level Qual CQI NTech1 NRxLev1", rows)), 0) == [[9]]
