"""The operating points of an AV1 sequence header (AV1 bitstream specification, section 5.5)."""

from layercast.codec.bits import BitReader, from_bits

_TEMPORAL_BITS, _IDC_BITS, _COUNT_BITS = 8, 12, 5


def without_upper_layers(sequence_header: bytes, spatial_layers: int) -> bytes:
    """The header of the same stream cut down. A decoder that is promised more layers waits for them."""
    header = BitReader(sequence_header)
    header.read(3 + 1)  # seq_profile, still_picture
    if header.read(1):  # reduced_still_picture_header
        return sequence_header
    delay_bits = _skip_timing(header) if header.read(1) else 0
    has_display_delays = header.read(1)
    start, allowed = header.at, (1 << _TEMPORAL_BITS + spatial_layers) - 1
    every, within = [], []
    for _ in range(header.read(_COUNT_BITS) + 1):
        layers, rest = header.read(_IDC_BITS), header.at
        if header.read(5) > 7:  # seq_level_idx
            header.read(1)
        if delay_bits:
            header.skip_optional(2 * delay_bits + 1)
        if has_display_delays:
            header.skip_optional(4)
        every.append(f"{layers & allowed:0{_IDC_BITS}b}{header.bits[rest : header.at]}")
        if layers <= allowed:
            within.append(every[-1])
    points = within if within and not delay_bits else every  # under a decoder model, frames count the points
    count = f"{len(points) - 1:0{_COUNT_BITS}b}"
    return from_bits("".join([header.bits[:start], count, *points, header.bits[header.at :].rstrip("0")]))


def _skip_timing(header: BitReader) -> int:
    """Returns the length of the decoder model's delays, or 0 without a model."""
    header.read(32 + 32)
    if header.read(1):  # equal_picture_interval
        zeros = 0
        while not header.read(1):
            zeros += 1
        header.read(zeros)
    if not header.read(1):
        return 0
    delay_bits = header.read(5) + 1
    header.read(32 + 5 + 5)
    return delay_bits
