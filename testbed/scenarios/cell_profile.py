"""The profile that a cell really uses: a built-in or a table, at its bandwidth and with its thresholds."""

from typing import NamedTuple

from msgspec.structs import replace

from layercast.scenario.modulation import shannon_db
from layercast.scenario.profile import CURVE_WIDTH_DB, Profile
from layercast.scenario.rules import BadKey
from layercast.scenario.standards import LTE_SYMBOLS_PER_US, built_in_profile
from layercast.scenario.types import Cell
from testbed.scenarios.table import MAX_EFFICIENCY, Table

_TABLE_BANDWIDTH_MHZ = 10.0


class CellProfile(NamedTuple):
    profile: Profile
    notes: list[str]
    warnings: list[str]


def cell_profile(cell: Cell, table: Table | None) -> CellProfile:
    if table is not None:
        return _from_table(cell, table)
    if cell.symbols_per_hz is not None:
        raise BadKey("cell.symbols_per_hz", f"applies to your own table, and {cell.profile} is built in")
    profile = built_in_profile(cell.profile, cell.bandwidth_mhz)
    if cell.thresholds == "shannon":
        profile = _by_shannon(replace(profile, source=profile.source.partition(";")[0]), cell)
    return CellProfile(profile, [], [])


def _by_shannon(profile: Profile, cell: Cell) -> Profile:
    snr_1pct_db = [shannon_db(efficiency) + cell.shannon_gap_db for efficiency in profile.efficiency]
    return replace(
        profile,
        source=f"{profile.source}; 1% errors {cell.shannon_gap_db:g} dB above the Shannon bound",
        snr_10pct_db=[snr_db - CURVE_WIDTH_DB for snr_db in snr_1pct_db],
        snr_1pct_db=snr_1pct_db,
    )


def _from_table(cell: Cell, table: Table) -> CellProfile:
    bandwidth_mhz = cell.bandwidth_mhz or _TABLE_BANDWIDTH_MHZ
    symbols_per_us = (cell.symbols_per_hz or LTE_SYMBOLS_PER_US / _TABLE_BANDWIDTH_MHZ) * bandwidth_mhz
    symbols = f"{symbols_per_us:g} M data symbols/s in {bandwidth_mhz:g} MHz"
    rate_mbps = table.rate_mbps or [efficiency * symbols_per_us for efficiency in table.efficiency]
    basis = (
        "whatever the bandwidth" if table.rate_mbps else f"from {table.sources['efficiency']} at {symbols}"
    )
    profile = Profile(
        name=table.name,
        source=f"own table of MCS 1 to {len(table.labels)} in the order of its rows, "
        f"{min(rate_mbps):g} to {max(rate_mbps):g} Mb/s {basis}",
        labels=table.labels,
        rate_mbps=rate_mbps,
        efficiency=table.efficiency or [rate / symbols_per_us for rate in rate_mbps],
        snr_10pct_db=table.snr_10pct_db,
        snr_1pct_db=table.snr_1pct_db,
        bandwidth_mhz=bandwidth_mhz,
    )
    by_shannon = cell.thresholds == "shannon" or not table.snr_1pct_db
    unused = ["snr_db", "snr_10pct_db"] if by_shannon else ["efficiency"] if table.rate_mbps else []
    doubts = [doubt for column, doubt in table.doubts.items() if column not in unused]
    if cell.symbols_per_hz is None and (not table.rate_mbps or (by_shannon and not table.efficiency)):
        doubts.append(
            f"rate and efficiency are related as in LTE, by {symbols}; cell.symbols_per_hz settles it"
        )
    if by_shannon:
        _check_efficiency(cell, table, profile)
        profile = _by_shannon(profile, cell)
        if cell.thresholds != "shannon":
            doubts.append('it has no column snr_db, so it is read as with cell.thresholds = "shannon"')
    else:
        profile = replace(profile, source=f"{profile.source}; {table.sources['snr']}")
    return CellProfile(
        profile, [f"{table.name}: {profile.source}"], [f"{table.name}: {doubt}" for doubt in doubts]
    )


def _check_efficiency(cell: Cell, table: Table, profile: Profile) -> None:
    """A rate alone says little of the SNR that it needs."""
    if not table.efficiency and cell.thresholds != "shannon":
        rule = 'needs the column snr_db, or efficiency, or else cell.thresholds = "shannon"'
        raise BadKey("cell.profile", f"table {table.name} {rule}")
    if max(profile.efficiency) > MAX_EFFICIENCY:
        rule = f"{max(profile.rate_mbps):g} Mb/s in {profile.bandwidth_mhz:g} MHz"
        rule += f" is over {MAX_EFFICIENCY} bits a symbol"
        raise BadKey(
            "cell.profile", f"table {table.name}: {rule}; set cell.bandwidth_mhz and cell.symbols_per_hz"
        )
