"""The tools that are known by their columns. Each entry names the source file that it was checked against."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from layercast.scenario.types import Quantity
from testbed.scenarios.delimited import plain


class Field(NamedTuple):
    """A column that can be replayed. Here and below, a name is a pattern for what plain() spells."""

    name: str
    quantity: Quantity
    valid: tuple[float, float] | None = None  # the tool marks "not measured" by a value outside
    scale: float = 1.0
    only_if: tuple[str, str] | None = None  # some columns, and what one of them fits in a measured row
    doubt: str = ""  # what the file leaves open; naming the quantity accepts it


@dataclass(frozen=True)
class Tool:
    name: str
    signature: str = ""  # names that must all be there, with spaces between
    fields: tuple[Field, ...] = ()  # the best first
    time_unit: str | None = None
    users: tuple[str, ...] = ()  # the best first
    uplink: bool | None = False  # None: both directions are written alike, and only the file's name tells
    fixed: bool = True  # False: only the names of fields are known, and each app lays them out its own way
    marks_absence: bool = False  # a row without a position says that its user has gone
    rate_unasked: bool = False  # its throughput is a link's capacity, not what some traffic used
    one_value_a_row: bool = False  # each column has rows of its own
    holds: str = ""  # what it has in place of anything to replay


_NOT_ZERO = r".*[1-9].*"
_CQI = Field("cqi", "cqi", (0, 15))
_SINR = Field("sinrdb", "snr_db", (-1000, 1000))
_MCS = Field("mcs|mcstb1", "mcs_index", (0, 28))  # 29 to 31 mark a retransmission
_IMSI = ("imsi", "rnti")

# ns-3, src/lte/helper/{phy,phy-rx,phy-tx,mac,radio-bearer}-stats-calculator.cc
_LTE = Tool("ns-3 LTE's", time_unit="s", users=_IMSI)
_LTE_PHY = replace(_LTE, fields=(_MCS,), time_unit="ms")
_RATIO = Field("sinr|sinrlinear", "snr_linear", (0, 1e100))
# 5G-LENA, helper/nr-phy-rx-trace.cc and nr-mac-scheduling-stats.cc; mmWave, helper/mmwave-phy-trace.cc
_NR = Tool("5G-LENA's", time_unit="s", users=_IMSI)
_MCS_OF_NR = _MCS._replace(doubt="its MCS are read by table 1 (64-QAM), and the file does not name its table")
_CQI_OF_NR = _CQI._replace(doubt="its CQI are read by the 64-QAM table, and the file does not name its table")
# G-NetTrack has no public source: checked against its maker's list of measurements, and its logs.
_ON_4G_OR_5G = ("networktech|networkmode", r"(?i)4G.*|5G.*|LTE.*|NR.*")
_KBPS, _BPS = 1e-3, 1e-6


def _file(family: Tool, name: str, signature: str, *fields: Field) -> Tool:
    return replace(family, name=f"{family.name} {name}", signature=signature, fields=fields or family.fields)


_TOOLS = (  # the first that fits counts
    _file(_LTE, "DlRsrpSinrStats", "time cellid imsi rnti rsrp sinr", _RATIO),
    replace(_file(_LTE, "UlSinrStats", "time cellid imsi rnti sinrlinear", _RATIO), uplink=True),
    _file(_LTE, "DlMacStats", "time imsi rnti mcstb1 sizetb1", _MCS._replace(only_if=("sizetb1", _NOT_ZERO))),
    replace(_file(_LTE, "UlMacStats", "time imsi frame sframe rnti mcs size", _MCS), uplink=True),
    _file(_LTE_PHY, "DlRxPhyStats", "time imsi rnti txmode layer mcs size rv ndi"),
    replace(_file(_LTE_PHY, "UlRxPhyStats", "time imsi rnti layer mcs size rv ndi correct"), uplink=True),
    replace(_file(_LTE_PHY, "TxPhyStats", "time imsi rnti layer mcs size rv ndi"), uplink=None),
    Tool("ns-3's RLC or PDCP statistics", "start.* end.* imsi lcid txbytes", holds="counts of packets"),
    Tool("5G-LENA's RLC or PDCP statistics", "times? cellid rnti lcid packetsize", holds="sizes of packets"),
    Tool("ns-3 LTE's UlInterferenceStats", "time cellid interference", holds="the uplink's interference"),
    Tool("5G-LENA's trace of control messages", "time entity rnti bwpid", holds="kinds of message"),
    _file(_NR, "RxPacketTrace", "time direction rnti tbsize mcs sinrdb", _CQI_OF_NR, _SINR, _MCS_OF_NR),
    Tool("mmWave's RxPacketTrace", "dlul time rnti tbsize mcs sinrdb", (_CQI, _SINR, _MCS), "s", _IMSI),
    _file(_NR, "DlDataSinr or DlCtrlSinr", "time cellid rnti bwpid sinrdb", _SINR),
    replace(_file(_NR, "MacStats", "times bwpid imsi rnti harqid mcs tbsize", _MCS_OF_NR), uplink=None),
    Tool(
        "5G-LENA's path loss trace",
        "timesec bwpid pathlossdb",
        (_CQI,),
        "s",
        ("imsi", "uenodeid"),
        holds="path loss",
    ),
    # srsRAN 4G, srs{ue,enb}/src/metrics_{csv,json}.cc. Before the column earfcn, time was in seconds.
    Tool(
        "srsUE's metrics",
        "time|timestamp earfcn pci rsrp pl|pathloss cfo dlsnr",
        (
            Field("dlsnr", "snr_db", (-1000, 1000), only_if=("rsrp", _NOT_ZERO)),
            Field("rsrp", "rsrp_dbm", (-160, -1)),
            Field("dlbrate", "rate_mbps", scale=_BPS),
            Field("dlbitrate", "rate_mbps"),  # its JSON, unlike srsENB's
            Field("dlmcs", "mcs_index", (0, 28), only_if=("dlbrate|dlbitrate", _NOT_ZERO)),
        ),
        "ms",
    ),
    Tool(
        "srsENB's CSV metrics",
        "time nofue dlbrate ulbrate",
        (Field("dlbrate", "rate_mbps", scale=_BPS),),
        "s",
        holds="the whole cell's traffic (its JSON report has each user's CQI)",
    ),
    Tool(
        "srsENB's JSON report",
        "timestamp uernti dlcqi",
        (Field("dlcqi", "cqi", (0.11, 15)), Field("dlbitrate", "rate_mbps", scale=_BPS)),  # 0.1: no report
        users=("uernti",),
    ),
    # srsRAN Project 23.10 to 25.10, apps/helpers/metrics/json_generators/du_high/scheduler.cpp
    Tool(
        "srsRAN Project's metrics",
        "timestamp pci rnti cqi dlmcs ri|dlri|dlbrate",
        (
            _CQI._replace(
                only_if=("cqi|dlri", _NOT_ZERO),  # both are 0 without a report
                doubt="its CQI are read by the 64-QAM table, too low if the gNB used 256-QAM, its default",
            ),
            Field("dlbrate", "rate_mbps", scale=_BPS),
        ),
        users=("rnti",),
    ),
    Tool(
        "G-NetTrack's log",
        "timestamp operator(name)?|qual networktech|networkmode level|rsrp",
        (
            _CQI,
            Field("snr", "snr_db", (-100, 100)),
            Field("level|rsrp", "rsrp_dbm", (-160, -20), only_if=_ON_4G_OR_5G),
            Field("dlbitrate", "rate_mbps", scale=_KBPS),
        ),
    ),
    # Android, telephony/CellSignalStrength{Lte,Nr}.java. The ranges of RSRP are the wider ones of TS 38.133.
    Tool(
        "a log of Android's fields",
        r".*(rssnr|(ss|csi)(sinr|rsrp))(dbm?)?",
        (
            Field(".*cqi", "cqi", (0, 15)),
            Field(".*(ss|csi)sinr(db)?", "snr_db", (-23, 40)),
            Field(".*rssnr(db)?", "snr_db", (-200, 300)),  # in tenths of a dB on older phones
            Field(".*rsrp(dbm)?", "rsrp_dbm", (-156, -31)),
        ),
        fixed=False,
    ),
)
UNKNOWN = Tool("", fixed=False)


def recognise(header: list[str]) -> Tool:
    names = [plain(name) for name in header]
    for tool in _TOOLS:
        if all(any(re.fullmatch(wanted, name) for name in names) for wanted in tool.signature.split()):
            return tool
    return UNKNOWN
