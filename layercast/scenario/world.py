"""A scenario together with everything that it reads from disk, so that it can be sent to other hosts."""

import msgspec
import numpy as np
from msgspec.structs import replace

from layercast.scenario.link_budget import Floats, LinkBudget, noise_dbm
from layercast.scenario.log import Log, Point
from layercast.scenario.profile import Profile
from layercast.scenario.rules import BadKey, check_mcs, check_scenario, check_user_count
from layercast.scenario.types import READING_KEYS, Event, Quantity, Scenario, UserGroup


class World(msgspec.Struct, frozen=True):
    scenario: Scenario
    profile: Profile
    logs: dict[str, Log]  # by file and reading options
    middles: dict[Quantity, Point]  # of all the positions of each kind
    notes: tuple[str, ...] = ()  # what was understood of the files, for the user
    warnings: tuple[str, ...] = ()  # what was guessed of them, and could change a number
    video: int | None = None  # from 0: the users of the other videos count as absent

    @property
    def user_count(self) -> int:
        """All users there ever are, the added ones included."""
        return sum(self.size_of(group) for group in self.groups())

    def groups(self) -> list[UserGroup]:
        """The scenario's groups, then one for each event that adds users: the order of the users' numbers."""
        added = [
            UserGroup(count=event.add, name=event.name, mcs=event.mcs, join_s=event.at_s, video=event.video)
            for event in self.scenario.events
            if event.add
        ]
        return [*self.scenario.users, *added]

    def size_of(self, group: UserGroup) -> int:
        return group.count * (len(self.log_of(group).users) if group.trace else 1)

    def log_of(self, group: UserGroup) -> Log:
        return self.logs[log_key(group)]

    def noise_dbm_of(self, group: UserGroup) -> float:
        if group.noise_dbm is not None:
            return group.noise_dbm
        if self.log_of(group).quantity == "rsrp_dbm":
            return noise_dbm(self.profile.subcarrier_khz * 1000, self.scenario.cell)
        return self.link_budget().noise_dbm

    def mast_of(self, group: UserGroup) -> Point:
        """In the coordinates of the group's log. Logs that do not place it share one mast."""
        return group.mast or self.middles[self.log_of(group).quantity]

    def names(self) -> list[str]:
        """Each user's name, or "". Users of a log also carry what the log calls them."""
        names = []
        for group in self.groups():
            in_log = self.log_of(group).users if group.trace else [""]
            names += [f"{group.name} {user}".strip() for user in in_log for _ in range(group.count)]
        return names

    def weights(self) -> Floats:
        groups = self.groups()
        return np.repeat([float(group.weight) for group in groups], [self.size_of(group) for group in groups])

    def slot_us(self) -> list[float]:
        """The airtime of one packet at each MCS."""
        cell = self.scenario.cell
        return [cell.packet_bytes * 8 / rate_mbps + cell.overhead_us for rate_mbps in self.profile.rate_mbps]

    def link_budget(self) -> LinkBudget:
        return LinkBudget(self.scenario.cell, self.profile)

    def mcs_rings_m(self) -> list[float]:
        """How far from the station each MCS is reported, without shadowing."""
        return [float(ring_m) for ring_m in self.link_budget().rings_m]

    def with_event(self, event: Event) -> "World":
        return self.with_scenario(replace(self.scenario, events=(*self.scenario.events, event)))

    def with_scenario(self, scenario: Scenario) -> "World":
        """For a scenario with the same cell and groups of users."""
        check_scenario(scenario)
        check_mcs(scenario, self.profile)
        world = replace(self, scenario=scenario)
        check_user_count(user_count := world.user_count, scenario.cell)
        for number, event in enumerate(scenario.events, start=1):
            if event.user is not None and event.user > user_count:
                raise BadKey(f"events.{number}.user", f"there are users 1 to {user_count}, not {event.user}")
        return world


def log_key(group: UserGroup) -> str:
    return msgspec.json.encode([group.trace, *(getattr(group, key) for key in READING_KEYS)]).decode()
