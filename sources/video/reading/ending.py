"""Notices an input that ends inside a picture, in the formats whose torn end FFmpeg drops without a word."""

# Nothing follows their last picture. With each, the bytes of a record that FFmpeg leaves out of its size.
_BARE_RECORDS = {"yuv4mpegpipe": 0, "rawvideo": 0, "ivf": 12}
_GIF_END = b"\x00;"  # the end of the last block, and the trailer
_TAIL_BYTES = 64
_EBML_START = b"\x1a\x45\xdf\xa3"
_ENTERED = (b"\x18\x53\x80\x67", b"\x1f\x43\xb6\x75")  # Matroska's segment and cluster, of any length
_BLOCKS = (b"\xa3", b"\xa0")  # a block, and a group around one


class Ending:
    """Is shown the bytes that FFmpeg reads, so it serves a pipe as it serves a file."""

    def __init__(self) -> None:
        self.seen_bytes = 0
        self._tail = b""
        self._element_at = 0  # Matroska: where the next element starts
        self._element_id = b""  # of the one before

    def see(self, position: int, data: bytes) -> None:
        if position + len(data) <= self.seen_bytes and not position <= self._element_at < self.seen_bytes:
            return
        if position == self.seen_bytes:  # a header may lie across two reads
            position, data = position - len(self._tail), self._tail + data
        if position + len(data) > self.seen_bytes:
            self.seen_bytes, self._tail = position + len(data), data[-_TAIL_BYTES:]
        if self._element_at or data.startswith(_EBML_START):
            self._follow_elements(position, data)

    def is_torn(self, format_name: str, packets_end_bytes: int) -> bool:
        """Once FFmpeg has found no more packets."""
        if format_name == "gif":
            return _GIF_END not in self._tail
        if format_name.startswith("matroska"):
            if (left_bytes := self.seen_bytes - self._element_at) < 0:
                return self._element_id in _BLOCKS
            return 0 < left_bytes <= len(self._tail) and self._tail[-left_bytes:][:1] in _BLOCKS
        return (
            format_name in _BARE_RECORDS and self.seen_bytes > packets_end_bytes + _BARE_RECORDS[format_name]
        )

    def _follow_elements(self, position: int, data: bytes) -> None:
        """Each has an ID and a size. The leading zeros of either tell its length."""
        while 0 <= (start := self._element_at - position) < len(data):
            size_at = start + 9 - data[start].bit_length()
            if size_at >= len(data) or (end := size_at + 9 - data[size_at].bit_length()) > len(data):
                return
            self._element_id = data[start:size_at]
            size_bytes = int.from_bytes(data[size_at:end]) % (1 << 7 * (end - size_at))
            self._element_at = position + end + (0 if self._element_id in _ENTERED else size_bytes)
