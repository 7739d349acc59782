"""The testbed without sockets or clocks: when a live run starts, who does what, and when it is lost."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import get_args

from msgspec.structs import replace

from layercast.errors import InputError, RunError
from layercast.model.timeline import Span
from layercast.scenario.types import Event
from layercast.wire.addresses import Address
from layercast.wire.control import Directions, Hello, Role, Session, VideoState
from layercast.wire.drops import Malformed
from layercast.wire.results import Decision, Scores, Shown
from layercast.wire.signalling import report_lead_periods
from sources.groups.cutting import Prepared
from sources.outline import Outline, Status, joined_status
from sources.task import NoMoreGroups
from testbed.live.changes import check_effect
from testbed.live.pace import LONG_WAIT_S, Pace
from testbed.live.roster import Member, Roster
from testbed.live.source_news import SourceNews
from testbed.record.merging import Collectors
from testbed.record.outcome import MAX_INCIDENTS, Health, Incident, Outcome, source_role
from testbed.record.troubles import causes

GIVE_UP_AFTER_S = 30.0
_MAX_EVENTS = 5000
_AFTERMATH_S, _AFTERMATH_GROUPS = 4.0, 3  # until the last group that a failure harmed is on record


class Director:
    def __init__(
        self, outline: Outline, run: int, receivers: int, own_scheduler: Address | None, settle_s: float
    ) -> None:
        """Starts with at least `receivers`, once no new process has turned up for `settle_s`."""
        sizes = tuple(each.size for each in outline.each)
        self.session = Session(run, outline.world, outline.fps.as_integer_ratio(), sizes)
        self.roster, self.collectors = Roster(), Collectors(outline)
        self.sources = [SourceNews(outline.fps) for _ in sizes]
        self.started = False
        self.incidents: list[Incident] = []
        self._outline = outline
        self._own_scheduler = own_scheduler
        self._needed: dict[Role, int] = dict.fromkeys(get_args(Role), 1) | {
            "receiver": receivers,
            "source": len(sizes),
        }
        if own_scheduler is not None and not outline.videos:  # else ours divides the airtime
            del self._needed["scheduler"]
        self._settle_s = settle_s
        self._events: tuple[Event, ...] = ()
        self._first_groups = [0] * len(sizes)
        self._abandoned: set[int] = set()
        self._is_winding_down = False
        self._silent: set[str] = set()
        self._down_s: dict[str, float] = {}  # by part: when it was last known to be down
        self._newcomer_s = self._sent_s = self._scored_s = 0.0
        self._pace = Pace(outline.fps)

    @property
    def finished(self) -> bool:
        """Raises what kept the last source from going on, once the groups before that are on record."""
        if any(source.ended is None for source in self.sources) or any(each.held for each in self.collectors):
            return False
        for video, failure in self._failures().items():
            if self.sources[video].next.first == max(source.next.first for source in self.sources):
                raise failure
        return True

    @property
    def next_period(self) -> int:
        """To be sent."""
        periods = [collector.next_period for collector in self.collectors]
        going = (period for video, period in enumerate(periods) if not self._state(video).is_over(period))
        return min(going, default=max(periods))

    def awaited(self, now_s: float) -> list[str]:
        """What the start waits for, in words."""
        short = {role: n - len(self.roster.standing_by(role, now_s)) for role, n in self._needed.items()}
        return [f"{n} {role}s" if n > 1 else f"a {role}" for role, n in short.items() if n > 0]

    def hear(self, hello: Hello, route: bytes, now_s: float) -> Member:
        if hello.name not in self.roster.members:
            self._newcomer_s = now_s
        if hello.run != self.session.run:  # whatever it is ready for, it is not this run
            hello = replace(hello, address=None)
        return self.roster.hear(hello, route, now_s)

    def take(self, message: Decision | Scores | Shown, now_s: float) -> None:
        if not self.started:
            raise Malformed("out of time")
        self.collectors.take(message)
        if isinstance(message, Decision):
            self._sent_s, paused_before = now_s, self._pace.paused_s
            self._pace.note_sent(message.tick.period, now_s)
            if self._pace.paused_s and not paused_before:
                why = causes("paused", self._failed(now_s), self._outline.when_slow)
                self.note("source", f"had to pause, as {', and '.join(why)}")

    def take_news(self, news: Prepared | Status | NoMoreGroups, video: int = 0) -> None:
        if self._is_winding_down and not isinstance(news, Status):
            return
        if isinstance(news, Prepared):
            self.collectors[video].expect(news)
        for what in self.sources[video].take(news):
            self.note(self.title("source", video), what)
        if isinstance(news, NoMoreGroups) and news.failure and self._outline.videos:
            self.note(self.title("source", video), f"has failed: {news.failure}")

    def abandon(self, video: int, failure: RunError) -> None:
        """Its source is gone for good, and with it the pictures of the groups that are not on record."""
        self._abandoned.add(video)
        self.take_news(NoMoreGroups(failure), video)
        self._drop_groups(video, 0)

    def wind_down(self) -> None:
        """Each video ends with the last group that the streamer may have begun. So the recorded groups have
        shared the airtime with no others, and the run repeats."""
        for video, source in enumerate(self.sources):
            source.ended = source.ended or NoMoreGroups(None)
            self._drop_groups(video, self.next_period + report_lead_periods(self._outline.fps))
        self._is_winding_down = True

    def _drop_groups(self, video: int, from_period: int) -> None:
        for span in reversed(self.collectors[video].spans()):
            if span.first >= from_period:
                self.sources[video].next = self.collectors[video].held.pop(span.group).cut.span

    def change(self, event: Event) -> Event:
        """Stamps a live change with the first period that no receiver has reported yet."""
        if not self.started:
            raise InputError("the run has not started yet")
        if len(self._events) >= _MAX_EVENTS:
            raise InputError(f"a run takes at most {_MAX_EVENTS:,} changes")
        fps = self._outline.fps
        period = self.next_period + report_lead_periods(fps) + max(2, round(fps / 8))
        event = replace(event, at_s=round(float(period / fps), 4))
        world = self.collectors[0].world
        changed = world.with_event(event)
        left = [self.collectors[v].spans() if each.ended else None for v, each in enumerate(self.sources)]
        check_effect(event, world, fps, left)
        self.collectors.update(changed)
        self._events += (event,)
        return event

    def note(self, role: str, what: str, *, restarted: bool = False) -> None:
        if len(self.incidents) < MAX_INCIDENTS:
            at_s = round(float(self.next_period / self._outline.fps), 2)
            self.incidents.append(Incident(at_s, role, what, restarted))

    def note_restart(self, role: Role, name: str, fate: str, now_s: float, video: int = 0) -> None:
        self.roster.bury(name)
        self._down_s[role] = now_s
        self.note(self.title(role, video), f"{fate}, and was restarted", restarted=True)

    def note_suspension(self, slept_s: float, now_s: float) -> None:
        self._down_s["testbed"] = now_s
        self.note("testbed", f"was suspended or held up for {slept_s:.0f} s")

    def review(self, now_s: float) -> bool:
        """Starts the run, or fills its vacancies. Says whether the directions changed."""
        if not self.started:
            return self._try_to_start(now_s)
        self._note_silences(now_s)
        replaced = self.roster.replace_the_silent(now_s)
        if "streamer" in replaced:
            # What it had sent of this group went with it, so its successor starts at the next.
            self._first_groups, self._sent_s = [each.end_group() for each in self.collectors], now_s
        self._check_alive(now_s)
        return bool(replaced)

    def outcomes(self, now_s: float, own_drops: Counter[str]) -> Iterator[Outcome]:
        if not self.started:
            return
        overdue = now_s - self._scored_s > GIVE_UP_AFTER_S + 2 * self.group_s()
        receivers = self.roster.seated["receiver"]
        given_up = [seat for seat, member in enumerate(receivers) if overdue or member.is_silent(now_s)]
        dropped, pace = dict(own_drops + self.roster.dropped()), self._pace
        statuses = tuple(each.status for each in self.sources)
        health = Health(
            tuple(self.incidents),
            dropped,
            pace.drift_ms,
            pace.paused_s,
            joined_status(self._outline.world.scenario, statuses, self._failures()),
            self._failed(now_s),
            frozenset(v for v, each in enumerate(self.sources) if each.ended and not self.collectors[v].held),
            statuses,
        )
        for outcome in self.collectors.outcomes(health, given_up):
            self._scored_s = now_s
            yield outcome

    def directions(self, member: Member, watched: Collection[int], *, ended: bool) -> Directions:
        addresses = self.roster.addresses()
        if self._own_scheduler is not None:
            addresses["scheduler"] = (self._own_scheduler, *addresses.get("scheduler", ()))
        return Directions(
            run=self.session.run,
            addresses=addresses,
            seats=len(self.roster.seated.get("receiver", ())),
            seat=member.seat,
            period=self.next_period,
            videos=tuple(map(self._state, range(len(self.sources)))),
            events=self._events,
            watched=tuple(sorted(watched)),
            ended=ended,
        )

    def _state(self, video: int) -> VideoState:
        collector, source = self.collectors[video], self.sources[video]
        end = None if source.ended is None else source.next.first
        return VideoState(self._first_groups[video], tuple(collector.spans()), collector.recorded_groups, end)

    def _failures(self) -> dict[int, BaseException]:
        ends = enumerate(source.ended for source in self.sources)
        return {video: end.failure for video, end in ends if end is not None and end.failure}

    def title(self, role: Role, video: int) -> str:
        return source_role(self._outline.world.scenario, video) if role == "source" else role

    def seated(self) -> list[Member]:
        members = (member for members in self.roster.seated.values() for member in members)
        return [m for m in members if m.hello.role != "source" or m.hello.video not in self._abandoned]

    def _try_to_start(self, now_s: float) -> bool:
        settling = now_s - self._newcomer_s < self._settle_s or self.roster.preparing("receiver", now_s)
        if self.awaited(now_s) or settling:
            return False
        for role in self._needed:
            ready = sorted(self.roster.standing_by(role, now_s), key=lambda member: member.hello.video)
            self.roster.seat(role, ready if role == "receiver" else ready[: self._needed[role]])
        for collector in self.collectors:
            collector.seats = len(self.roster.seated["receiver"])
        self.started = True
        self._sent_s = self._scored_s = now_s
        return True

    def _note_silences(self, now_s: float) -> None:
        seated = self.seated()
        silent = {member.hello.name for member in seated if member.is_silent(now_s)}
        for member in seated:
            name, role = member.hello.name, member.hello.role
            if name in silent:
                self._down_s[role] = now_s
            if name in silent - self._silent and not member.is_buried:
                self.note(self.title(role, member.hello.video), "fell silent")
            elif name in self._silent - silent:
                self.note(self.title(role, member.hello.video), "is back")
        self._silent = silent

    def _check_alive(self, now_s: float) -> None:
        """Without a scheduler or a receiver the stream goes on; without these it cannot."""
        spans, next_period = self._spans(), self.next_period
        # The supervisor restarts a source or gives it up, so that wait is not the streamer's.
        source_is_down = any(m.hello.role == "source" and m.is_silent(now_s) for m in self.seated())
        awaited = [
            v for v, each in enumerate(self.sources) if each.ended is None and each.next.first <= next_period
        ]
        if source_is_down or awaited or not any(span.end > next_period for span in spans):  # nothing to send
            self._sent_s = now_s
            if not self._outline.is_live and (awaited or source_is_down) and self._pace.note_starved(now_s):
                role = self.title("source", min(awaited, default=0))
                self.note(role, f"has given no group for {LONG_WAIT_S:g} s, and is waited for")
        if source_is_down or not any(span.first < next_period for span in spans):
            self._scored_s = now_s
        if now_s - self._sent_s > GIVE_UP_AFTER_S:
            raise RunError(f"the streamer has sent nothing for {GIVE_UP_AFTER_S:.0f} s, and none took over")
        if now_s - self.roster.seated["channel"][0].heard_s > GIVE_UP_AFTER_S:
            raise RunError(f"the channel has been silent for {GIVE_UP_AFTER_S:.0f} s, and none took over")

    def _failed(self, now_s: float) -> frozenset[str]:
        lately_s = now_s - _AFTERMATH_S - _AFTERMATH_GROUPS * self.group_s()
        return frozenset(part for part, down_s in self._down_s.items() if down_s > lately_s)

    def _spans(self) -> list[Span]:
        return [span for collector in self.collectors for span in collector.spans()]

    def group_s(self) -> float:
        lengths = [self._outline.group_frames, *(span.frames for span in self._spans())]
        return float(max(lengths) / self._outline.fps)
