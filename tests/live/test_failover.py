"""The testbed's core and roles that only say hello, in stepped time. A group lasts a second."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction

import psutil
import pytest

from layercast.errors import InputError, RunError
from layercast.model.timeline import Span
from layercast.scenario.types import Event
from layercast.wire.addresses import Address
from layercast.wire.awake import AwakeClock
from layercast.wire.control import Hello
from layercast.wire.results import Decision
from layercast.wire.signalling import Tick
from sources.groups.cutting import Cut, Prepared
from sources.outline import Status
from sources.task import NoMoreGroups
from testbed.live.condition import faults
from testbed.live.director import Director
from testbed.live.source_news import SourceNews
from testbed.live.supervisor import Post
from testbed.preparation import prepare
from testbed.record.outcome import Health
from testbed.record.totals import Totals
from testbed.scenarios.file import load_scenario, with_value
from testbed.simulation import simulate
from tests.driving import GROUP, SMALL, until

ROLES = ("source", "streamer", "scheduler", "channel", "receiver")


@pytest.fixture(scope="module")
def setup(film):
    return prepare(with_value(load_scenario(SMALL), "video.source", str(film)))


@pytest.fixture(scope="module")
def outcome(setup):
    return next(simulate(setup))


class Cell:
    def __init__(self, outcome, outline):
        self.director, self.now_s = Director(outline, 7, 1, None, 0.0), 0.0
        self.awake = {f"{role}-1" for role in ROLES}
        for group in range(3):
            cut = replace(outcome.cut, span=Span(group, GROUP * group, GROUP))
            self.director.take_news(Prepared(cut, outcome.group))
        self.wait(0.25)

    def wait(self, seconds):
        for _ in range(round(4 * seconds)):
            self.now_s += 0.25
            for name in self.awake:
                hello = Hello(name.partition("-")[0], name, 7, Address("127.0.0.1", 9), {})
                self.director.hear(hello, b"", self.now_s)
            self.director.review(self.now_s)

    def send(self, periods):
        for period in periods:
            self.director.take(
                Decision(7, Tick(period, (), (), ()), 0.0, "optimal", 1.0, False, None), self.now_s
            )

    def directions(self, name):
        return self.director.directions(self.director.roster.members[name], (), ended=False)

    def told(self):
        return [(incident.role, incident.what) for incident in self.director.incidents]


@pytest.fixture
def cell(outcome, setup):
    return Cell(outcome, setup.outline())


@pytest.mark.parametrize("role", ROLES)
def test_one_that_stands_by_takes_over_after_two_seconds_of_silence(cell, role):
    cell.awake ^= {f"{role}-1", f"{role}-2"}
    cell.wait(2)
    assert (cell.directions(f"{role}-1").seat, cell.directions(f"{role}-2").seat) == (0, None)
    cell.wait(0.25)
    assert (cell.directions(f"{role}-1").seat, cell.directions(f"{role}-2").seat) == (None, 0)
    assert cell.told() == [(role, "fell silent")]


@pytest.mark.parametrize("role", ROLES)
def test_without_a_successor_a_silent_role_keeps_its_part(cell, role):
    for _ in range(2):
        cell.awake ^= {f"{role}-1"}
        cell.wait(10)
    assert cell.directions(f"{role}-1").seat == 0
    assert cell.told() == [(role, "fell silent"), (role, "is back")]


def test_a_streamers_successor_starts_at_the_next_group(cell):
    cell.send(range(13))
    cell.director.note_restart("streamer", "streamer-1", "died", cell.now_s)
    cell.awake ^= {"streamer-1", "streamer-2"}
    cell.wait(0.25)
    assert (cell.directions("streamer-2").videos[0].first_group, cell.directions("streamer-2").period) == (
        2,
        20,
    )


@pytest.mark.parametrize(
    ("role", "words"), [("streamer", "streamer has sent nothing"), ("channel", "channel")]
)
def test_a_run_gives_up_after_30_s_without(cell, role, words):
    cell.awake.remove(f"{role}-1")
    cell.wait(29)
    cell.send([0] * (role != "streamer"))
    with pytest.raises(RunError, match=words):
        cell.wait(2)


def test_a_source_that_gives_nothing_is_named_and_the_streamer_is_not_blamed(cell):
    cell.send(range(30))
    cell.wait(100)
    assert cell.told() == [("source", "has given no group for 20 s, and is waited for")]


def test_a_silent_receiver_is_not_waited_for_and_is_blamed_only_for_a_while(cell):
    cell.send(range(20))
    cell.wait(1)
    assert not list(cell.director.outcomes(cell.now_s, Counter()))
    cell.awake.remove("receiver-1")
    cell.wait(2.25)
    assert [each.health.failed for each in cell.director.outcomes(cell.now_s, Counter())] == [
        {"receiver"}
    ] * 2
    cell.awake.add("receiver-1")
    cell.send(range(20, 30))
    cell.wait(33)  # it owes this group's scores
    assert [each.health.failed for each in cell.director.outcomes(cell.now_s, Counter())] == [set()]


def test_a_fault_in_the_video_ends_the_run_only_after_the_groups_before_it(cell):
    cell.director.take_news(NoMoreGroups(InputError("damaged")))
    cell.send(range(30))
    assert not cell.director.finished
    cell.awake.remove("receiver-1")
    cell.wait(3)
    assert len(list(cell.director.outcomes(cell.now_s, Counter()))) == 3
    with pytest.raises(InputError, match="damaged"):
        assert cell.director.finished


def test_time_for_which_we_were_suspended_is_nobodys_silence():
    clock = AwakeClock(100.0)
    assert [clock.now_s(real_s) for real_s in (101, 121, 121.5)] == [101, 101, 101.5]


def test_a_source_that_is_stopped_is_ended_after_15_s():
    post = Post("source", [], print)
    try:
        until(lambda: post.child.heard, "its first sign of life")
        psutil.Process(post.child.process.pid).suspend()
        until(lambda: psutil.Process(post.child.process.pid).status() == psutil.STATUS_STOPPED)
        assert [post.fate(now_s) for now_s in (100, 115, 116)] == [None, None, "was silent for 15 s"]
        assert post.child.process.poll() is not None
    finally:
        post.child.end()


def test_a_restarted_feed_goes_on_counting_and_counts_what_it_missed():
    news = SourceNews(Fraction(10))
    assert news.take(Status(incidents=("stalled",), repeated_frames=3)) == ("stalled",)
    news.take(Prepared(Cut(Span(0, 0, 10), [], arrival_s=50.0), None))
    assert news.restart() == Span(1, 10, 0)
    assert news.take(Status(incidents=("stalled",), repeated_frames=2)) == ("stalled",)
    news.take(Prepared(Cut(Span(1, 10, 10), [], arrival_s=53.5), None))
    assert (news.status.repeated_frames, news.status.dropped_frames) == (5, 25)


LOST, PASSED_BY = {"group": None}, {"group": None, "passed_by": True}


@pytest.mark.parametrize(
    ("trouble", "health", "cause"),
    [
        (LOST, Health(), "cannot encode 118x96 in time: lower video.height"),
        (LOST, Health(failed={"receiver"}), "cannot encode"),
        (LOST, Health(failed={"source"}), "; the source failed"),
        (PASSED_BY, Health(), "; the streamer fell behind"),
        (PASSED_BY, Health(failed={"streamer"}), "; the streamer failed"),
        ({}, Health(paused_s=2.0), "2.0 s went by in pauses, which change no number; this computer cannot"),
        ({}, Health(paused_s=2.0, failed={"source"}), "; the source failed"),
        ({}, Health(drift_ms=900.0, failed={"testbed"}), ": the run was suspended"),
        (
            {"host_lost_packets": 4},
            Health(failed={"scheduler"}),
            ": the computer or its network was too slow",
        ),
    ],
)
def test_a_warning_names_the_part_that_was_at_fault(setup, outcome, trouble, health, cause):
    totals = Totals(setup.outline(), simulated=False)
    totals.add(replace(outcome, health=health, **trouble))
    (warning,) = totals.summary().warnings
    assert cause in warning and ("video.height" in warning) == ("cannot" in cause)


def test_a_fault_stands_for_as_long_as_it_lasts(cell):
    cell.awake.remove("scheduler-1")
    cell.wait(20)
    assert faults(cell.director, cell.now_s) == ("The scheduler does not answer.",)
    cell.awake.add("scheduler-1")
    cell.wait(0.25)
    assert not faults(cell.director, cell.now_s)


def test_a_change_that_could_have_no_effect_is_refused(cell):
    director, late = cell.director, "ends before"
    director.take_news(NoMoreGroups(None))
    taken = [director.change(event) for event in (Event(user=1, leave=True), Event(airtime=0.5))]
    for event in (Event(user=1, leave=True), Event(user=1, mcs=2)):
        with pytest.raises(InputError, match="user 1 is not in the cell"):
            director.change(event)
    cell.send(range(2 * GROUP))
    with pytest.raises(InputError, match=late):  # no further group starts
        director.change(Event(airtime=0.4))
    taken.append(director.change(Event(user=2, mcs=1)))
    cell.send(range(2 * GROUP, 3 * GROUP - 1))
    with pytest.raises(InputError, match=late):
        director.change(Event(user=2, mcs=2))
    assert list(cell.directions("receiver-1").events) == taken
