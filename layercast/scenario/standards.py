"""The built-in profiles. Their figures were read from open implementations, not from the standards' text."""

from msgspec.structs import replace

from layercast.scenario.modulation import bits_per_symbol, code_rate
from layercast.scenario.profile import Profile, Site

# A row is a label, a rate, and the SNR in dB at 10% and at 1% packet errors.
_Row = tuple[str, float, float, float]

_WIMAX: list[_Row] = [  # rates in Mb/s
    ("BPSK 3/4", 2.12, 4.5, 5.0),
    ("16-QAM 1/2", 5.64, 10.0, 10.5),
    ("64-QAM 2/3", 11.29, 17.5, 18.0),
    ("256-QAM 3/4", 13.39, 25.5, 26.0),
]
_LTE: list[_Row] = [  # rates in bits for each symbol
    ("QPSK 78/1024", 0.1523, -6.8, -6.0),
    ("QPSK 120/1024", 0.2344, -5.0, -4.4),
    ("QPSK 193/1024", 0.3770, -3.0, -2.5),
    ("QPSK 308/1024", 0.6016, -1.0, -0.7),
    ("QPSK 449/1024", 0.8770, 0.9, 1.3),
    ("QPSK 602/1024", 1.1758, 2.8, 3.1),
    ("16-QAM 378/1024", 1.4766, 4.9, 5.1),
    ("16-QAM 490/1024", 1.9141, 6.7, 6.9),
    ("16-QAM 616/1024", 2.4063, 8.7, 8.9),
    ("64-QAM 466/1024", 2.7305, 10.5, 10.7),
    ("64-QAM 567/1024", 3.3223, 12.4, 12.6),
    ("64-QAM 666/1024", 3.9023, 14.3, 14.5),
    ("64-QAM 772/1024", 4.5234, 16.0, 16.3),
    ("64-QAM 873/1024", 5.1152, 17.8, 18.0),
    ("64-QAM 948/1024", 5.5547, 19.9, 20.3),
]
_NR: list[_Row] = [  # rates in bits for each symbol
    ("QPSK 120/1024", 0.2344, -1.0, -0.5),
    ("QPSK 157/1024", 0.3066, -0.6, -0.4),
    ("QPSK 193/1024", 0.3770, 0.2, 0.4),
    ("QPSK 251/1024", 0.4902, 1.2, 1.3),
    ("QPSK 308/1024", 0.6016, 2.0, 2.2),
    ("QPSK 379/1024", 0.7402, 2.8, 3.2),
    ("QPSK 449/1024", 0.8770, 3.5, 3.7),
    ("QPSK 526/1024", 1.0273, 4.3, 4.6),
    ("QPSK 602/1024", 1.1758, 4.9, 5.1),
    ("QPSK 679/1024", 1.3262, 5.7, 5.9),
    ("16-QAM 340/1024", 1.3281, 6.4, 6.5),
    ("16-QAM 378/1024", 1.4766, 7.0, 7.3),
    ("16-QAM 434/1024", 1.6953, 7.7, 7.9),
    ("16-QAM 490/1024", 1.9141, 8.4, 8.7),
    ("16-QAM 553/1024", 2.1602, 9.3, 9.5),
    ("16-QAM 616/1024", 2.4063, 10.4, 10.8),
    ("16-QAM 658/1024", 2.5703, 10.9, 11.2),
    ("64-QAM 438/1024", 2.5664, 11.7, 11.9),
    ("64-QAM 466/1024", 2.7305, 12.2, 12.4),
    ("64-QAM 517/1024", 3.0293, 13.2, 13.4),
    ("64-QAM 567/1024", 3.3223, 14.1, 14.3),
    ("64-QAM 616/1024", 3.6094, 15.5, 15.6),
    ("64-QAM 666/1024", 3.9023, 15.9, 16.2),
    ("64-QAM 719/1024", 4.2129, 16.9, 17.2),
    ("64-QAM 772/1024", 4.5234, 17.9, 18.2),
    ("64-QAM 822/1024", 4.8164, 18.8, 19.0),
    ("64-QAM 873/1024", 5.1152, 19.9, 20.3),
    ("64-QAM 910/1024", 5.3320, 20.5, 20.8),
    ("64-QAM 948/1024", 5.5547, 22.6, 23.4),
]
_NR_256: list[_Row] = [  # rates in bits for each symbol
    ("QPSK 120/1024", 0.2344, -1.0, -0.5),
    ("QPSK 193/1024", 0.3770, 0.2, 0.4),
    ("QPSK 308/1024", 0.6016, 2.0, 2.2),
    ("QPSK 449/1024", 0.8770, 3.5, 3.7),
    ("QPSK 602/1024", 1.1758, 4.9, 5.1),
    ("16-QAM 378/1024", 1.4766, 7.0, 7.3),
    ("16-QAM 434/1024", 1.6953, 7.7, 7.9),
    ("16-QAM 490/1024", 1.9141, 8.4, 8.7),
    ("16-QAM 553/1024", 2.1602, 9.3, 9.5),
    ("16-QAM 616/1024", 2.4063, 10.4, 10.8),
    ("16-QAM 658/1024", 2.5703, 10.9, 11.2),
    ("64-QAM 466/1024", 2.7305, 12.2, 12.4),
    ("64-QAM 517/1024", 3.0293, 13.2, 13.4),
    ("64-QAM 567/1024", 3.3223, 14.1, 14.3),
    ("64-QAM 616/1024", 3.6094, 15.5, 15.6),
    ("64-QAM 666/1024", 3.9023, 15.9, 16.2),
    ("64-QAM 719/1024", 4.2129, 16.9, 17.2),
    ("64-QAM 772/1024", 4.5234, 17.9, 18.2),
    ("64-QAM 822/1024", 4.8164, 18.8, 19.0),
    ("64-QAM 873/1024", 5.1152, 19.9, 20.3),
    ("256-QAM 682.5/1024", 5.3320, 20.7, 20.9),
    ("256-QAM 711/1024", 5.5547, 21.5, 21.7),
    ("256-QAM 754/1024", 5.8906, 22.3, 22.5),
    ("256-QAM 797/1024", 6.2266, 23.2, 23.5),
    ("256-QAM 841/1024", 6.5703, 24.4, 24.6),
    ("256-QAM 885/1024", 6.9141, 25.5, 25.8),
    ("256-QAM 916.5/1024", 7.1602, 26.4, 26.7),
    ("256-QAM 948/1024", 7.4063, 27.0, 27.3),
]
_WIFI: list[_Row] = [  # rates in Mb/s
    ("BPSK 1/2", 8.6, -0.7, -0.3),
    ("QPSK 1/2", 17.2, 2.3, 2.7),
    ("QPSK 3/4", 25.8, 4.8, 5.1),
    ("16-QAM 1/2", 34.4, 7.9, 8.2),
    ("16-QAM 3/4", 51.6, 10.9, 11.2),
    ("64-QAM 2/3", 68.8, 15.1, 15.4),
    ("64-QAM 3/4", 77.4, 16.5, 16.8),
    ("64-QAM 5/6", 86.0, 18.0, 18.4),
    ("256-QAM 3/4", 103.2, 21.6, 22.0),
    ("256-QAM 5/6", 114.7, 23.5, 23.9),
    ("1024-QAM 3/4", 129.0, 26.8, 27.2),
    ("1024-QAM 5/6", 143.4, 28.9, 29.3),
]

LTE_SYMBOLS_PER_US = 50 * 120 / 1000  # 50 resource blocks of 120 data symbols a millisecond
_EMBMS_SYMBOLS_PER_US = 50 * 102 / 1000  # a longer cyclic prefix and more reference signals leave 102
_NR_SYMBOLS_PER_US = 51 * 144 / 500  # 51 resource blocks of 144 data symbols in each 0.5 ms slot

# TR 38.901's urban macro cell without line of sight.
_URBAN_SITE = Site(power_dbm=49.0, path_loss_db=24.42, path_loss_exponent=3.908, carrier_ghz=3.5)
# Free space for the first metre, then a cluttered hall.
_HALL_SITE = Site(power_dbm=20.0, path_loss_db=46.4, path_loss_exponent=3.5, carrier_ghz=5.0)


def _by_rate(name: str, source: str, rows: list[_Row], bandwidth_mhz: float) -> Profile:
    return Profile(
        name=name,
        source=source,
        labels=[row[0] for row in rows],
        rate_mbps=[row[1] for row in rows],
        efficiency=[(bits_per_symbol(row[0]) or 0) * (code_rate(row[0]) or 0.0) for row in rows],
        snr_10pct_db=[row[2] for row in rows],
        snr_1pct_db=[row[3] for row in rows],
        bandwidth_mhz=bandwidth_mhz,
    )


def _cellular(
    name: str, source: str, rows: list[_Row], bandwidth_mhz: float, symbols_per_us: float
) -> Profile:
    return replace(
        _by_rate(name, source, rows, bandwidth_mhz),
        rate_mbps=[row[1] * symbols_per_us for row in rows],
        efficiency=[row[1] for row in rows],
        mcs_of_cqi=_mcs_of_cqi(rows),
    )


def _lte(name: str, symbols_per_us: float) -> Profile:
    return _cellular(
        name, "TS 36.213 Table 7.2.3-1; SNRs from LTE-Sim's AWGN curves", _LTE, 10.0, symbols_per_us
    )


def _nr(name: str, table: int, rows: list[_Row]) -> Profile:
    source = f"TS 38.214 Table 5.1.3.1-{table}; SNRs from 5G-LENA's curves"
    return replace(
        _cellular(name, source, rows, 20.0, _NR_SYMBOLS_PER_US),
        site=_URBAN_SITE,
        indexed_from_zero=True,
        subcarrier_khz=30.0,
    )


def _mcs_of_cqi(rows: list[_Row]) -> list[int]:
    """A CQI promises a spectral efficiency: take the highest MCS that asks for no more."""
    promised = [0.0] + [row[1] for row in _LTE]
    return [
        max((mcs for mcs, row in enumerate(rows, start=1) if row[1] <= efficiency), default=0)
        for efficiency in promised
    ]


PROFILES = {
    "wimax": _by_rate(
        "wimax", "rates of Lee and Lee (2014); SNRs are estimates from 802.16e receiver figures", _WIMAX, 3.5
    ),
    "lte": _lte("lte", LTE_SYMBOLS_PER_US),
    "embms": _lte("embms", _EMBMS_SYMBOLS_PER_US),
    "nr": _nr("nr", 1, _NR),
    "nr256": _nr("nr256", 2, _NR_256),
    "wifi": replace(
        _by_rate(
            "wifi", "802.11ax, one stream, 0.8 µs guard; SNRs from ns-3's LDPC AWGN curves", _WIFI, 20.0
        ),
        site=_HALL_SITE,
        indexed_from_zero=True,
    ),
}


def built_in_profile(name: str, bandwidth_mhz: float | None = None) -> Profile:
    """The profile, with its rates in proportion to the bandwidth."""
    profile = PROFILES[name]
    if bandwidth_mhz is None:
        return profile
    scale = bandwidth_mhz / profile.bandwidth_mhz
    return replace(
        profile, rate_mbps=[rate * scale for rate in profile.rate_mbps], bandwidth_mhz=bandwidth_mhz
    )
