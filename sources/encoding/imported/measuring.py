"""Finds what each layer of an imported group is worth, by decoding it as a receiver will."""

import zlib
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path

from layercast.codec.decoder import LayerDecoder
from layercast.codec.group import EncodedGroup
from layercast.codec.interface import SKIPPED, DecodeError, codec_named
from layercast.codec.layers import LayerSpec
from layercast.codec.obu import read_obus
from layercast.codec.picture import Picture, psnr_db
from layercast.codec.scaling import resize
from layercast.codec.vp9_rewriting import unpack_frames
from layercast.errors import InputError
from sources.encoding.imported.matching import block_means, mismatch
from sources.encoding.imported.reading import CodedGroup, damaged
from sources.video.reading.vp9_frames import FrameFinder


class Measurer:
    """For the groups from one key frame to the next, in their order."""

    def __init__(self, key: CodedGroup, size: tuple[int, int], fps: Fraction, path: Path) -> None:
        """`key` reaches as far as the first frame of every layer."""
        self._size, self._fps, self._path = size, fps, path
        self._sizes, (width, height) = layer_sizes(key, path), size
        if any(own_width > width + 1 or own_height > height + 1 for own_width, own_height in self._sizes):
            raise InputError(
                f"{path} grows to {max(self._sizes)[0]}×{max(self._sizes)[1]} at frame {key.first}, and "
                f"a run keeps the size of its start, {width}×{height}: play less with --seconds, or cut the "
                "start off both"
            )
        self._decoders = [LayerDecoder(*size, key.codec) for _ in key.data]  # each with one layer more
        self._finder = FrameFinder() if codec_named(key.codec).ivf_code == b"VP90" else None

    def measure(self, group: CodedGroup, reference: Sequence[Picture], reference_name: str) -> EncodedGroup:
        """Refuses a group that a loss could turn into wrong pictures, and a wrong reference."""
        scores_db: list[list[float]] = [[] for _ in group.data]
        checksums: list[list[int]] = [[] for _ in group.data]
        blocks = []
        for frame, pictures in enumerate(self._decode(group, len(group.data))):
            for layer, picture in enumerate(pictures):
                shown = resize(picture, *self._size)
                scores_db[layer].append(psnr_db(shown, reference[frame]))
                checksums[layer].append(zlib.crc32(picture.data))
            blocks.append(block_means(shown))
        if fault := mismatch(blocks, scores_db[-1], list(map(block_means, reference)), group.first):
            raise InputError(f"the reference {reference_name} {fault}")
        for depth in range(1, len(group.data)):
            if not self._stands_alone(group, depth, checksums[depth - 1]):
                raise InputError(
                    f"{self._path} cannot be sent as it is: from frame {group.first} on, layer {depth} "
                    "gives wrong pictures without the layers above it. Encode it in error-resilient mode, as "
                    "WebRTC does"
                )
        layers = layers_of(group, self._sizes, self._fps, self._size[0])
        return EncodedGroup(group.data, scores_db, layers, group.codec, is_key=group.is_key)

    def spare_bytes(self, group: CodedGroup) -> int:
        """Those that no decoded frame accounts for, such as padding, or junk after a frame's end."""
        sent = [data for layer_frames in group.pictures() for data in layer_frames if data != SKIPPED]
        if self._finder is None:
            return sum(len(bytes(obu)) for data in sent for obu in read_obus(data) if not obu.is_decoded)
        return sum(self._finder.spare_bytes(frame) for data in sent for frame in unpack_frames(data))

    def _stands_alone(self, group: CodedGroup, depth: int, checksums: list[int]) -> bool:
        try:
            return [zlib.crc32(pictures[-1].data) for pictures in self._decode(group, depth)] == checksums
        except InputError:
            return False

    def _decode(self, group: CodedGroup, depth: int) -> Iterator[list[Picture]]:
        decoder = self._decoders[depth - 1]
        for frame, layer_frames in enumerate(group.pictures(), group.first):
            try:
                yield [
                    decoder.decode_unscaled(data, layer) for layer, data in enumerate(layer_frames[:depth])
                ]
            except DecodeError as error:
                raise damaged(self._path, frame, frame, error) from None


def layers_of(
    group: CodedGroup, sizes: Sequence[tuple[int, int]], fps: Fraction, width: int
) -> tuple[LayerSpec, ...]:
    rates_kbps = [float(sum(map(len, frames)) * fps / (125 * group.frames)) for frames in group.data]
    scales = [min(1.0, round(own / width, 3)) for own, _ in sizes]
    return tuple(LayerSpec(round(kbps, 3), scale) for kbps, scale in zip(rates_kbps, scales, strict=True))


def layer_sizes(group: CodedGroup, path: Path) -> list[tuple[int, int]]:
    """Of each layer's first frame. It decodes no further than that."""
    decoder = LayerDecoder(0, 0, group.codec)
    sizes: dict[int, tuple[int, int]] = {}
    for frame, layer_frames in enumerate(group.pictures(), group.first):
        try:
            for layer, data in enumerate(layer_frames):
                if data != SKIPPED:
                    picture = decoder.decode_frame(data, layer)
                    sizes.setdefault(layer, (picture.width, picture.height))
        except DecodeError as error:
            raise damaged(path, frame, frame, error) from None
        if len(sizes) == len(group.data):
            break
    return [sizes[layer] for layer in sorted(sizes)]
