"""A user's own rule for the layers: `layers = "file.py:function"`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from layercast.codec.layers import LayerSpec
from layercast.errors import InputError
from layercast.scenario.link_budget import Floats
from layercast.scenario.rules import check_scenario
from layercast.scenario.types import CodecName, Scenario, Video
from layercast.user_function import FunctionError, UserFunction
from sources.encoding.job import check_layers
from sources.ladder.quality import SCALES


class RuleError(FunctionError):
    what = "the rule for the layers"


@dataclass(frozen=True)
class Facts:
    """What the adaptive choice knows of a group. Arrays over MCS start with the most robust."""

    group: int
    frames: int
    fps: float
    width: int
    height: int
    codec: CodecName
    airtime: float
    loss: float
    lowest: Floats  # the weight of the users who had each MCS as their lowest of the last second
    highest: Floats
    kbps: Floats  # that all the airtime carries at each MCS, beside its repair
    adaptive: list[dict[str, float]]  # the layers that "adaptive" would choose
    _packet_kbps: float = field(repr=False)
    _psnr_db: Floats = field(repr=False)  # [scale, packets]

    def psnr_db(self, kbps: float, scale: float = 1.0) -> float:
        """Foretold for a layer on its own, at the nearest scale; −inf if the rate is too low for its size."""
        by_packets = self._psnr_db[np.abs(SCALES - scale).argmin()]
        return float(by_packets.take(round(kbps / self._packet_kbps), mode="clip"))


def load_rule(spec: str) -> UserFunction[tuple[LayerSpec, ...]]:
    return UserFunction(spec, plain_layers, RuleError)


def plain_layers(facts: Facts, result: object) -> tuple[LayerSpec, ...]:
    if not isinstance(result, list | tuple) or not all(map(_is_layer, result)):
        form = '[{"kbps": 50, "scale": 0.5}, {"kbps": 300}]'
        raise InputError(f"{result!r:.80}, which is not a list of layers such as {form}")
    layers = tuple(LayerSpec(**{key: float(value) for key, value in each.items()}) for each in result)
    try:
        check_scenario(Scenario(video=Video(layers=layers, codec=facts.codec)))
        check_layers(layers, facts.width, facts.height, facts.codec)
    except InputError as error:
        raise InputError(f"impossible layers for group {facts.group}: {error}") from None
    return layers


def _is_layer(value: object) -> bool:
    keys_fit = isinstance(value, Mapping) and {"kbps"} <= set(value) <= {"kbps", "scale"}
    return keys_fit and all(isinstance(number, Real) for number in value.values())  # type: ignore[attr-defined]
