"""Every form of log, however damaged, is sound or refused; and what was written is what is replayed."""

import gzip
import json
import os
from contextlib import suppress

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.errors import InputError
from layercast.scenario.world import World
from testbed.inspection.log import describe_log
from tests.scenario.made_logs import (
    NS2,
    fcd,
    gnb_metrics,
    gpx,
    iperf,
    lines_of_json,
    mcs,
    places,
    states,
    table,
    vec,
)

EXAMPLES = int(os.environ.get("LAYERCAST_FUZZ", 40))
FORMS = {
    "bytes": table("", [(1750000000 + n, 1000 * n, 51.5, 3.5, 250_000, 1000) for n in range(1, 5)], " "),
    "sabre": '[{"duration_ms": 500, "bandwidth_kbps": 4200}, {"duration_ms": 900, "bandwidth_kbps": 300}]',
    "phone": "Timestamp\tNetworkTech\tLevel\tQual\tCQI\tNTech1\tNQual1\n"
    + "".join(f"20240506_08000{n}\t4G\t-90\t-9\t{n}\n" for n in range(4)),
    "lena": table(
        "Time direction frame rnti tbSize mcs SINR(dB) corrupt TBler",
        [("+0s", "UL", 0, 1, 50, 9, 2.5, 0, 0), ("+1e+09ns", "DL", 0, 1, 50, 9, 25.5, 12, 0, 0)],
    ),
    "ns-2": NS2 + '$ns_ at 2.0 "$node_(0) setdest 40 30 5"\n$ns_ at 9 "$node_(0) set X_ 7"\n',
    "SUMO's ns-2": NS2.replace("$ns_", '$node_(0) set Z_ 0\n$ns_ at 0 "$node_(0) setdest 10 20 0"\n$ns_'),
    "FCD": fcd({"a": (0, 4)}, {"a": (1, 4), "b": (5, 0)}, {"b": (5, 1)}),
    "GPX": gpx((60, 10), (60.001, 10)),
    "JSON": gnb_metrics((13, 6), (12, 6)),
    "records": '[{"time": 0, "ue": "a", "snr": 1.5},\n{"time": 1, "ue": "a", "snr": null}]',
    "vec": vec(("ue[0].nic", "measuredSinrDl", [9, 7]), ("ue[0].app", "delay", [1]), ("b", "snr", [2])),
    "exported vectors": "run,type,module,name,attrname,attrvalue,vectime,vecvalue\n"
    "a,vector,N.ue.nic,snr:vector,,,0 1 2,9 8 7\na,attr,N.ue.nic,snr:vector,unit,dB,,\n",
    "vectors in JSON": '{"a": {"attributes": {"configname": "c"}, '
    '"vectors": [{"module": "N.ue", "name": "cqi", "time": [0, 1], "value": [9, 8]}]}}',
    "iperf3": json.dumps(iperf(9, {"packets": 4}, 5)),
    "iperf3's stream": lines_of_json(
        [{"event": "start", "data": iperf()["start"] | {"timestamp": {"timesecs": 1750000000}}}]
        + [{"event": "interval", "data": interval} for interval in iperf(9, 5)["intervals"]]
    ),
    "pattern": '{"downlink": {"trace_pattern": [{"duration": 200, "capacity": 900, "loss": 0.1}]}}',
    "hemispheres": "time,lat,N/S,lon\n0,1.5,S,2.5W\n1,1.5,S,2.5001W\n",
    "persons": "time;vehicle_id;vehicle_x;vehicle_y;person_id;person_x;person_y\n"
    "0;a;1;2;;;\n0;;;;a;5;6\n1;a;2;2;;;\n1;;;;a;5;7\n",
    "Mahimahi": "0\n8\n8\n900\n2100\n",
    "positions": "time,id,lat,lon\n0,a,60.1,10.1\n0,b,60.1,10.2\n1,a,60.1,10.1\n2,b,,\n",
    "throughput": "tx_time,rx_time,rate_kbps\n0,0.1,4200\n1,1.1,300\n",
    "ns-3": table(
        "Time direction cellId streamId rnti tbSize mcs SINR(dB)",
        [
            (t, way, 1, stream, 1, 90, 9, 7.5)
            for t in (0.1, 0.2)
            for way, stream in (("DL", 0), ("DL", 1), ("UL", 0))
        ],
    ),
}
SCRAPS = st.sampled_from(
    [
        *'\n\t ,"<>/&{}[]:$#-.0²',
        *("", "", "1e999", "1e99", "1e-99", "9" * 12, "9" * 30, "nan", "-inf", "null", "true", "[]", "{}"),
        *("\\u001b", "\\ud800", "&#155;", "<!--", "<timestep>", "<trk>", '"ue_list":'),
    ]
)
KEYS = st.sampled_from(
    [
        *({}, {}, {}, {"uplink": True}, {"user_column": "none"}, {"time_unit": "ns"}, {"missing": 0}),
        *({"where": {"2": "a"}}, {"quantity": "position_deg"}, {"value_column": 3}, {"value_scale": 1e12}),
    ]
)
COORDINATES = st.integers(-2000, 2000)


@pytest.mark.parametrize("form", FORMS)
def test_the_forms_are_sound_before_they_are_damaged(traced, form):
    assert traced(FORMS[form]).user_count > 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=EXAMPLES)
@given(st.lists(st.tuples(st.floats(0, 1), SCRAPS, st.sampled_from([0, 1, 2, 5, 40])), max_size=3), KEYS)
def test_a_damaged_log_runs_or_is_refused(traced, form, changes, keys):
    text = FORMS[form]
    for share, scrap, cut in changes:
        at = round(share * len(text))
        text = text[:at] + scrap + text[at + cut :]
    try:
        world = traced(text, **keys)
    except InputError:
        return
    (log,) = world.logs.values()
    assert min(log.rows.values()) > 0
    for series in (*log.tracks, *log.journeys):
        assert series.times_us[0] == 0
        assert (np.diff([*series.times_us, log.length_us]) > 0).all()
    for state in states(world, 0, 0.5, 30):
        assert np.isfinite([state.snr_db, state.x_m, state.y_m]).all()
    assert msgspec.msgpack.decode(msgspec.msgpack.encode(world), type=World).logs == world.logs
    with suppress(InputError):
        assert "\x1b" not in "".join(describe_log(world.scenario.users[0].trace, None, []))


@given(st.integers(0, 200), st.binary(max_size=3))
def test_a_damaged_gzip_is_whole_or_refused(traced, at, scrap):
    packed = gzip.compress(b"time,cqi\n0,12\n1,5\n", mtime=0)
    at = 2 + at % len(packed)
    with suppress(InputError):
        assert mcs(traced(packed[:at] + scrap + packed[at + 1 :]), 0, 1) == [[12, 5]]


@settings(max_examples=EXAMPLES)
@given(
    st.lists(
        st.dictionaries(st.sampled_from("abc"), st.tuples(COORDINATES, COORDINATES)), min_size=1, max_size=6
    )
)
def test_vehicles_are_where_sumo_wrote_them(traced, steps):
    steps[0] |= {"a": (0, 0)}
    world = traced(fcd(*steps), mast=(0, 0))
    expected = [[complex(*step[name]) if name in step else None for step in steps] for name in world.names()]
    assert places(world, *range(len(steps))) == expected
    assert set(world.names()) == {name for step in steps for name in step}


@settings(max_examples=EXAMPLES)
@given(st.dictionaries(st.integers(0, 20), st.tuples(COORDINATES, COORDINATES, st.integers(0, 900))))
def test_an_ns2_node_is_where_stepping_it_puts_it(traced, orders):
    text = "$node_(0) set X_ 1\n$node_(0) set Y_ 2\n"
    text += "".join(f'$ns_ at {t} "$node_(0) setdest {x} {y} {v}"\n' for t, (x, y, v) in orders.items())
    here, target, speed, expected = 1 + 2j, 0, 0, []
    for second in range(25):
        expected.append(here)
        if second in orders:
            target, speed = complex(*orders[second][:2]), orders[second][2]
        here += (target - here) * min(1, speed / max(abs(target - here), 1e-9))
    assert places(traced(text, mast=(0, 0)), *range(25)) == [pytest.approx(expected, abs=0.01)]


@settings(max_examples=EXAMPLES)
@given(
    st.lists(st.permutations(range(3)), min_size=4, max_size=8),
    st.sampled_from(["node", "sim", "pci", "x1"]),
    st.booleans(),
)
def test_several_series_are_never_one_in_silence(traced, rounds, name, same_times):
    rows = [
        (second + place / 4 * (not same_times), user, (14, 8, 3)[user])
        for second, users in enumerate(rounds)
        for place, user in enumerate(users)
    ]
    with suppress(InputError):
        world = traced(table(f"time {name} cqi", rows))
        assert name in "".join(world.warnings)
