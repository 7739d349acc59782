"""Policies as pure functions, and the ZeroMQ process around them."""

from scheduler.solving import Solution, solve

__all__ = ["Solution", "solve"]
