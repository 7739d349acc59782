"""Every control message is one object with a `type` and a `version`: JSON, or for bulk MessagePack."""

from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, TypeAlias, TypeVar

import msgspec
import numpy as np

from layercast.wire.drops import Malformed

if TYPE_CHECKING:
    Array: TypeAlias = np.typing.NDArray[Any]
else:
    Array = np.ndarray  # msgspec needs the class itself

_DTYPES = ("|u1", "<f4")
_MAP_STARTS = {bytes([0x80 + fields]) for fields in range(16)}  # in MessagePack


class Message(msgspec.Struct, frozen=True, kw_only=True, tag_field="type", tag=str.lower):
    version: Literal[1] = 1
    is_bulk: ClassVar[bool] = False


class _Versioned(msgspec.Struct):
    version: int


class _PackedArray(msgspec.Struct):
    dtype: str
    shape: list[int]
    data: bytes


def serialize(message: Message) -> bytes:
    encode = msgspec.msgpack.encode if message.is_bulk else msgspec.json.encode
    return encode(message, enc_hook=_pack)


M = TypeVar("M", bound=Message)


class Parser(Generic[M]):
    """Reads the messages that one socket expects, and raises Malformed for all else."""

    def __init__(self, expected: Any, max_bytes: int) -> None:
        self._decoder: msgspec.json.Decoder[M] = msgspec.json.Decoder(expected, dec_hook=_unpack)
        self._bulk_decoder: msgspec.msgpack.Decoder[M] = msgspec.msgpack.Decoder(expected, dec_hook=_unpack)
        self.max_bytes = max_bytes

    def parse(self, data: bytes) -> M:
        if len(data) > self.max_bytes:
            raise Malformed("oversized")
        try:
            if data[:1] not in _MAP_STARTS:
                return self._decoder.decode(data)
            message = self._bulk_decoder.decode(data)
            require(message.is_bulk)
            return message
        except (ValueError, RecursionError):  # msgspec's own errors, and bad UTF-8, are ValueErrors
            raise Malformed("unknown version" if _is_other_version(data) else "malformed") from None


def require(condition: object) -> None:
    """For a message's __post_init__: fields that contradict each other make it malformed."""
    if not condition:
        raise ValueError("inconsistent message")


def _is_other_version(data: bytes) -> bool:
    try:
        decode = msgspec.msgpack.decode if data[:1] in _MAP_STARTS else msgspec.json.decode
        return decode(data, type=_Versioned).version != 1
    except (ValueError, RecursionError):
        return False


def _pack(array: Array) -> _PackedArray:
    return _PackedArray(array.dtype.str, list(array.shape), array.tobytes())


def _unpack(_: type, value: object) -> Array:
    packed = msgspec.convert(value, _PackedArray)
    require(packed.dtype in _DTYPES and all(0 <= side < 2**31 for side in packed.shape))
    return np.frombuffer(packed.data, packed.dtype).reshape(packed.shape)
