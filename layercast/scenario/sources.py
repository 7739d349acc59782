"""Tells live sources from files, names a source for people, and hides the secrets in an address."""

import re
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath

STANDARD_INPUT = "-"
CAMERA_PREFIX = "camera:"
MASK = "***"

_SCHEME = re.compile(r"\s*[a-z][a-z\d+.-]+://", re.IGNORECASE)
# Up to the last @, as passwords are often typed with their /, ? or @ unescaped.
_LOGIN = re.compile(r"([^/]*:.*|[^/]+)@", re.DOTALL)
# Anywhere, as some cameras take their password in the path.
_SECRET = re.compile(
    r"[?&;/_#][\w.%-]*?(?:pass|pw|secret|token|key|auth|sig|cred|session|user|usr|login|jwt|hmac|hash)"
    r"[\w.%-]*=([^&]+)",
    re.IGNORECASE,
)


def is_address(source: str) -> bool:
    """Whether it names something other than a path. Any scheme counts, also one that cannot be opened."""
    return source == STANDARD_INPUT or source.startswith(CAMERA_PREFIX) or bool(_SCHEME.match(source))


def is_feed(source: str) -> bool:
    """Whether it is a live source: standard input, a named pipe, a URL or a camera."""
    try:
        return is_address(source) or Path(source).is_fifo()
    except OSError:
        return False


def public_name(source: str) -> str:
    """The source as it may be shown and stored: a URL loses its user, its password and its tokens."""
    if not (scheme := _SCHEME.match(source)):
        return source
    rest = source[scheme.end() :]
    shown, position = scheme[0], 0
    for start, end in _secret_spans(rest):
        if start > position or not position:
            shown += rest[position:start] + MASK
        position = max(position, end)
    return shown + rest[position:]


def video_name(source: str | None) -> str:
    """What people call it: a file without its folders, an address without its secrets."""
    if not source:
        return "the test picture"
    if source in (STANDARD_INPUT, "/dev/stdin"):
        return "standard input"
    if source.startswith("/dev/fd/"):  # what a shell makes of <(command)
        return "a pipe"
    name = public_name(source) if is_address(source) else PureWindowsPath(source).name  # either slash
    return name.encode(errors="replace").decode()


def without_secrets(message: str, arguments: Iterable[str]) -> str:
    """For a message that may quote an address which was typed where none belongs."""
    for argument in arguments:
        rest = argument.partition("://")[2]
        for start, end in _secret_spans(rest):
            before, after = ("=", "") if start else ("", "@")
            secret = rest[start:end]
            for form in (secret, re.sub("/+", "/", secret), repr(secret)[1:-1]):  # as a path, and quoted
                message = message.replace(before + form + after, before + MASK + after)
    return message


def _secret_spans(rest: str) -> list[tuple[int, int]]:
    """In what follows the scheme."""
    return sorted(match.span(1) for match in (_LOGIN.match(rest), *_SECRET.finditer(rest)) if match)
