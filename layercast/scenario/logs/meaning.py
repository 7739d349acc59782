"""What a log's values mean in a cell: an MCS of its profile, or an SNR."""

import math

from layercast.errors import InputError
from layercast.scenario.logs.log import Log
from layercast.scenario.profile import Profile
from layercast.scenario.types import Quantity

STEPPED: tuple[Quantity, ...] = ("cqi", "mcs", "mcs_index")  # these give an MCS; the others an SNR


def in_cell(value: float, quantity: Quantity, profile: Profile, noise_dbm: float) -> float:
    """An MCS for a stepped quantity, or else an SNR in dB. An averaged step is rounded down."""
    if quantity == "cqi":
        assert profile.mcs_of_cqi is not None  # explain() has refused the log otherwise
        return profile.mcs_of_cqi[math.floor(value)]
    if quantity in STEPPED:
        return math.floor(value) + (quantity == "mcs_index")
    return value - noise_dbm if quantity == "rssi_dbm" else value


def explain(log: Log, profile: Profile, noise_dbm: float) -> str:
    """How the values are turned into an MCS, in words. Refuses a log that does not fit the profile."""
    if log.quantity == "rssi_dbm":
        return f"SNR is the RSSI less a noise floor of {noise_dbm:.1f} dBm (set noise_dbm to change it)"
    if log.quantity == "cqi":
        return _explain_cqi(profile)
    if log.quantity in STEPPED:
        return _explain_mcs(log, profile)
    return f"the MCS follows from the SNR by the thresholds of profile {profile.name}"


def _explain_cqi(profile: Profile) -> str:
    if profile.mcs_of_cqi is None:
        raise InputError(
            f'it holds CQI, which profile {profile.name} does not have; use profile "lte" or "nr", or set '
            'value_column to an SNR column, or to this one with quantity = "mcs" if the steps are the same'
        )
    if profile.mcs_of_cqi == list(range(16)):
        return "the CQI is the MCS"
    return "each CQI (of the 64-QAM table) gives the highest MCS of no greater spectral efficiency"


def _explain_mcs(log: Log, profile: Profile) -> str:
    if log.quantity == "mcs_index" and not profile.indexed_from_zero:
        raise InputError(f"a standard's MCS index fits profiles nr and wifi only, not {profile.name}")
    highest = max(value or 0 for track in log.tracks for value in track.values)
    if in_cell(highest, log.quantity, profile, 0) > len(profile.labels):
        top = len(profile.labels) - (log.quantity == "mcs_index")
        raise InputError(f"it reaches MCS {highest:g}, and profile {profile.name} ends at {top}")
    if log.quantity == "mcs_index":
        return "the standard's MCS index 0 is MCS 1"
    hint = '; set quantity = "mcs_index" if it counts from 0, as the standard does'
    return "MCS count from 1, and 0 is out of coverage" + (hint if profile.indexed_from_zero else "")
