"""Where every user is in each frame period, and what its radio can do there.

A user's state is a function of the world and the period alone. So any process can host any share of the
users, and can start at any period.
"""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from layercast.radio.draws import Indices, Purpose, uniform, user_keys
from layercast.radio.fading import Fades, Paths, doppler_hz
from layercast.radio.movement import Points, Roaming, Route
from layercast.radio.replay import Replay, Travel
from layercast.radio.reports import Channel, Reporter
from layercast.radio.shadowing import Shadowing
from layercast.scenario.audiences import first_videos
from layercast.scenario.link_budget import Floats
from layercast.scenario.types import Event, UserGroup
from layercast.scenario.world import World

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class RadioState:
    """One period of one share's users."""

    users: Indices  # from 0, ascending
    present: Flags
    mcs: NDArray[np.uint8]  # as reported: from 1; 0 if absent or out of coverage
    decodes: NDArray[np.uint8]  # by this period's SNR, without the margin
    by_snr: Flags  # False where the MCS is given outright: no error curve applies, and the SNR is nominal
    snr_db: Floats  # without fading
    x_m: Floats  # nominal where the MCS or the SNR is given outright
    y_m: Floats
    loss: float  # the most that any user in coverage expects to lose at its own MCS
    fades: Fades | None = None
    video: NDArray[np.uint8] | None = None  # that each watches, if there are several

    def of_video(self, video: int | None) -> "RadioState":
        """With the users of the others absent."""
        if video is None or self.video is None:
            return self
        watch = self.video == video
        return replace(self, present=self.present & watch, mcs=self.mcs * watch, decodes=self.decodes * watch)


class Population:
    def __init__(
        self, world: World, fps: Fraction, share: tuple[int, int] = (0, 1), *, learns: bool = True
    ) -> None:
        """Hosts the users whose index from 0 is share[0] modulo share[1].

        Unless it `learns`, an automatic margin stays where it starts. That serves a forecast, which can then
        look far ahead without living through the periods before.
        """
        self._fps, self._share = fps, share
        self._replays: dict[tuple[int, float | None], Replay] = {}
        self._travels: dict[tuple[int, tuple[float, float] | None], Travel] = {}
        self._reporter = Reporter(world, fps, learns=learns)
        self._latest: tuple[int, RadioState] | None = None
        self.update(world)

    def update(self, world: World) -> None:
        """Go on in a world that has gained events."""
        self._world, self._cell, self._link = world, world.scenario.cell, world.link_budget()
        self._users = np.arange(self._share[0], world.user_count, self._share[1])
        count = len(self._users)
        self._join, self._leave = np.zeros(count), np.full(count, np.inf)
        # A user has a given MCS, or else a given SNR, or else its position decides. NaN: not given.
        self._given_mcs, self._given_snr_db = np.full(count, np.nan), np.full(count, np.nan)
        self._position: Points = np.zeros(count, np.complex128)
        self._speed_mps = np.zeros(count)
        self._pinned = np.zeros(count, np.bool_)  # placed by an event, which ends its log or its journey
        self._routes: list[tuple[Indices, Route, Floats]] = []
        self._replayers: dict[Replay, list[Indices]] = {}
        self._travellers: list[tuple[Indices, Travel]] = []
        self._away = np.zeros(count, np.bool_)  # its log of positions does not hold it just now
        self._track, self._start_s = np.zeros(count, np.intp), np.zeros(count)
        self._loops = np.zeros(count, np.bool_)
        self._video = first_videos(world)[self._users]
        self._place_users(world)
        keys = user_keys(world.scenario.seed, Purpose.FADING, self._users)
        self._paths = None if self._cell.fading == "none" else Paths(keys, self._cell)
        self._set_paces()
        events = (event for event in world.scenario.events if event.user is not None)
        # Last first, so that the next one is popped; within a period, the file's order holds.
        self._pending = sorted(events, key=lambda event: self._period(event.at_s))[::-1]

    def at(self, period: int) -> RadioState:
        """Periods must ascend, but may skip."""
        if self._latest is None or self._latest[0] != period:
            unseen = self._latest[0] + 1 if self._latest else 0
            for earlier in range(max(unseen, self._reporter.first_needed(period)), period):
                self._step(earlier)
            self._latest = period, self._step(period)
        return self._latest[1]

    def decoded(self, period: int) -> NDArray[np.uint8]:
        """The highest MCS that gets through to each user in the middle of that period's airtime."""
        state = self.at(period)
        if state.fades is None:
            return state.decodes
        middle_s = self._world.scenario.airtime_from(period, self._fps) / float(self._fps) / 2
        faded = self._link.decoded_mcs(state.snr_db + state.fades.gain_db(np.array([middle_s]))[0])
        return np.where(state.by_snr & state.present, faded, state.decodes).astype(np.uint8)

    def _step(self, period: int) -> RadioState:
        pending = len(self._pending)
        while self._pending and self._period(self._pending[-1].at_s) <= period:
            self._apply(self._pending.pop())
        if len(self._pending) != pending:
            self._set_paces()
        seconds = float(period / self._fps)
        self._move(seconds)
        self._replay_logs(seconds)

        link = self._link
        by_snr = np.isnan(self._given_mcs)
        given_mcs = np.where(by_snr, 0, self._given_mcs).astype(np.intp)
        snr_db, position = self._snr_at_positions_db(period), self._position.copy()
        given = np.flatnonzero(~(by_snr & np.isnan(self._given_snr_db)))
        snr_db[given] = np.where(
            by_snr[given], self._given_snr_db[given], link.typical_snr_db(given_mcs[given])
        )
        nominal_m = np.minimum(link.distance_m(snr_db[given]), 1.5 * link.rings_m[0])
        position[given] = nominal_m * self._bearing[given]

        present = (self._join <= period) & (period < self._leave) & (self._pinned | ~self._away)
        fades = Fades(self._paths, self._doppler_hz, seconds) if self._paths else None
        mcs, loss = self._reporter.step(period, Channel(present, by_snr, given_mcs, snr_db, fades))
        decodes = np.where(by_snr, link.decoded_mcs(snr_db), given_mcs) * present
        return RadioState(
            users=self._users,
            present=present,
            mcs=mcs.astype(np.uint8),
            decodes=decodes.astype(np.uint8),
            by_snr=by_snr,
            snr_db=snr_db,
            x_m=position.real,
            y_m=position.imag,
            loss=loss,
            fades=fades,
            video=self._video.copy() if self._world.scenario.videos else None,
        ).of_video(self._world.video)

    def _set_paces(self) -> None:
        speed_mps = self._speed_mps * ~self._pinned
        self._doppler_hz = doppler_hz(self._world, self._users, speed_mps) if self._paths else 0 * speed_mps
        self._reporter.update(self._world, self._doppler_hz, speed_mps * np.isnan(self._given_snr_db))

    def _period(self, seconds: float) -> int:
        return round(seconds * self._fps)

    def _place_users(self, world: World) -> None:
        keys = user_keys(world.scenario.seed, Purpose.PLACE, self._users)
        self._bearing: Points = np.exp(2j * np.pi * uniform(keys, 0))
        # The root spreads users evenly over the area, not over the radius.
        self._position[:] = self._link.radius_m * np.sqrt(uniform(keys, 1)) * self._bearing
        first = 0
        for group in world.groups():
            size = world.size_of(group)
            rows = np.arange(*np.searchsorted(self._users, [first, first + size]))
            if len(rows):
                self._place_group(world, group, rows, self._users[rows] - first)
            first += size
        self._logs = [(replay, np.concatenate(rows)) for replay, rows in self._replayers.items()]

        roams = self._speed_mps > 0
        for rows in [each[0] for each in self._routes] + [each[0] for each in self._travellers]:
            roams[rows] = False
        self._roamers = np.flatnonzero(roams)
        heading = np.exp(2j * np.pi * uniform(keys[roams], 2))
        self._roaming = Roaming(self._position[roams], heading, self._link.radius_m)
        steps = self._speed_mps / float(self._fps) / self._cell.shadowing_m
        self._shadowing = Shadowing(user_keys(world.scenario.seed, Purpose.SHADOWING, self._users), steps)

    def _place_group(self, world: World, group: UserGroup, rows: Indices, members: Indices) -> None:
        """`rows` index this share's arrays; `members` count the same users within their group."""
        self._join[rows] = self._period(group.join_s)
        if group.leave_s is not None:
            self._leave[rows] = self._period(group.leave_s)
        self._speed_mps[rows] = group.pace_kmh() / 3.6
        if group.mcs is not None:
            self._given_mcs[rows] = group.mcs
        elif group.snr_db is not None:
            self._given_snr_db[rows] = group.snr_db
        elif group.distance_m is not None:
            self._position[rows] = group.distance_m * self._bearing[rows]
        elif group.route_m is not None:
            route = Route(group.route_m)
            self._routes.append((rows, route, members * route.lap_m / group.count))
        elif group.trace is not None:
            self._track[rows] = members // group.count
            self._start_s[rows], self._loops[rows] = group.start_s or 0, bool(group.loop)
            self._follow_log(world, group, rows)

    def _follow_log(self, world: World, group: UserGroup, rows: Indices) -> None:
        log = world.log_of(group)  # many groups may share one long log
        if log.journeys:
            if (id(log), group.mast) not in self._travels:
                self._travels[id(log), group.mast] = Travel(world, group)
            travel = self._travels[id(log), group.mast]
            self._travellers.append((rows, travel))
            self._speed_mps[rows] = travel.speed_mps[self._track[rows]]
        else:
            if (id(log), group.noise_dbm) not in self._replays:
                self._replays[id(log), group.noise_dbm] = Replay(world, group)
            self._replayers.setdefault(self._replays[id(log), group.noise_dbm], []).append(rows)

    def _apply(self, event: Event) -> None:
        assert event.user is not None
        row, share = divmod(event.user - 1, self._share[1])
        if share != self._share[0]:
            return
        if event.video:
            self._video[row] = self._world.scenario.video_named(event.video)
            return
        if event.leave:
            self._leave[row] = min(self._leave[row], self._period(event.at_s))
            return
        self._pinned[row] = True
        self._given_mcs[row] = np.nan if event.mcs is None else event.mcs
        self._given_snr_db[row] = np.nan
        self._position[row] = complex(event.x_m or 0, event.y_m or 0)

    def _move(self, seconds: float) -> None:
        covered_m = self._speed_mps * seconds
        moved = self._position.copy()
        moved[self._roamers] = self._roaming.after(covered_m[self._roamers])
        for rows, route, start_m in self._routes:
            moved[rows] = route.after(start_m + covered_m[rows])
        for rows, travel in self._travellers:
            logged = travel.at(seconds + self._start_s[rows], self._track[rows], self._loops[rows])
            self._away[rows] = np.isnan(logged)
            moved[rows] = np.nan_to_num(logged)
        self._position = np.where(self._pinned, self._position, moved)

    def _replay_logs(self, seconds: float) -> None:
        for replay, replayers in self._logs:
            rows = replayers[~self._pinned[replayers]]
            values = replay.at(seconds + self._start_s[rows], self._track[rows], self._loops[rows])
            self._given_mcs[rows] = np.where(np.isnan(values), 0, values if replay.gives_mcs else np.nan)
            if not replay.gives_mcs:
                self._given_snr_db[rows] = values

    def _snr_at_positions_db(self, period: int) -> Floats:
        snr_db = self._link.snr_db(np.abs(self._position))
        if self._cell.shadowing_db:
            snr_db += self._cell.shadowing_db * self._shadowing.at(period) * ~self._pinned
        return snr_db
