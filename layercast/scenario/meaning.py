"""What a log's values mean in a cell: an MCS of its profile, or an SNR."""

import math

from layercast.errors import InputError
from layercast.scenario.log import Log
from layercast.scenario.profile import Profile
from layercast.scenario.standards import PROFILES
from layercast.scenario.types import Quantity

STEPPED: tuple[Quantity, ...] = ("cqi", "mcs", "mcs_index", "rate_mbps")  # these give an MCS, not an SNR
POWERS: tuple[Quantity, ...] = ("rssi_dbm", "rsrp_dbm")  # these need the power of the noise

_ROUNDING = 1 + 1e-9  # a rate typed as an MCS's reaches it
_TOP_LTE_INDEX = 28


def in_cell(value: float, quantity: Quantity, profile: Profile, noise_dbm: float) -> float:
    """An MCS for a stepped quantity, or else an SNR in dB. An averaged step is rounded down."""
    if quantity == "cqi":
        assert profile.mcs_of_cqi is not None  # explain() has refused the log otherwise
        return profile.mcs_of_cqi[math.floor(value)]
    if quantity == "rate_mbps":
        reached = (mcs for mcs, rate in enumerate(profile.rate_mbps, start=1) if rate <= value * _ROUNDING)
        return max(reached, default=0)
    if quantity == "mcs_index" and _steps_are_cqi(profile):
        return _cqi_of_lte_index(math.floor(value))
    if quantity in STEPPED:
        return math.floor(value) + (quantity == "mcs_index")
    return value - noise_dbm if quantity in POWERS else value


def explain(log: Log, profile: Profile, noise_dbm: float) -> str:
    """How the values are turned into an MCS, in words. Refuses a log that does not fit the profile."""
    if log.quantity in POWERS:
        power = log.quantity[:4].upper()
        return f"SNR is the {power} less a noise of {noise_dbm:.1f} dBm (set noise_dbm to change it)"
    if log.quantity == "cqi":
        return _explain_cqi(profile)
    if log.quantity == "rate_mbps":
        rates = f"{min(profile.rate_mbps):.3g} to {max(profile.rate_mbps):.3g} Mb/s"
        return f"the MCS is the highest whose rate the throughput reaches ({rates} in profile {profile.name})"
    if log.quantity in STEPPED:
        return _explain_mcs(log, profile)
    return f"the MCS follows from the SNR by the thresholds of profile {profile.name}"


def _steps_are_cqi(profile: Profile) -> bool:
    return profile.mcs_of_cqi == list(range(16))


def _cqi_of_lte_index(index: int) -> int:
    """The highest CQI of no greater efficiency. NR's table 1 took over the efficiencies of LTE's indices."""
    mcs_of_cqi = PROFILES["nr"].mcs_of_cqi
    assert mcs_of_cqi is not None
    return max(cqi for cqi, mcs in enumerate(mcs_of_cqi) if mcs <= index + 1)


def _explain_cqi(profile: Profile) -> str:
    if profile.mcs_of_cqi is None:
        raise InputError(
            f'it holds CQI, which profile {profile.name} does not have; use profile "lte" or "nr", or set '
            'value_column to an SNR column, or to this one with quantity = "mcs" if the steps are the same'
        )
    if _steps_are_cqi(profile):
        return "the CQI is the MCS"
    return "each CQI (of the 64-QAM table) gives the highest MCS of no greater spectral efficiency"


def _explain_mcs(log: Log, profile: Profile) -> str:
    indexed, as_cqi = log.quantity == "mcs_index", _steps_are_cqi(profile)
    if indexed and not (profile.indexed_from_zero or as_cqi):
        raise InputError(f"a standard's MCS index fits profiles lte, nr and wifi only, not {profile.name}")
    highest = max(value or 0 for track in log.tracks for value in track.values)
    top = _TOP_LTE_INDEX if indexed and as_cqi else len(profile.labels) - indexed
    if math.floor(highest) > top:
        hint = '; set quantity = "mcs_index" if it is LTE\'s MCS index' if as_cqi and not indexed else ""
        hint = hint or f"; choose another profile, or set missing = {highest:g} if it stands for no value"
        raise InputError(f"it reaches MCS {highest:g}, and profile {profile.name} ends at {top}{hint}")
    if not indexed:
        return "MCS count from 1, and 0 is out of coverage"
    if as_cqi:
        return "each MCS index gives the highest CQI of no greater spectral efficiency"
    return "the standard's MCS index 0 is MCS 1"
