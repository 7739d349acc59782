"""One group to be encoded, by whichever codec."""

import hashlib
import time
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path

import av
import msgspec
from msgspec.structs import replace

from layercast.codec import picture
from layercast.codec.group import EncodedGroup
from layercast.codec.interface import codec_named
from layercast.codec.layers import LayerSpec
from layercast.codec.picture import Picture
from layercast.files.cache import cache_key
from layercast.scenario.types import Effort
from layercast.version import VERSION
from sources.encoding.av1 import encoder as av1
from sources.encoding.vp9 import encoder as vp9
from sources.encoding.vp9 import libvpx

# By codec. Each takes (pictures, fps, layers, *, lowest, effort), and is a function of these alone.
ENCODERS: dict[str, Callable[..., EncodedGroup]] = {"vp9": vp9.encode_group, "av1": av1.encode_group}
_SIMULCAST = "-simulcast"  # after a layered codec's name: its encoder, run once for each stream
_digests: dict[int, bytes] = {}  # by the id of a picture that is alive


@dataclass(frozen=True)
class Settings:
    """What all the groups of a video have in common."""

    fps: Fraction
    codec: str = "vp9"
    effort: Effort = "full"


class Encoded(msgspec.Struct, frozen=True):
    group: EncodedGroup
    cpu_s: float  # that it took when it was made


@dataclass(frozen=True)
class Job:
    pictures: Sequence[Picture]
    layers: tuple[LayerSpec, ...]
    settings: Settings
    lowest: int | None = None  # only that many layers, as they would be with the rest above them

    def key(self) -> str:
        """For the cache. It names no file, so a loop or a copy finds the same entry."""
        rates = [float(layer.kbps) for layer in self.layers[: self.lowest]]
        scales = [float(layer.scale) for layer in self.layers]
        content, shape = list(map(_digest, self.pictures)), self.pictures[0].shape
        return cache_key(encoder_identity(), content, shape, self.settings, rates, scales)

    def streams(self) -> "list[Job]":
        """For simulcast, a job for each stream, which other ladders may share. Empty if it is one piece."""
        codec = self.settings.codec
        alone = Settings(self.settings.fps, codec.removesuffix(_SIMULCAST), self.settings.effort)
        if not codec_named(codec).independent or (len(self.layers) == 1 and alone == self.settings):
            return []
        return [Job(self.pictures, (layer,), alone) for layer in self.layers[: self.lowest]]

    def joined(self, streams: Sequence[Encoded]) -> Encoded:
        data, psnr_db = [s.group.data[0] for s in streams], [s.group.psnr_db[0] for s in streams]
        group = EncodedGroup(data, psnr_db, self.layers[: self.lowest], self.settings.codec)
        return Encoded(group, sum(stream.cpu_s for stream in streams))

    def run(self, cpu_s: Callable[[], float] = time.process_time) -> Encoded:
        if streams := self.streams():
            return self.joined([stream.run(cpu_s) for stream in streams])
        started_s, settings = cpu_s(), self.settings
        encode = ENCODERS[settings.codec]
        group = encode(self.pictures, settings.fps, self.layers, lowest=self.lowest, effort=settings.effort)
        group = replace(group, layers=self.layers[: self.lowest], codec=settings.codec)
        return Encoded(group, cpu_s() - started_s)


def _digest(pixels: Picture) -> bytes:
    """Once for each picture, as every loop, trial and scheme brings the same ones again."""
    if (digest := _digests.get(id(pixels))) is None:
        digest = _digests[id(pixels)] = hashlib.sha256(pixels.data).digest()
        weakref.finalize(pixels, _digests.pop, id(pixels), None)
    return digest


def check_layers(layers: Sequence[LayerSpec], width: int, height: int, codec: str) -> None:
    """Streams of simulcast do not predict from each other, so they may be any way apart."""
    vp9.check_layers(layers, width, height, layered=not codec_named(codec).independent)


@cache
def encoder_identity() -> str:
    """Changes with anything that could change what an encoder makes: our code, and the libraries."""
    encoders = [file for file in Path(__file__).parent.glob("*/*.py") if file.parent.name != "imported"]
    files = [*encoders, *Path(picture.__file__).parent.rglob("*.py")]
    code = [file.read_text("utf-8") for file in sorted(files, key=lambda file: file.parts[-2:])]
    return cache_key(VERSION, code, libvpx.version(), av.__version__, av.library_versions["libswscale"])
