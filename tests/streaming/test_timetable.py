"""When the streamer begins each period, on a clock that the test steps. A period is 0.1 s."""

import pytest

from layercast.model.timeline import Span
from layercast.wire.supply import Supplied
from streamer.timetable import Timetable

FIRST, SECOND = Span(0, 0, 10), Span(1, 10, 10)


@pytest.mark.parametrize(("late_s", "start_s"), [(-0.5, 51.0), (0.9, 51.0), (3.0, 54.0)])
def test_a_file_catches_up_with_a_short_wait_and_pauses_for_a_long_one(late_s, start_s):
    timetable = Timetable(0.1)
    assert timetable.begin(FIRST, None, 50.0) and timetable.start_s(0, 50.0) == 50.0
    assert timetable.begin(SECOND, None, 51 + late_s)
    assert timetable.start_s(10, 51 + late_s) == pytest.approx(start_s)


@pytest.mark.parametrize(("late_s", "is_sent"), [(0, True), (1.9, True), (2.1, False), (30, False)])
def test_a_live_source_keeps_the_time_by_its_own_clock(late_s, is_sent):
    """Which is 1,000 s behind. The second message has waited for a streamer that was stopped."""
    timetable = Timetable(0.1)
    timetable.note_arrival(Supplied(FIRST, None, 7.5, 7.0), 1007.0)
    timetable.note_arrival(Supplied(SECOND, None, 8.5, 8.0), 1008.5 + late_s)
    assert timetable.begin(SECOND, 8.5, 1008.5 + late_s) == is_sent
    assert timetable.start_s(13, 1008.5 + late_s) == pytest.approx(1008.8)
