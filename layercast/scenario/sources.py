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
# No list of names holds every secret. A part of a query that has no value may be a token itself.
_VALUE = re.compile(r"[?&][^=&]*=(?!=*(?:&|$))([^&]+)")
_BARE_PART = re.compile(r"[?&]([^=&]+=*)(?=&|$)")
_RTMP = re.compile(r"rtmp[a-z]*$", re.IGNORECASE)
_STREAM_KEY = re.compile(r"[^/?]*/(?:[^/?\s]+/)?([^?]+)")  # after the host, and the application if any
_MASKED = re.compile(rf"[=?&/]{re.escape(MASK)}(?:[?&]|$)|{re.escape(MASK)}@")


def is_address(source: str) -> bool:
    """Whether it names something other than a path. Any scheme counts, also one that cannot be opened."""
    return source == STANDARD_INPUT or source.startswith(CAMERA_PREFIX) or bool(_SCHEME.match(source))


def is_feed(source: str) -> bool:
    """Whether it is a live source: standard input, a named pipe, a URL or a camera."""
    try:
        return is_address(source) or Path(source).is_fifo()
    except OSError:
        return False


def is_masked(source: str) -> bool:
    """Whether it is an address as a run stores it, with a part left out."""
    return bool(_SCHEME.match(source) and _MASKED.search(source))


def public_name(source: str) -> str:
    """The source as it may be shown and stored: a URL loses its login, its query's values and an RTMP key."""
    if not (scheme := _SCHEME.match(source)):
        return source
    rest = source[scheme.end() :]
    shown, position = scheme[0], 0
    for start, end in _secret_spans(source):
        shown, position = shown + rest[position:start] + MASK, end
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
        for start, end in sorted(
            _secret_spans(argument), key=lambda span: span[0] - span[1]
        ):  # longest first
            before, after = (rest[start - 1], "") if start else ("", rest[end : end + 1])
            secret = rest[start:end]
            for form in (secret, re.sub("/+", "/", secret), repr(secret)[1:-1]):  # as a path, and quoted
                whole = re.escape(before + form + after) + ("" if after else r"(?!\w)")
                message = re.sub(whole, before + MASK + after, message)
    return message


def _secret_spans(address: str) -> list[tuple[int, int]]:
    """In what follows the scheme, in order and apart."""
    scheme, _, rest = address.partition("://")
    login = _LOGIN.match(rest)
    host_at, query_at = login.end() if login else 0, (rest + "?").index("?")
    found = [
        login,
        _STREAM_KEY.match(rest, host_at) if _RTMP.search(scheme) else None,
        *_SECRET.finditer(rest),
        *_VALUE.finditer(rest, query_at),
        *_BARE_PART.finditer(rest, max(host_at, query_at)),
    ]
    spans: list[tuple[int, int]] = []
    for start, end in sorted(match.span(1) for match in found if match):
        joined = spans.pop() if spans and start <= spans[-1][1] else (start, end)
        spans.append((joined[0], max(joined[1], end)))
    return spans
