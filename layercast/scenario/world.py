"""A scenario together with everything that it reads from disk, so that it can be sent to other hosts."""

from pathlib import Path

import msgspec
import numpy as np
from msgspec.structs import replace

from layercast.errors import InputError
from layercast.scenario.cell_profile import cell_profile
from layercast.scenario.link_budget import Floats, LinkBudget
from layercast.scenario.logs import fit
from layercast.scenario.logs.ground import middle
from layercast.scenario.logs.log import Log, Point
from layercast.scenario.logs.meaning import SUBCARRIER_NOISE_DBM
from layercast.scenario.logs.reader import read_log
from layercast.scenario.profile import Profile
from layercast.scenario.rules import BadKey, check_mcs, check_scenario, check_user_count, is_table
from layercast.scenario.table import Table, read_table
from layercast.scenario.types import READING_KEYS, Event, Scenario, UserGroup


class World(msgspec.Struct, frozen=True):
    scenario: Scenario
    profile: Profile
    logs: dict[str, Log]  # by file and reading options
    notes: tuple[str, ...] = ()  # what was understood of the files, for the user
    warnings: tuple[str, ...] = ()  # what was guessed of them, and could change a number
    table: Table | None = None  # the user's own, from which the profile was made

    @property
    def user_count(self) -> int:
        """All users there ever are, the added ones included."""
        return sum(self.size_of(group) for group in self.groups())

    def groups(self) -> list[UserGroup]:
        """The scenario's groups, then one for each event that adds users: the order of the users' numbers."""
        added = [
            UserGroup(count=event.add, name=event.name, mcs=event.mcs, join_s=event.at_s)
            for event in self.scenario.events
            if event.add
        ]
        return [*self.scenario.users, *added]

    def size_of(self, group: UserGroup) -> int:
        return group.count * (len(self.log_of(group).users) if group.trace else 1)

    def log_of(self, group: UserGroup) -> Log:
        return self.logs[_log_key(group)]

    def noise_dbm_of(self, group: UserGroup) -> float:
        if group.noise_dbm is not None:
            return group.noise_dbm
        if self.log_of(group).quantity == "rsrp_dbm":
            return SUBCARRIER_NOISE_DBM + self.scenario.cell.noise_figure_db
        return self.link_budget().noise_dbm

    def mast_of(self, group: UserGroup) -> Point:
        """In the coordinates of the group's log. Logs that do not place it share one mast."""
        return group.mast or middle(self.logs.values(), self.log_of(group).quantity)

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
        """The world of another scenario that reads the same files in the same way."""
        check_scenario(scenario)
        new_table = is_table(scenario.cell.profile) and scenario.cell.profile != self.scenario.cell.profile
        if new_table or any(group.trace and _log_key(group) not in self.logs for group in scenario.users):
            raise InputError("a scenario's table and logs cannot change once it has been loaded")
        return _assemble(scenario, self.table if is_table(scenario.cell.profile) else None, self.logs)


def load_world(scenario: Scenario) -> World:
    check_scenario(scenario)
    try:
        table = read_table(Path(scenario.cell.profile)) if is_table(scenario.cell.profile) else None
    except InputError as error:
        raise BadKey("cell.profile", str(error)) from None
    logs: dict[str, Log] = {}
    for number, group in enumerate(scenario.users, start=1):
        if group.trace and _log_key(group) not in logs:
            try:
                logs[_log_key(group)] = read_log(Path(group.trace), group)
            except InputError as error:
                raise BadKey(f"users.{number}.trace", str(error)) from None
    return _assemble(scenario, table, logs)


def _log_key(group: UserGroup) -> str:
    return msgspec.json.encode([group.trace, *(getattr(group, key) for key in READING_KEYS)]).decode()


def _assemble(scenario: Scenario, table: Table | None, logs: dict[str, Log]) -> World:
    profile, notes, warnings = cell_profile(scenario.cell, table)
    check_mcs(scenario, profile)

    world = World(scenario, profile, logs, table=table)
    user_count = world.user_count
    check_user_count(user_count)
    for number, event in enumerate(scenario.events, start=1):
        if event.user is not None and event.user > user_count:
            raise BadKey(f"events.{number}.user", f"there are users 1 to {user_count}, not {event.user}")
    for number, group in enumerate(scenario.users, start=1):
        if group.trace:
            name, remarks = Path(group.trace).name, _remarks(world, group, f"users.{number}")
            notes += [f"{name}: {note}" for note in remarks.notes]
            warnings += [f"{name}: {warning}" for warning in remarks.warnings]
    return replace(world, notes=tuple(dict.fromkeys(notes)), warnings=tuple(dict.fromkeys(warnings)))


def _remarks(world: World, group: UserGroup, where: str) -> fit.Remarks:
    log = world.log_of(group)
    fit.check_keys(log, group, where)
    if log.journeys:
        own = fit.of_positions(log, group, world.mast_of(group), world.mcs_rings_m()[0])
    else:
        own = fit.of_values(log, group, where, world.profile, world.noise_dbm_of(group))
    return fit.Remarks([*log.notes, *own.notes], [*log.warnings, *own.warnings])
