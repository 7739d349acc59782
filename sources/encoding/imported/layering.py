"""Finds a stream's key pictures, and the layer that each frame of a group belongs to. It decodes nothing."""

from collections.abc import Iterator, Sequence

from layercast.codec.bits import from_bits, to_bits
from layercast.codec.interface import SKIPPED, DecodeError, codec_named
from layercast.codec.layers import MAX_LAYERS
from layercast.codec.obu import SEQUENCE_HEADER, read_obus
from layercast.codec.vp9_header import BUFFERS, Size, read_header, starts_key_frame
from layercast.codec.vp9_rewriting import is_hidden, pack_frames, show, unpack_frames

_AV1_SHOWN_KEY_FRAME = 0b0001  # the first bits of its header: show_existing_frame, frame_type, show_frame


class MoreLayers(Exception):
    """Than there were at the start, since the key picture."""


class Vp9Layering:
    """VP9 frames do not name their layer: it follows from their order and their sizes."""

    def __init__(self) -> None:
        self._waiting: list[bytes] = []

    def adds_layer(self, before: bytes, packet: bytes) -> bool:
        """Of two packets with one time. Without error resilience, that is only a fault of the clock."""
        header = read_header(packet, [(0, 0)] * BUFFERS)
        return header.shows_existing or (header.error_resilient and not header.key)

    def join(self, packets: Sequence[bytes]) -> bytes:
        return packets[0] if len(packets) == 1 else codec_named("vp9-svc").join(packets)

    def picture(self, packet: bytes) -> bytes | None:
        """The picture that this packet completes. Some files give a hidden frame a packet of its own."""
        self._waiting.append(packet)
        if all(map(is_hidden, unpack_frames(packet))):
            return None
        packets, self._waiting = self._waiting, []
        return self.join(packets)

    def is_key(self, picture: bytes) -> bool:
        return starts_key_frame(picture)

    def layers(self, pictures: Sequence[bytes], is_key: bool = True) -> tuple[str, list[list[bytes]]]:
        """The codec's name, and [layer][frame]. Without a key picture, these follow the ones before."""
        if is_key:
            self._name = "vp9" if all(map(_is_ours, pictures)) else "vp9-svc"
            self._hides = self._name == "vp9-svc" and is_hidden(pictures[0])
            self._buffers = [(0, 0)] * BUFFERS
        name, buffers = self._name, self._buffers
        if self._hides:
            pictures = list(_with_layers_shown(pictures, buffers))
        frames = [codec_named(name).split(picture) for picture in pictures]
        sizes: list[list[Size]] = []
        for layer_frames in frames:
            sizes.append([])
            for layer_frame in layer_frames:
                for frame in unpack_frames(layer_frame):
                    header = read_header(frame, buffers)
                    buffers = header.buffers_after(buffers)
                sizes[-1].append(header.size)
        self._buffers = buffers
        if is_key:
            self._fullest = max(sizes, key=len)
        return name, _by_layer(frames, [_places(own, self._fullest) for own in sizes], len(self._fullest))


class Av1Layering:
    def __init__(self) -> None:
        self._sequence_header = b""

    def adds_layer(self, before: bytes, packet: bytes) -> bool:
        """Of two packets with one time."""
        lower, upper = (
            [obu.spatial_id for obu in read_obus(own) if obu.is_frame] for own in (before, packet)
        )
        return bool(lower and upper) and max(lower) < min(upper)

    def join(self, packets: Sequence[bytes]) -> bytes:
        return b"".join(packets)

    def picture(self, packet: bytes) -> bytes | None:
        """Each key picture gets the sequence header, so that its group stands alone."""
        obus = read_obus(packet)
        own = b"".join(bytes(obu) for obu in obus if obu.kind == SEQUENCE_HEADER)
        self._sequence_header = own or self._sequence_header
        if not any(obu.is_frame for obu in obus):
            return None
        return self._sequence_header + packet if not own and self.is_key(packet) else packet

    def is_key(self, picture: bytes) -> bool:
        first = next(obu for obu in read_obus(picture) if obu.is_frame)
        return int.from_bytes(first.payload[:1]) >> 4 == _AV1_SHOWN_KEY_FRAME

    def layers(self, pictures: Sequence[bytes], is_key: bool = True) -> tuple[str, list[list[bytes]]]:
        frames = [codec_named("av1-svc").split(picture) for picture in pictures]
        ids = [[max(obu.spatial_id for obu in read_obus(frame)) for frame in own] for own in frames]
        if any(own != sorted(set(own)) for own in ids):
            raise DecodeError("a picture's layers are out of order")
        if is_key:
            self._used = sorted(set().union(*ids))
        if not set().union(*ids) <= set(self._used):
            raise MoreLayers
        return "av1-svc", _by_layer(
            frames, [list(map(self._used.index, own)) for own in ids], len(self._used)
        )


Layering = Vp9Layering | Av1Layering
LAYERINGS: dict[str, type[Layering]] = {"vp9": Vp9Layering, "av1": Av1Layering}


def _is_ours(picture: bytes) -> bool:
    *layers, last = unpack_frames(picture)
    return (
        bool(layers)
        and all(len(frame) > 1 and is_hidden(frame) for frame in layers)
        and last == show(layers[-1])
    )


def _with_layers_shown(pictures: Sequence[bytes], buffers: list[Size]) -> Iterator[bytes]:
    """A hidden key frame means lower layers that were hidden from players, as `extract` does.

    Showing an error-resilient frame changes no pixel.
    """
    for picture in pictures:
        frames = unpack_frames(picture)
        for index, frame in enumerate(frames):
            header = read_header(frame, buffers)
            buffers, at, size = header.buffers_after(buffers), header.show_frame_at, -(-header.end_at // 8)
            bits = to_bits(frame[:size])[: header.end_at]
            intra_only = "" if header.key else bits[at + 2 : at + 3]  # which only hidden frames have
            if is_hidden(frame) and header.error_resilient and intra_only != "1":
                frames[index] = from_bits(f"{bits[:at]}11{bits[at + 2 + len(intra_only) :]}") + frame[size:]
        yield pack_frames(frames)


def _places(sizes: list[Size], fullest: list[Size]) -> list[int]:
    """The lowest layers that have these sizes, or failing that the lowest layers."""
    remaining = enumerate(fullest)
    found = [next((layer for layer, own in remaining if own == size), -1) for size in sizes]
    return list(range(len(sizes))) if -1 in found else found


def _by_layer(frames: list[list[bytes]], places: list[list[int]], count: int) -> list[list[bytes]]:
    if max(map(max, places)) >= count:
        raise MoreLayers
    if count > MAX_LAYERS:
        raise DecodeError(f"a picture has {count} layers, and the limit is {MAX_LAYERS}")
    pictures = [dict(zip(*picture, strict=True)) for picture in zip(places, frames, strict=True)]
    return [[picture.get(layer, SKIPPED) for picture in pictures] for layer in range(count)]
