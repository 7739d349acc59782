"""The testbed without sockets or clocks: when a live run starts, who does what, and when it is lost."""

from collections import Counter, deque
from collections.abc import Collection, Iterator
from dataclasses import replace as with_fields

from msgspec.structs import replace

from layercast.errors import InputError, RunError
from layercast.scenario.types import Event
from layercast.wire.addresses import Address
from layercast.wire.control import Directions, Hello, Role, Session
from layercast.wire.drops import Malformed
from layercast.wire.results import Decision, Scores, Shown
from layercast.wire.signalling import report_lead_periods
from streamer.pipeline.pipeline import Pipeline
from streamer.source.feed.feed import Feed
from testbed.live.pauses import Pauses
from testbed.live.roster import Member, Roster
from testbed.live.supply import Supply
from testbed.preparation import Setup
from testbed.record.collector import Collector
from testbed.record.outcome import MAX_INCIDENTS, Health, Incident, Outcome
from testbed.record.totals import too_slow_to_encode

GIVE_UP_AFTER_S = 30.0
_MAX_EVENTS = 5000


class Director:
    def __init__(
        self,
        setup: Setup,
        pipeline: Pipeline,
        run: int,
        receivers: int,
        own_scheduler: Address | None,
        settle_s: float,
    ) -> None:
        """Starts with at least `receivers`, once no new process has turned up for `settle_s`."""
        self.session = Session(run, setup.world, setup.fps.as_integer_ratio(), setup.size)
        self.supply = Supply(pipeline, setup.world)
        self._pipeline = pipeline
        self.roster = Roster()
        self.incidents: list[Incident] = []
        self._setup = setup
        self._own_scheduler = own_scheduler
        self._needed: dict[Role, int] = {"streamer": 1, "scheduler": 1, "channel": 1, "receiver": receivers}
        if own_scheduler is not None:
            del self._needed["scheduler"]
        self._settle_s = settle_s
        self._collector: Collector | None = None
        self._events: tuple[Event, ...] = ()
        self._first_group = 0
        self._silent: set[str] = set()
        self._newcomer_s = self._sent_s = self._scored_s = 0.0
        self._offsets_s: deque[float] = deque(maxlen=25)  # of decisions from the video's time
        self._first_offset_s: float | None = None
        self._pauses = Pauses()

    @property
    def started(self) -> bool:
        return self._collector is not None

    @property
    def finished(self) -> bool:
        return self._collector is not None and self._collector.finished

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
        if self._collector is None:
            raise Malformed("out of time")
        self._collector.take(message)
        if isinstance(message, Decision):
            self._sent_s = now_s
            self._offsets_s.append(now_s - float(message.tick.period / self._setup.fps))
            paused_before = self._pauses.total_s
            self._pauses.note_sent(self._offsets_s[-1])
            if self._pauses.total_s and not paused_before:
                self.note("source", f"had to pause, as {too_slow_to_encode(self._setup)}")

    def change(self, event: Event) -> Event:
        """Stamps a live change with the first period that no receiver has reported yet."""
        if self._collector is None:
            raise InputError("the run has not started yet")
        if len(self._events) >= _MAX_EVENTS:
            raise InputError(f"a run takes at most {_MAX_EVENTS:,} changes")
        fps = self._setup.fps
        period = self._collector.next_period + report_lead_periods(fps) + max(2, round(fps / 8))
        event = replace(event, at_s=round(float(period / fps), 4))
        self._collector.world = self._collector.world.with_event(event)
        self._events += (event,)
        self.supply.update(self._collector.world)
        return event

    def note(self, role: str, what: str, *, restarted: bool = False) -> None:
        period = self._collector.next_period if self._collector else 0
        if len(self.incidents) < MAX_INCIDENTS:
            self.incidents.append(Incident(round(float(period / self._setup.fps), 2), role, what, restarted))

    def review(self, now_s: float) -> bool:
        """Starts the run, or fills its vacancies. Says whether the directions changed."""
        if self._collector is None:
            return self._try_to_start(now_s)
        self._note_silences(now_s)
        if isinstance(source := self._setup.playback.source, Feed):
            for what in source.take_incidents():
                self.note("source", what)
        replaced = self.roster.replace_the_silent(now_s)
        if "streamer" in replaced:
            # What it had sent of this group went with it, so its successor starts at the next.
            self._first_group, self._sent_s = self._collector.end_group(), now_s
        self._check_alive(self._collector, now_s)
        return bool(replaced)

    def outcomes(self, now_s: float, own_drops: Counter[str]) -> Iterator[Outcome]:
        if self._collector is None:
            return
        overdue = now_s - self._scored_s > GIVE_UP_AFTER_S + self._group_s()
        receivers = self.roster.seated["receiver"]
        given_up = [seat for seat, member in enumerate(receivers) if overdue or member.is_silent(now_s)]
        for outcome in self._collector.outcomes(self._health(own_drops), given_up):
            self._scored_s = now_s
            arrival_s = outcome.cut.arrival_s
            yield outcome if arrival_s is None else with_fields(outcome, source_delay_s=now_s - arrival_s)

    def directions(self, member: Member, watched: Collection[int], *, ended: bool) -> Directions:
        addresses = self.roster.addresses()
        if self._own_scheduler is not None:
            addresses["scheduler"] = (self._own_scheduler,)
        return Directions(
            run=self.session.run,
            addresses=addresses,
            seats=len(self.roster.seated.get("receiver", ())),
            seat=member.seat,
            first_group=self._first_group,
            period=self._collector.next_period if self._collector else 0,
            spans=tuple(self._pipeline.spans()),
            events=self._events,
            watched=tuple(sorted(watched)),
            ended=ended,
        )

    def _try_to_start(self, now_s: float) -> bool:
        settling = now_s - self._newcomer_s < self._settle_s or self.roster.preparing("receiver", now_s)
        if self.awaited(now_s) or settling:
            return False
        for role in self._needed:
            ready = self.roster.standing_by(role, now_s)
            self.roster.seat(role, ready if role == "receiver" else ready[:1])
        self._collector = Collector(self._setup, self._pipeline, len(self.roster.seated["receiver"]))
        self._sent_s = self._scored_s = now_s
        return True

    def _note_silences(self, now_s: float) -> None:
        seated = [member for members in self.roster.seated.values() for member in members]
        silent = {member.hello.name for member in seated if member.is_silent(now_s)}
        for member in seated:
            name, role = member.hello.name, member.hello.role
            if name in silent - self._silent and not member.is_buried:
                self.note(role, "fell silent")
            elif name in self._silent - silent:
                self.note(role, "is back")
        self._silent = silent

    def _check_alive(self, collector: Collector, now_s: float) -> None:
        """Without a scheduler or a receiver the stream goes on; without these it cannot."""
        if not self._pipeline.is_ready_for(
            collector.next_period
        ):  # there is nothing to send yet, or any more
            self._sent_s = now_s
            if not isinstance(self._setup.playback.source, Feed):
                self._pauses.note_starved()
            if not any(span.first < collector.next_period for span in self._pipeline.spans()):
                self._scored_s = now_s
        if now_s - self._sent_s > GIVE_UP_AFTER_S:
            raise RunError(f"the streamer has sent nothing for {GIVE_UP_AFTER_S:.0f} s, and none took over")
        if now_s - self.roster.seated["channel"][0].heard_s > GIVE_UP_AFTER_S:
            raise RunError(f"the channel has been silent for {GIVE_UP_AFTER_S:.0f} s, and none took over")

    def _health(self, own_drops: Counter[str]) -> Health:
        dropped, source = dict(own_drops + self.roster.dropped()), self._setup.playback.source
        health = Health(tuple(self.incidents), dropped, self._drift_ms(), self._pauses.total_s)
        if not isinstance(source, Feed):
            return health
        return with_fields(
            health,
            repeated_frames=source.repeated_frames,
            dropped_frames=source.dropped_frames,
            hasty_choices=self._pipeline.hasty_choices,
        )

    def _group_s(self) -> float:
        lengths = [self._setup.playback.group_frames, *(span.frames for span in self._pipeline.spans())]
        return float(2 * max(lengths) / self._setup.fps)

    def _drift_ms(self) -> float:
        """The least offset of recent decisions is the one least delayed on its way here."""
        if len(self._offsets_s) != self._offsets_s.maxlen:
            return 0.0
        if self._first_offset_s is None:
            self._first_offset_s = min(self._offsets_s)
        return 1000 * (min(self._offsets_s) - self._first_offset_s)
