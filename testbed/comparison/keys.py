"""A sweep's varied keys and their values, as people read them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

Values = tuple[str, ...]  # one for each varied key, as typed

_UNITS = {"db": "dB", "dbm": "dBm", "us": "µs", "kmh": "km/h", "kbps": "kb/s", "hz": "Hz", "mhz": "MHz"}
_UNITS |= {"ghz": "GHz"} | {unit: unit for unit in ("m", "s", "ms", "bytes", "frames", "packets")}
_SHARES = ("airtime", "packet_loss", "target_error", "coverage", "scale")
# Keys that do not spell out their name and unit.
_NAMES = {
    "count": "users",
    "seconds": "length_s",
    "source": "video",
    "share": "sharing_rule",
    "kbps": "rate_kbps",
    "packet_bytes": "packet_size_bytes",
    "burst_packets": "burst_length_packets",
    "group_frames": "group_length_frames",
    "key_frames": "key_frame_interval_frames",
    "report_every_ms": "report_interval_ms",
}
_PARTS = {"users": "entry", "layers": "layer", "events": "event", "videos": "video"}


class Quantity(NamedTuple):
    name: str
    unit: str

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def shown(self, value: str) -> float | str:
        """A share in per cent, and a file without its folders."""
        if isinstance(number := as_number(value), str):
            return re.split(r"[/\\]", value)[-1] or value
        return round(number * 100, 10) if self.unit == "%" else number

    def at(self, value: str) -> str:
        if isinstance(shown := self.shown(value), str):
            return f"{self.name}: {shown}"
        return f"{self.name}: {shown:g}{' ' * (self.unit != '%')}{self.unit}".rstrip()


def quantity_of(key: str) -> Quantity:
    *path, last = key.split(".")
    *words, suffix = _NAMES.get(last, last).split("_")
    unit = _UNITS.get(suffix, "") if words else ""
    name = " ".join(words if unit else [*words, suffix])
    name = re.sub(r"\b(mcs|snr|psnr)\b", lambda found: found[0].upper(), name)
    if len(path) > 1 and path[-2] in _PARTS:
        name += f" of {_PARTS[path[-2]]} {path[-1]}"
    return Quantity(name[:1].upper() + name[1:], "%" if last in _SHARES else unit)


def describe(keys: Iterable[str], values: Iterable[str]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in zip(keys, values, strict=True))


def as_number(text: str) -> int | float | str:
    """The text itself, unless it is a number."""
    if re.fullmatch(r"[-+]?\d{1,18}", text):
        return int(text)
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) else text
