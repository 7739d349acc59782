"""How slow work tells its caller where it stands, without knowing about terminals."""

from collections.abc import Callable

# What is being done, how much of it is done, and out of how much (None while unknown).
Progress = Callable[[str, int, int | None], None]


def silent(task: str, done: int, total: int | None) -> None:
    """For callers that show no progress."""
