"""A peer's bad packet or message is counted and dropped, never raised to the user."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager


class Malformed(Exception):
    """Its text is the reason it is counted under: one of a few fixed phrases, never the peer's data."""


class Drops(Counter[str]):
    @contextmanager
    def counting(self) -> Iterator[None]:
        try:
            yield
        except Malformed as reason:
            self[str(reason)] += 1
