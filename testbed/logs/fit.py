"""Whether a log fits the cell and the keys that replay it, and what must be said of them together."""

from itertools import compress
from pathlib import Path

import numpy as np

from layercast.errors import InputError
from layercast.scenario.ground import from_mast_m, mean_speed_mps, nearest_m
from layercast.scenario.log import Log, Point
from layercast.scenario.meaning import POWERS, explain
from layercast.scenario.profile import Profile
from layercast.scenario.rules import BadKey
from layercast.scenario.types import UserGroup
from layercast.scenario.world import World

_FASTEST_LIKELY_MPS = 150


Remarks = tuple[list[str], list[str]]  # notes, and warnings


def remarks_on_logs(world: World) -> Remarks:
    notes, warnings, placed = [], [], {}
    for number, group in enumerate(world.scenario.users, start=1):
        if not group.trace:
            continue
        log, name, where = world.log_of(group), Path(group.trace).name, f"users.{number}"
        _check_keys(log, group, where)
        if log.journeys:
            if (key := (id(log), group.mast)) not in placed:  # a thousand groups may share it
                placed[key] = _of_positions(log, group, world.mast_of(group), world.mcs_rings_m()[0])
            (note, own), without_loop = placed[key], "those still present stand still"
            own = [*own, *_of_an_empty_start(log, group)]
        else:
            note, own = _of_values(log, group, where, world.profile, world.noise_dbm_of(group))
            without_loop = "its last value holds"
        ending = "it starts again" if group.loop else f"{without_loop} (loop = true repeats it)"
        notes += [
            f"{name}: {text}" for text in (*log.notes, f"{note}; after {log.length_us / 1e6:.6g} s {ending}")
        ]
        warnings += [f"{name}: {text}" for text in (*log.warnings, *own)]
    return notes, warnings


def _check_keys(log: Log, group: UserGroup, where: str) -> None:
    if group.start_s and group.start_s >= log.length_us / 1e6:
        raise BadKey(f"{where}.start_s", f"must be less than the log's {log.length_us / 1e6:g} s")
    if group.noise_dbm is not None and log.quantity not in POWERS:
        raise BadKey(f"{where}.noise_dbm", f"applies to RSSI and RSRP, and this log gives {log.quantity}")
    if group.value_scale is not None and log.journeys:
        raise BadKey(f"{where}.value_scale", "applies to values, and this log gives positions")
    if group.mast is None:
        return
    if not log.journeys:
        raise BadKey(f"{where}.mast", f"applies to positions, and this log gives {log.quantity}")
    limits = (90, 360) if log.quantity == "position_deg" else (1e8, 1e8)
    if not all(abs(number) <= limit for number, limit in zip(group.mast, limits, strict=True)):
        form = "[latitude, longitude]" if log.quantity == "position_deg" else "[x, y] in metres"
        raise BadKey(f"{where}.mast", f"must be {form}, as in the log")


def _of_values(
    log: Log, group: UserGroup, where: str, profile: Profile, noise_dbm: float
) -> tuple[str, list[str]]:
    unstated = log.quantity == "mcs" and group.quantity is None
    if unstated and profile.indexed_from_zero and any(0 in track.values for track in log.tracks):
        raise BadKey(
            f"{where}.trace",
            f'log {group.trace} holds MCS 0; set quantity = "mcs_index" if that is the lowest MCS, as in the '
            'standard, or "mcs" if it is out of coverage',
        )
    try:
        meaning = explain(log, profile, noise_dbm)
    except InputError as error:
        raise BadKey(f"{where}.trace", f"log {group.trace}: {error}") from None

    warnings = []
    if unstated and (profile.indexed_from_zero or profile.mcs_of_cqi):
        warnings.append(
            f'its MCS are read as profile {profile.name}\'s, from 1; set quantity to "mcs" if so, or to '
            '"mcs_index" if they are the standard\'s, from 0'
        )
    if log.quantity == "rsrp_dbm" and group.noise_dbm is None:
        warnings.append(
            f"the RSRP is replayed over a noise of {noise_dbm:.1f} dBm and no interference, so its SNR "
            "is an upper bound; set noise_dbm to the noise and interference in a subcarrier"
        )
    if log.quantity == "rssi_dbm" and profile.mcs_of_cqi and group.noise_dbm is None:
        warnings.append(
            "a cellular RSSI counts interference as signal, so its SNR is an upper bound; set noise_dbm"
        )
    return meaning, warnings


def _of_positions(log: Log, group: UserGroup, mast: Point, reach_m: float) -> tuple[str, list[str]]:
    paths = [from_mast_m(journey.points, log.quantity, mast) for journey in log.journeys]
    distances_m = np.abs(np.concatenate(paths))
    distances_m = distances_m[~np.isnan(distances_m)]
    placed = f"the mast stands at [{mast[0]:.9g}, {mast[1]:.9g}]" + ", the middle (mast moves it)" * (
        not group.mast
    )
    note = f"{placed}, and users are {min(map(nearest_m, paths)):,.0f} to {distances_m.max():,.0f} m from it"

    warnings = []
    if (beyond := float(np.mean(distances_m > reach_m))) > 0.5:
        warnings.append(
            f"{beyond:.0%} of its positions lie beyond the cell's reach of {reach_m:,.0f} m; check mast"
        )
    fastest_mps = max(mean_speed_mps(j.times_us, path) for j, path in zip(log.journeys, paths, strict=True))
    if fastest_mps > _FASTEST_LIKELY_MPS:
        warnings.append(
            f"a user averages {fastest_mps * 3.6:,.0f} km/h; check time_unit, user_column and quantity"
        )
    return note, warnings


def _of_an_empty_start(log: Log, group: UserGroup) -> list[str]:
    first_s = min(next(compress(journey.times_us, journey.points)) for journey in log.journeys) / 1e6
    warning = f"nobody is present for its first {first_s:g} s; start_s = {first_s:g} begins there"
    return [warning] * (first_s >= (group.start_s or 0) + 1)
