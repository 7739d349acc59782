"""Faults that are not ours. The command line prints these as one message; anything else is a bug."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """A user's file, option or policy cannot be used. The message names it and the rule it breaks."""


class RunError(Exception):
    """The computer or a peer let a run down: a full disk, a taken port, a role that keeps dying."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    choices = list(known)
    nearest = get_close_matches(word.lower(), choices, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(choices)}"
