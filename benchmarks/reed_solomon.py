"""CPU time of our Reed-Solomon code against zfec's, which is in C: python -m benchmarks.reed_solomon"""

import random
import time
import timeit
from collections.abc import Callable

import zfec

from layercast.wire.reed_solomon import repair_packets, source_packets

BLOCKS = [(8, 3, 476), (30, 7, 476), (128, 17, 476), (128, 17, 1476), (128, 128, 1476)]


def cpu_us(step: Callable[[], object]) -> float:
    return min(timeit.repeat(step, timer=time.process_time, number=20, repeat=5)) / 20 * 1e6


def measure(source: int, repair: int, payload_bytes: int) -> str:
    """Making a block's repair packets, and then recovering as many lost ones."""
    packets = [random.randbytes(payload_bytes) for _ in range(source)]
    held = dict(list(enumerate(packets + repair_packets(packets, repair)))[repair:])
    ours_us = cpu_us(lambda: (repair_packets(packets, repair), source_packets(held)))
    theirs_us = cpu_us(
        lambda: (
            zfec.Encoder(source, source + repair).encode(packets),
            zfec.Decoder(source, source + repair).decode(list(held.values()), list(held)),
        )
    )
    return f"{ours_us / 1000:.2f} ms, {ours_us / theirs_us:.2f} times zfec's"


if __name__ == "__main__":
    for block in BLOCKS:
        print("{} + {} packets of {} bytes:".format(*block), measure(*block))
