"""Who holds each part of a run, and who stands by. The caller passes the time.

A process keeps its part while it is silent, as it may only be behind a cut link. It loses the part when it is
silent and another is ready to take it.
"""

from collections import Counter
from dataclasses import dataclass

from layercast.wire.addresses import Address
from layercast.wire.control import Hello, Role
from layercast.wire.drops import Malformed

SILENT_AFTER_S = 2.0
_FORGET_AFTER_S = 30.0
_MAX_MEMBERS = 1000


@dataclass
class Member:
    hello: Hello
    route: bytes  # to it, on the testbed's socket
    heard_s: float
    seat: int | None = None  # its place among those of its role
    is_buried: bool = False  # its process is known to be dead

    def is_silent(self, now_s: float) -> bool:
        return self.is_buried or now_s - self.heard_s > SILENT_AFTER_S


class Roster:
    def __init__(self) -> None:
        self.members: dict[str, Member] = {}
        self.seated: dict[Role, list[Member]] = {}
        self._dropped_by_the_gone: Counter[str] = Counter()

    def hear(self, hello: Hello, route: bytes, now_s: float) -> Member:
        member = self.members.get(hello.name)
        if member is None and len(self.members) >= _MAX_MEMBERS:
            raise Malformed("no room")
        if member is None:
            member = self.members[hello.name] = Member(hello, route, now_s)
        elif member.hello.role != hello.role:
            raise Malformed("malformed")
        member.hello, member.route, member.heard_s = hello, route, now_s
        return member

    def bury(self, name: str) -> None:
        if name in self.members:
            self.members[name].is_buried = True

    def standing_by(self, role: Role, now_s: float) -> list[Member]:
        return [
            member
            for member in self._present(role, now_s)
            if member.seat is None and member.hello.address is not None
        ]

    def preparing(self, role: Role, now_s: float) -> list[Member]:
        return [member for member in self._present(role, now_s) if member.hello.address is None]

    def seat(self, role: Role, members: list[Member]) -> None:
        self.seated[role] = members
        for seat, member in enumerate(members):
            member.seat = seat

    def replace_the_silent(self, now_s: float) -> list[Role]:
        """Returns the role of each that was replaced."""
        replaced = []
        for role, members in self.seated.items():
            for seat, member in enumerate(members):
                ready = self.standing_by(role, now_s) if member.is_silent(now_s) else []
                if successor := next((m for m in ready if m.hello.video == member.hello.video), None):
                    member.seat, successor.seat, members[seat] = None, seat, successor
                    replaced.append(role)
        for name, member in list(self.members.items()):
            if member.seat is None and now_s - member.heard_s > _FORGET_AFTER_S:
                self._dropped_by_the_gone.update(self.members.pop(name).hello.dropped)
        return replaced

    def addresses(self) -> dict[Role, tuple[Address, ...]]:
        return {
            role: tuple(member.hello.address for member in members if member.hello.address is not None)
            for role, members in self.seated.items()
        }

    def dropped(self) -> Counter[str]:
        return sum(
            (Counter(member.hello.dropped) for member in self.members.values()), self._dropped_by_the_gone
        )

    def _present(self, role: Role, now_s: float) -> list[Member]:
        return [m for m in self.members.values() if m.hello.role == role and not m.is_silent(now_s)]
