"""OMNeT++'s vectors, iperf3's reports and workbooks."""

import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.errors import InputError
from testbed.logs.forms.workbook import sheets_as_text
from tests.scenario.made_logs import doubts, iperf, lines_of_json, only_log, values, vec, workbook

RADIO = "ue[0].cellularNic.nrChannelModel[0]"
EXPORT = "run,type,module,name,attrname,attrvalue,vectime,vecvalue\n"
DRIVE = [("time", "cqi"), *enumerate(range(12, 6, -1))]


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["measuredSinrDl", "measuredSinrUl", "averageCqiDl", "throughput", "delay"]),
            st.lists(st.integers(1, 15), min_size=1, max_size=4),
        ),
        max_size=8,
    )
)
def test_each_value_of_each_vector_is_replayed_or_counted(traced, vectors):
    vectors = [("measuredSinrDl", [20, 21]), *vectors]
    world = traced(vec(*((f"ue[{n}].cellularNic.phy", *vector) for n, vector in enumerate(vectors))))
    own = {f"ue[{n}]": series for n, (name, series) in enumerate(vectors) if name == "measuredSinrDl"}
    assert {user: track[0] for user, track in values(world).items()} == {u: s[0] for u, s in own.items()}
    assert only_log(world).rows["replayed"] == sum(map(len, own.values()))
    assert sum(only_log(world).rows.values()) == sum(len(series) for _, series in vectors)


def test_another_vector_or_carrier_can_be_picked(traced):
    second = RADIO.replace("Model[0]", "Model[1]")
    text = vec(
        (RADIO, "measuredSinrDl", [20, 21]), (second, "measuredSinrDl", [5, 6]), (RADIO, "mine", [3, 4])
    )
    assert values(traced(text)) == {"ue[0]": {0: 20, 1: 21}}
    assert values(traced(text, where={"stream": second.partition(".")[2]})) == {"ue[0]": {0: 5, 1: 6}}
    assert values(traced(text, value_column="mine:vector", quantity="cqi")) == {"ue[0]": {0: 3, 1: 4}}


def test_a_queues_rate_is_no_radio(traced):
    with pytest.raises(InputError, match="set quantity, and value_column to incomingDataRate"):
        traced(vec(("router.eth[0].queue", "incomingDataRate", [800, 900])))


def test_values_without_a_vector_are_a_warning(traced):
    world = traced(vec((RADIO, "rcvdSinrDl", [20, 21])) + "9\t1\t2\t3\n0\t14\t2")
    assert only_log(world).rows == {"replayed": 2, "of no known kind": 1, "cut short at the end": 1}
    assert "line 10" in doubts(world)


def test_a_whole_last_value_needs_no_line_end(traced):
    assert values(traced(vec((RADIO, "rcvdSinrDl", [20, 21])).rstrip())) == {"ue[0]": {0: 20, 1: 21}}


def test_an_export_of_long_vectors_and_several_runs(traced):
    times = " ".join(f"{ms / 1000:.3f}" for ms in range(30_000))
    text = EXPORT + "".join(
        f"{run},vector,N.{RADIO},measuredSinrDl:vector,,,{times},{f'{db} ' * 29_999}0\n"
        for run, db in (("a", 20), ("b", 7))
    )
    with pytest.raises(InputError, match=r'2 runs; pick one, as with where = \{ run = "a" \}'):
        traced(text)
    assert values(traced(text, where={"run": "b"})) == {"ue[0]": {0: 7, 29.999: 0}}
    with pytest.raises(InputError, match="3 times, but 2 values"):
        traced(f"{EXPORT}a,vector,N.ue,snr,,,0 1 2,9 8\n")


def test_vectors_exported_as_json_keep_their_unit(traced):
    vector = {"module": "N.a.wlan[0].radio", "name": "snir", "attributes": {"unit": "dB"}}
    vector |= {"time": [0, 1], "value": [70, 68]}
    world = traced(json.dumps({"r": {"attributes": {"configname": "c"}, "vectors": [vector]}}))
    assert (values(world), world.warnings) == ({"a": {0: 70, 1: 68}}, ())


def test_what_an_iperf_client_sent_may_be_the_uplink(traced):
    text = json.dumps(iperf(9, 5, reverse=0))
    assert "set uplink to false or true" in doubts(traced(text))
    assert traced(text, uplink=False).warnings == ()


def test_iperf_in_both_directions(traced):
    report = iperf(1, 2, reverse=0, bidir=1)
    for interval, back in zip(report["intervals"], iperf(9, 5)["intervals"], strict=True):
        interval["sum_bidir_reverse"] = back["sum"]
    assert values(traced(json.dumps(report))) == {"": {0: 9, 1: 5}}
    assert values(traced(json.dumps(report), uplink=True)) == {"": {0: 1, 1: 2}}


def test_iperfs_tests_follow_each_other_without_what_they_omitted(traced):
    halved = {"start": 0.9999, "end": 1, "seconds": 2, "bits_per_second": 1e6}
    late = [{"start": n, "end": n + 1, "bits_per_second": rate} for n, rate in ((1, 7e6), (2, 6e6))]
    world = traced(lines_of_json([iperf({"omitted": True}, halved, *late), iperf(9, 5)]))
    assert values(world) == {"": {0: 7, 1: 6, 2: 9, 3: 5}}
    assert only_log(world).rows == {"replayed": 4, "that iperf3 omitted": 2}


def test_udp_that_was_sent_is_not_what_arrived(traced):
    sent = iperf(*[{"packets": 9, "bits_per_second": rate} for rate in (9e6, 8e6)], protocol="UDP")
    assert "not what arrived" in doubts(traced(json.dumps(sent)))
    world = traced(json.dumps(sent | {"server_output_json": iperf(4, 3)}))
    assert values(world) == {"": {0: 4, 1: 3}}
    assert "at a set rate" in doubts(world)


def test_an_event_that_iperf_does_not_write_is_a_warning(traced):
    events = [{"event": "interval", "data": interval} for interval in iperf(9, 5)["intervals"]]
    assert "1 row of no known kind" in doubts(traced(lines_of_json([*events, {"event": "intervall"}])))


def test_a_failed_iperf_test_gives_its_error(traced):
    with pytest.raises(InputError, match="no intervals; iperf3 says 'unable to connect'"):
        traced(json.dumps(iperf() | {"error": "unable to connect"}))


def test_a_workbook_is_read_as_its_table(traced):
    world = traced(workbook(Drive=DRIVE), "drive.xlsx")
    assert (values(world), world.warnings) == ({"": dict(DRIVE[1:])}, ())


def test_a_sheets_title_may_name_the_uplink(traced):
    assert "its name suggests the uplink" in doubts(traced(workbook(UL=DRIVE)))


def test_a_workbooks_dates_pass_midnight(traced):
    rows = [((45_000 + second / 86_400,), 10.125 + second) for second in (-1, 0, 1.5)]
    assert values(traced(workbook(a=[("A drive",), ("Time", "SINR (dB)"), *rows]))) == {
        "": {0: 9.125, 1: 10.125, 2.5: 11.625}
    }


def test_other_sheets_are_counted_and_can_be_picked(traced):
    book = workbook(Notes=[("Driven in May",)], First=DRIVE, Second=[("time", "snr"), (0, 3), (1, 4)])
    world = traced(book)
    assert only_log(world).rows == {"replayed": 6, "of other sheets": 4}
    assert "Notes and Second" in doubts(world)
    picked = traced(book, where={"sheet": "Second"})
    assert (values(picked), picked.warnings) == ({"": {0: 3, 1: 4}}, ())
    with pytest.raises(InputError, match="no sheet 'Third'; it has Notes, First and Second"):
        traced(book, where={"sheet": "Third"})


@pytest.mark.parametrize(
    "sheet",
    [
        " " * 200_000,  # which is refused before it is unpacked
        [("a long label, in every row", 12)] * 500,
        '<row r="1"><c r="A1"><v>1</v></c></row><row r="1048576"><c r="XFD1048576"><v>1</v></c></row>',
    ],
    ids=["XML", "text", "corners"],
)
def test_a_workbook_that_unpacks_past_the_limit_is_refused(sheet):
    with pytest.raises(InputError, match=r"once unpacked, is larger than the limit of 0\.01 MB"):
        sheets_as_text(workbook(a=sheet), "log", 10_000)


@settings(max_examples=15)
@given(st.floats(0, 1), st.binary(max_size=3), st.booleans())
def test_a_damaged_workbook_is_whole_or_refused(traced, share, scrap, cut):
    data = workbook(a=DRIVE)
    at = 4 + int(share * (len(data) - 5))
    with suppress(InputError):
        world = traced(data[:at] + scrap + (b"" if cut else data[at + len(scrap) :]))
        assert values(world) == {"": dict(DRIVE[1:])}
