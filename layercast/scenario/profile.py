"""A radio's modulation and coding schemes (MCS). Every list has one entry for each, MCS 1 first."""

import msgspec

CURVE_WIDTH_DB = 0.5  # from 10% errors to 1%, where only one of the two is known


class Site(msgspec.Struct, frozen=True):
    """The transmitter and surroundings that a profile assumes unless the scenario says otherwise."""

    power_dbm: float
    path_loss_db: float  # at 1 m
    path_loss_exponent: float
    carrier_ghz: float  # sets the Doppler shift, not the path loss


# 3GPP's macro cell at 2 GHz: 128.1 + 37.6 log10(d / km).
MACRO_SITE = Site(power_dbm=46.0, path_loss_db=15.3, path_loss_exponent=3.76, carrier_ghz=2.0)


class Profile(msgspec.Struct, frozen=True):
    name: str
    source: str  # where the figures come from
    labels: list[str]
    rate_mbps: list[float]  # at bandwidth_mhz
    efficiency: list[float]  # data bits in each symbol
    snr_10pct_db: list[float]  # where one packet in ten is lost
    snr_1pct_db: list[float]
    bandwidth_mhz: float
    site: Site = MACRO_SITE
    mcs_of_cqi: list[int] | None = None  # for CQI 0 to 15; None if this radio has no CQI
    indexed_from_zero: bool = False  # the standard calls our MCS 1 "MCS 0"
    subcarrier_khz: float = 15.0  # an RSRP is the power of one subcarrier
