"""Who may talk to the dashboard.

On loopback the danger is another site in the user's own browser: its scripts carry their Origin, and a name
of its own that it points at this computer shows in Host. Elsewhere a host has names that we cannot know,
and the token does Host's work. No port is compared with ours, as a tunnel or a container may change it.
"""

import re
import secrets

_LOOPBACK_HOST = re.compile(r"(localhost|127(\.\d{1,3}){3}|\[::1\])(:\d{1,5})?", re.IGNORECASE | re.ASCII)


def refusal(token: str | None, path: str, host: str, origin: str | None) -> str | None:
    """Why a request is refused, if it is. A token is the path's first part."""
    if origin is not None and origin.lower() not in (f"http://{host.lower()}", f"https://{host.lower()}"):
        return "This dashboard does not answer other sites."
    if token is None:
        return (
            None
            if _LOOPBACK_HOST.fullmatch(host)
            else "This dashboard answers only as localhost or 127.0.0.1."
        )
    given = path.removeprefix("/").partition("/")[0]
    if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
        return "This dashboard needs its token: open the whole address that the run printed."
    return None
