"""Any input is read or refused, never a crash; and what was written is what is read."""

import csv
import io
from contextlib import suppress
from fractions import Fraction

import numpy as np
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.errors import InputError
from layercast.files.text import read_text
from layercast.radio.loss import Losses
from layercast.radio.population import Population
from layercast.scenario.types import Cell, Event, UserGroup
from testbed.scenarios.file import load_scenario, packaged_text, save_scenario
from testbed.scenarios.loading import load_world
from testbed.scenarios.table import read_table

ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])
STYLES = st.tuples(
    st.sampled_from(",;\t"), st.sampled_from(".,"), st.sampled_from(["", "Title\n\n"]), ENCODINGS
)
SCRAPS = st.sampled_from(
    [*',;\t"\n #%-.:=[]{}0²٣', "", "1e999", "9" * 30, "nan", "24:61", "1/2/3 ", "time", "\n\n"]
)
LOGS = [
    "time,user,cqi\n0,1,7\n0,2,8\n1.5,1,-\n1.5,2,9\n",
    "Timestamp;SNR (dB)\n2025-01-02 23:59:59,5;7,5\n2025-01-03 00:00:01;8\n",
    "% time\tcellId\tRNTI\tsinr\n1700000000000\t1\t1\t17.3\n1700000000250\t1\t1\t2\n",
    "Date,Time,RSSI\n1/2/25,11:59:59 PM,-50\n1/3/25,12:00:01 AM,-60\n",
]


@st.composite
def damaged(draw, *texts):
    text = draw(st.sampled_from(texts))
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(SCRAPS) + text[at + draw(st.integers(0, 4)) :]
    return text


def as_saved(header, rows, style):
    separator, mark, title, encoding = style
    file = io.StringIO()
    cells = [[f"{value:.2f}".replace(".", mark) for value in row] for row in rows]
    csv.writer(file, delimiter=separator).writerows([header, *cells])
    return (title + file.getvalue()).encode(encoding)


def hundredths(least, most):
    return st.integers(least * 100, most * 100).map(lambda count: count / 100)


@given(st.binary(max_size=40))
def test_any_bytes_are_text_or_refused(write, data):
    with suppress(InputError):
        assert "\r" not in read_text(write(data), what="log", max_bytes=100)


@given(st.text(st.characters(categories=["L", "N", "P", "S"]), max_size=30), ENCODINGS)
def test_text_comes_back(write, text, encoding):
    assert read_text(write(text.encode(encoding)), what="log", max_bytes=1000) == text


@given(st.dictionaries(hundredths(0, 5000), hundredths(-50, 50), min_size=1, max_size=8), STYLES)
def test_a_log_comes_back(replay, values, style):
    (track,) = replay(as_saved(["Time (s)", "SNR (dB)"], sorted(values.items()), style))[0].tracks
    for second, value in values.items():
        row = np.searchsorted(track.times_us, round((second - min(values)) * 1e6), side="right") - 1
        assert track.values[row] == value


@given(st.dictionaries(hundredths(-50, 50), hundredths(1, 5000), min_size=1, max_size=8), STYLES)
def test_a_table_comes_back(write, rates, style):
    profile = read_table(write(as_saved(["snr_db", "rate_mbps"], sorted(rates.items()), style)))
    assert dict(zip(profile.snr_1pct_db, profile.rate_mbps, strict=True)) == rates


def test_the_logs_are_sound_before_they_are_damaged(replay):
    assert [len(replay(text)[0].tracks) for text in LOGS] == [2, 1, 1, 1]


@settings(max_examples=300)
@given(damaged(*LOGS))
def test_a_damaged_log_is_sound_or_refused(replay, text):
    with suppress(InputError):
        log, _ = replay(text)
        for track in log.tracks:
            assert track.times_us[0] == 0
            assert (np.diff([*track.times_us, log.length_us]) > 0).all()


@given(damaged("label,rate_mbps,snr_10pct_db,snr_db\na,1.5,-3,-2\nb,6,8,9.5\n"))
def test_a_damaged_table_is_sound_or_refused(write, text):
    with suppress(InputError):
        profile = read_table(write(text))
        assert min(profile.rate_mbps) > 0
        assert (np.array(profile.snr_1pct_db) > profile.snr_10pct_db).all()


@given(
    damaged(
        *(
            "\n".join(line.partition("#")[0] for line in packaged_text(name).split("\n"))
            for name in ("starter", "highway")
        )
    )
)
def test_a_damaged_scenario_is_sound_or_refused(write, text):
    with suppress(InputError):
        assert load_world(load_scenario(write(text))).user_count > 0


def keys_of(section, most):
    values = st.sampled_from(
        [0, 1, 1, 2, 0.5, 0.99, 8, 30, 1000, -1, True, "walk", "nr", [[0, 0], [5, 0]], [], {}]
    )
    return st.dictionaries(st.sampled_from(section.__struct_fields__), values, max_size=most)


@settings(max_examples=300)
@given(keys_of(Cell, 2), keys_of(UserGroup, 2), st.lists(keys_of(Event, 3), max_size=1))
def test_a_scenario_that_loads_also_runs_and_saves(write, tmp_path, cell, group, events):
    try:
        scenario = load_scenario(write(tomli_w.dumps({"cell": cell, "users": [group], "events": events})))
    except InputError:
        return
    save_scenario(scenario, tmp_path / "saved.toml")
    world, saved = load_world(scenario), load_world(load_scenario(tmp_path / "saved.toml"))
    state = Population(world, Fraction(25)).at(100)
    assert np.isfinite([state.snr_db, state.x_m, state.y_m]).all()
    assert (Population(saved, Fraction(25)).at(100).snr_db == state.snr_db).all()
    assert not np.logical_and(*Losses(world).receive(state, 100, np.array([1, 4]))).any()
