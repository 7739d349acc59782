"""The beat of a live source, in stepped time. Pictures are their numbers, at 25 fps."""

from collections import deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sources.video.feed.pacing import PATIENCE_S, READ_AHEAD, Beat

PERIOD_S, STEP_S = 0.04, 0.005


def play(sent_s, *, waits=False, recorded=False, start_s=0.0, keep=25, away=(0, 0)):
    """The beat, and each turn's (time, picture). The taker does not come during `away`."""
    beat = Beat(25, 250, paced=True, waits=waits, recorded=recorded)
    coming, turns, step = deque(enumerate(sent_s)), [], 0
    while not beat.finished:
        now_s, step = step * STEP_S, step + 1
        while coming and coming[0][1] <= now_s + 1e-9 and beat.has_room(now_s):
            beat.put(coming.popleft()[0], now_s, now_s)
        beat.ended = not coming
        if now_s >= start_s and not beat.started:
            beat.start(keep, now_s)
        while not away[0] <= now_s < away[1] and (taken := beat.take(now_s)):
            turns.append((now_s, taken[0]))
    return beat, turns


def on_time(count):
    return np.arange(count) * PERIOD_S


def shown(turns):
    return [picture for _, picture in turns]


def last_delay_s(turns, sent_s):
    return turns[-1][0] - sent_s[turns[-1][1]]


def test_a_fast_source_is_held_back_and_loses_nothing_even_to_a_late_taker():
    beat, turns = play(np.zeros(200), waits=True, start_s=1, away=(2, 4))
    assert shown(turns) == list(range(200)) and (beat.repeated, beat.dropped) == (0, 0)
    assert turns[-1][0] == pytest.approx(1 + 199 * PERIOD_S, abs=2 * STEP_S)


def test_only_a_couple_of_pictures_are_read_ahead():
    beat = Beat(25, 250, paced=True, waits=True, recorded=False)
    for picture in range(READ_AHEAD):
        assert beat.has_room(0)
        beat.put(picture, 0, 0)
    assert not beat.has_room(100)


def test_the_newest_of_a_backlog_are_given_at_once():
    beat, turns = play(on_time(100), start_s=2.01, keep=10)
    assert shown(turns) == list(range(41, 100)) and beat.dropped == 0
    assert [time_s for time_s, _ in turns[:10]] == pytest.approx([2.01] * 10, abs=STEP_S)
    assert last_delay_s(turns, on_time(100)) <= 2 * STEP_S


def test_jitter_within_the_patience_costs_nothing():
    sent_s = np.maximum.accumulate(on_time(500) + np.random.default_rng(1).uniform(0, 0.14, 500))
    assert shown(play(sent_s, start_s=1, keep=99)[1]) == list(range(500))


@pytest.mark.parametrize("waits", [False, True])
def test_a_stall_is_filled_with_repeats_and_its_burst_is_dropped(waits):
    sent_s = on_time(300)
    sent_s[100:180] = sent_s[180]
    beat, turns = play(sent_s, waits=waits)
    assert beat.repeated == beat.dropped == 77 and len(turns) == 300
    assert list(beat.incidents) == ["stalled, and its last picture repeats", "is back after 3.1 s"]
    assert last_delay_s(turns, sent_s) <= 2 * STEP_S


def test_a_recording_that_stalls_loses_nothing():
    beat, turns = play([0] * 50 + [4] * 50, waits=True, recorded=True)
    assert sorted(set(shown(turns))) == list(range(100)) and beat.repeated > 40


def test_pictures_that_were_lost_are_not_waited_for():
    beat, turns = play(np.delete(on_time(300), range(100, 180)))
    assert sorted(set(shown(turns))) == list(range(220)) and beat.dropped == 0


@pytest.mark.parametrize("waits", [False, True])
def test_a_sender_that_works_in_bursts_settles(waits):
    sent_s = np.ceil(on_time(750))
    sent_s[200:] += 3.3
    assert shown(play(sent_s, waits=waits)[1])[-400:] == list(range(350, 750))


def test_a_fast_clock_loses_counted_frames_and_the_delay_does_not_grow():
    sent_s = on_time(3000) / 1.02
    beat, turns = play(sent_s)
    assert beat.repeated == 0 and beat.dropped == 3000 - len(turns) == pytest.approx(59, abs=7)
    assert max(time_s - sent_s[picture] for time_s, picture in turns) < 0.35


@settings(max_examples=40)
@given(st.lists(st.sampled_from([0, 0, 0.02, 0.04, 0.04, 0.3, 1]), max_size=60), st.booleans())
def test_any_arrivals_keep_the_beat_the_order_and_the_count(gaps_s, waits):
    beat, turns = play(np.cumsum([0, 0.01, *gaps_s]), waits=waits)
    lateness_s = np.array([time_s for time_s, _ in turns]) - on_time(len(turns))
    assert lateness_s.min() >= -1e-9 and (waits or lateness_s.max() <= PATIENCE_S + 2 * STEP_S)
    assert shown(turns) == sorted(shown(turns))
    assert len(turns) - beat.repeated + beat.dropped == len(gaps_s) + 2
