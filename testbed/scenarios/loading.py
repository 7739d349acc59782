"""Reads the files that a scenario names."""

from pathlib import Path

from msgspec.structs import replace

from layercast.errors import InputError
from layercast.scenario.ground import middle
from layercast.scenario.log import Log
from layercast.scenario.rules import BadKey, check_scenario, is_table
from layercast.scenario.types import Scenario
from layercast.scenario.world import World, log_key
from testbed.logs.fit import remarks_on_logs
from testbed.logs.reader import read_log
from testbed.scenarios.cell_profile import cell_profile
from testbed.scenarios.table import read_table


def load_world(scenario: Scenario) -> World:
    check_scenario(scenario)
    try:
        table = read_table(Path(scenario.cell.profile)) if is_table(scenario.cell.profile) else None
    except InputError as error:
        raise BadKey("cell.profile", str(error)) from None
    logs: dict[str, Log] = {}
    for number, group in enumerate(scenario.users, start=1):
        if group.trace and log_key(group) not in logs:
            try:
                logs[log_key(group)] = read_log(Path(group.trace), group)
            except InputError as error:
                raise BadKey(f"users.{number}.trace", str(error)) from None
    profile, notes, warnings = cell_profile(scenario.cell, table)
    middles = {
        kind: middle(logs.values(), kind) for kind in {log.quantity for log in logs.values() if log.journeys}
    }
    world = World(scenario, profile, logs, middles).with_scenario(scenario)
    said, guessed = remarks_on_logs(world)
    return replace(
        world, notes=tuple(dict.fromkeys(notes + said)), warnings=tuple(dict.fromkeys(warnings + guessed))
    )
