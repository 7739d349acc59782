import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from layercast.wire.reed_solomon import repair_packets, source_packets

BLOCKS = given(st.integers(1, 128), st.integers(0, 128), st.integers(1, 50), st.integers(0, 999))


def block(source, repair, size, seed):
    random = np.random.default_rng(seed)
    packets = [random.bytes(size) for _ in range(source)]
    return packets + repair_packets(packets, repair)


def test_the_bytes_on_the_wire_stay_the_same():
    assert b"".join(repair_packets([b"lay", b"erc", b"ast"], 3)).hex() == "0a95874df32fbdd933"  # from zfec


@BLOCKS
@example(128, 128, 476, 0)
@settings(max_examples=60)
def test_any_packets_as_many_as_the_source_give_it_back(source, repair, size, seed):
    packets = block(source, repair, size, seed)
    places = np.random.default_rng(seed).permutation(len(packets))[:source].tolist()
    assert source_packets({place: packets[place] for place in places}) == packets[:source]


@BLOCKS
@example(128, 128, 476, 0)
@example(1, 128, 1, 0)
@settings(max_examples=60)
def test_the_code_is_zfecs_byte_for_byte(source, repair, size, seed):
    zfec = pytest.importorskip("zfec", reason="zfec has no wheel for this platform")
    packets = block(source, repair, size, seed)
    assert packets == zfec.Encoder(source, source + repair).encode(packets[:source])
