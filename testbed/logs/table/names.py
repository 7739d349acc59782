"""What a column's name says that it holds. Patterns are for names as plain() spells them."""

import re

from testbed.scenarios.delimited import plain

TIME = (
    r"(t|time|timestamp|datetime|elapsed|elapsedtime|unixtime|epoch|simtime)(utc|in)?"
    r"(?P<unit>[mun]?s|m?sec|(milli|micro|nano)?seconds|min|minutes|h|hours)?|seconds"
)
# The best first: an IMSI stays with a phone, while an RNTI changes whenever it attaches.
USERS = (
    *("imsi", "user", "userid", "ue", "ueid", "device", "deviceid", "station", "mac", "rnti"),
    *("(ue|mac|rrc|user)imsi", "(c|ue|mac|rrc|user)rnti"),
)
MAYBE_USER = (
    r"(ue|user|rx|dst|receiver)?(ue|user|node|vehicle|veh|car|bus|taxi|person|pedestrian|agent|track|phone|sta"
    r"|station|client|terminal|device|receiver|mobile|modem|drone|uav|imei|imsi|supi|rnti|name|cab|object|ped"
    r"|traj|trajectory|trip|mmsi)"
    r"(id|idx|index|no|nr|num|number|name|mac|ip|addr|address)?|id|uid|name|macaddr(ess)?|ip(addr(ess)?)?"
)
STREAM = r"(mimo)?stream(id|idx|index)?|cc(id|idx|index)?|(component)?carrier(id|idx|index)|bwp(id)?"
DIRECTION = r"dir|direction|dlul|uldl|link|linkdirection|(is)?(dl|ul|downlink|uplink)"
DCI_FORMAT = r"dci(format|fmt|type)?|format"
TRANSMITTER = (
    r".*(cell|pci|ssid|enb|gnb|arfcn|beam|antenna|operator).*|ap|bs|ci|nci|band|channel|freq.*|rat|tech.*"
)
RADIO = r".*(cqi|si?nr|rs[sr][ipq]|rss|signal|rxlev|dbm|throughput|bitrate|bandwidth|[kmg]bps).*|level|asu"
MEASUREMENT = (
    rf"{RADIO}|[xyz]|ri|.*(mcs|rate|speed|bler|loss|db|modulation|qam|size|tbs|rank|qual|bars"
    r"|lat|lon|itude|accuracy|elevation|dop|satellite|heading|bearing|course|angle).*"
)
# These come round by their nature. A phone logs an event in a row of its own, beside that second's usual row.
COUNTER = r".*(frame|subf|slot|sfn|tti|sym|harq|seq).*|rv|ndi|event(details|type)?"
_WHOSE = "pos|position|loc|location|ue|node|vehicle|person|container"
METRES = rf"({_WHOSE}|coord)?{{}}(pos|position|coord|coordinate)?(m|meters|metres)?"
# An RSSI in Wi-Fi, but a phone may mean its RSRP.
SIGNAL_DBM = r"(wifi|wlan|rx)?(signal(strength|level)?|rss)(in)?dbm"
LATITUDE = rf"(gps|{_WHOSE})?lat(itude)?(deg|degrees|ns)?"
LONGITUDE = rf"(gps|{_WHOSE})?(lon|lng|long|longitude)(deg|degrees|ew)?"

_KINDS = {"cqi": "cqi", "snr": "si?nr|snir", "mcs": "mcs", "rsrp": "rsrp", "rssi": "rssi"}
_KINDS["rate"] = "(bit|b|data)?rate|throughput|thr|thp|tput|goodput|bandwidth|capacity|[kmg]bps"
_KINDS["rate"] += "|[kmg]?bits?(per)?s(ec|econd)?"
_USUAL = r"(dl|downlink)?(wideband|wb|avg|mean|ss|rs|nr|lte)?({})(in)?(dbm?|lin|linear|index|idx|value)?"
_QUALIFIERS = (
    "dl|downlink|down|download|pdsch|wideband|wb|avg|average|mean|ss|csi|rs|nr|lte|[45]g|wifi|mac|phy|rrc|ue"
    "|serving|pcell|cell|signal|m|in|dbm?|lin|linear|index|idx|value|[kmg]?(bps|bs|bits|bitsec|bitspersecond)"
)
_NOT_THE_LINK = re.compile(
    r"neigh.*|nbr?|ncell|scell|min|max|std.*|var|variance|delta|diff|offset|target|thres.*|table|count|num"
    r"|pred.*|norm.*|error|loss|drop|frame|sample|code|coding|heart|asu|level"
)
_RATE_UNITS_MBPS = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}


def words(name: str) -> list[str]:
    """Those of "nr_ssSinr(dB)" are nr, ss, sinr and db."""
    spaced = re.sub(r"dBm?(?![a-z])", lambda unit: f" {unit[0].lower()} ", name)
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", spaced)]


def is_uplink(name: str) -> bool:
    in_letters = re.search(r"^(ul|up|pusch|pucch)|uplink|(ul|uldb)$", plain(name))
    return bool(in_letters or {"ul", "pusch", "pucch", "srs", "upload"} & set(words(name)))


def without_direction(name: str) -> str:
    return " ".join(word for word in words(name) if word not in ("ul", "up", "uplink", "pusch", "pucch"))


def fit(name: str, kind: str) -> int | None:
    """How surely a column holds this kind: 1 by a usual name, 2 with known words added, 3 with others."""
    spelled = plain(name)
    if len(spelled) > 60:
        return None
    if re.fullmatch(_USUAL.format(_KINDS[kind]), spelled):
        # dl_mcs is what a base station chose for its own traffic, and is 0 when it had none.
        return None if spelled.startswith("dlmcs") else 1
    if kind == "mcs":
        return None
    if kind == "rssi" and re.fullmatch(SIGNAL_DBM, spelled):
        return 3
    if re.fullmatch(f"({_QUALIFIERS}){{0,4}}({_KINDS[kind]})({_QUALIFIERS}){{0,3}}", spelled):
        return 2
    named = any(re.fullmatch(_KINDS[kind], word) for word in words(name))
    return 3 if named and not any(map(_NOT_THE_LINK.fullmatch, words(name))) else None


def is_known(name: str) -> bool:
    """Whether a row with this cell is likely to be the header."""
    usual = "|".join((TIME, *USERS, LATITUDE, LONGITUDE))
    return bool(re.fullmatch(usual, plain(name))) or any(fit(name, kind) in (1, 2) for kind in _KINDS)


def is_measure(name: str) -> bool:
    """Of the downlink's radio. A rate may be that of any queue."""
    return not is_uplink(name) and any(fit(name, kind) for kind in _KINDS if kind != "rate")


def time_unit(name: str) -> str | None:
    """The unit that a time column's name states, spelled s, ms, us, ns, min or h."""
    whole = re.fullmatch(TIME, plain(name))
    last_word = words(name.replace("µ", "u").replace("μ", "u"))[-1:]
    unit = (whole["unit"] if whole else "".join(last_word)) or ""
    spellings = {"s": "s|secs?|seconds", "ms": "ms|msec|milli.*", "us": "us|usec|micro.*", "ns": "ns|nano.*"}
    spellings |= {"min": "min|minutes", "h": "h|hours"}
    if plain(name) == "ts":  # a timestamp, not t in seconds
        return None
    return next((short for short, pattern in spellings.items() if re.fullmatch(pattern, unit)), None)


def rate_unit_mbps(name: str) -> float | None:
    """The unit that a rate column's name states."""
    unit = re.search(
        r"(?i:([kmg]?))(Bps|B/s|(?i:bytes?[ _]?(?:/|per)[ _]?s)|(?i:bps|b/s|bits?[ _]?(?:/|per)?[ _]?s))",
        name,
    )
    if unit is None:
        return None
    in_bytes = unit[2] in ("Bps", "B/s") or unit[2].lower().startswith("byte")
    return _RATE_UNITS_MBPS[unit[1].lower()] * (8 if in_bytes else 1)
