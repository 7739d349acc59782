"""ns-2 movement files, as setdest, BonnMotion and SUMO write them. No line is run as Tcl.

Checked against ns-2's MobileNode::set_destination and SUMO's sumolib/output/convert/ns2.py.
"""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from testbed.logs.forms.made import Made
from testbed.logs.table.tools import Tool

_NUMBER = r"[-+]?(?:\d{1,12}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?"
_LINE = re.compile(
    rf'(?:\$ns_? at (?P<time>{_NUMBER}) " ?)?\\?\$(?:node_? ?\((?P<node>[^()$]+)\)|(?P<name>\w+)) '
    rf"(?:set (?P<axis>[XYZ])_ (?P<at>{_NUMBER})"
    rf'|setdest (?P<x>{_NUMBER}) (?P<y>{_NUMBER}) (?P<speed>{_NUMBER})) ?"? ?;?'
)
_MOVES = re.compile(r"\bset\s[XY]_|\bsetdest\s")
_JUMP_S = 1e-6
_LONGEST_LEG_S = 1e6  # as long as any run; a random speed may be nearly 0


class _Order(NamedTuple):
    time_s: float
    line: int
    axis: str  # to jump along; "" to set off for the target
    target: complex
    speed_mps: float


@dataclass
class _Node:
    line: int
    start: dict[str, float] = field(default_factory=dict)
    orders: list[_Order] = field(default_factory=list)

    def origin(self) -> complex:
        return complex(self.start.get("X", 0), self.start.get("Y", 0))


def is_ns2(text: str) -> bool:
    return bool(
        re.search(r"^[ \t]*\$[^\n#]{1,80}\b(set[ \t]+[XY]_|setdest)[ \t]", text[:100_000], re.MULTILINE)
    )


def read_ns2(text: str, name: str) -> Made:
    made = Made(name, ["time_s", "node", "x_m", "y_m"])
    nodes = _parse(text, made)
    end_s = max((order.time_s for node in nodes.values() for order in node.orders), default=0.0)
    from_sumo = _is_from_sumo(list(nodes.values()), text)
    times_s = sorted({order.time_s for node in nodes.values() for order in node.orders})
    next_s = dict(pairwise(times_s))
    for label, node in nodes.items():
        placed = {*node.start, *(order.axis for order in node.orders if order.time_s == 0)}
        if not placed >= {"X", "Y"}:
            raise made.fault(f"node {label} has no starting position: set its X_ and Y_", node.line)
        path = _path(node)
        if from_sumo:
            first_s, last_s = node.orders[0].time_s, node.orders[-1].time_s
            gone_s = next_s[last_s] if last_s < end_s else float("inf")
            path = [(time_s, place) for time_s, place in path if first_s <= time_s < gone_s] + (
                [(gone_s - _JUMP_S, _place_at(path, gone_s))] if last_s < end_s else []
            )
        for time, place in {f"{time_s:.6f}": place for time_s, place in path}.items():
            made.add(node.line, time, label, f"{place.real:.6f}", f"{place.imag:.6f}")
        if from_sumo and last_s < end_s:
            made.add(node.line, f"{gone_s:.6f}", label, "", "")
    made.tool = Tool(
        f"{'SUMO' if from_sumo else 'ns-2'}'s movement file", users=("node",), marks_absence=True
    )
    made.notes.append(
        "a node is present from its first setdest to its last"
        if from_sumo
        else "every node is present throughout"
    )
    _look_for_missing_speeds(list(nodes.values()), made)
    return made


def _look_for_missing_speeds(nodes: list[_Node], made: Made) -> None:
    """Some converters list places, each with a speed of 0. A real stop repeats the place before it."""
    legs = [(a, b) for node in nodes for a, b in pairwise(node.orders) if not b.axis and a.target != b.target]
    if 2 * (idle := sum(not order.speed_mps for _, order in legs)) > len(legs):
        made.warnings.append(
            f"{idle:,} of its setdest name a new place but a speed of 0, so the node stays, as in ns-2; "
            "to follow those places, write a table of time, node, x and y"
        )


def _parse(text: str, made: Made) -> dict[str, _Node]:
    nodes: dict[str, _Node] = {}
    for number, written in enumerate(text.split("\n"), start=1):
        line = " ".join(written.partition("#")[0].split())
        if not _MOVES.search(line):  # such as setdest's lines for $god_
            made.skipped["without a movement"] += bool(line)
            continue
        if (
            not (found := _LINE.fullmatch(line))
            or float(found["time"] or 0) < 0
            or float(found["speed"] or 0) < 0
        ):
            cause = f"'{line[:60]}' is not a movement in plain numbers"
            raise made.fault(
                f"{cause}; an ns-2 script is not run, so give the movement file that it loads", number
            )
        node = nodes.setdefault(found["node"] or found["name"], _Node(number))
        time_s = round(float(found["time"] or 0), 6)
        if found["speed"]:
            target = complex(float(found["x"]), float(found["y"]))
            node.orders.append(_Order(time_s, number, "", target, float(found["speed"])))
        elif found["time"] is None:
            node.start[found["axis"]] = float(found["at"])
        elif found["axis"] != "Z":
            node.orders.append(_Order(time_s, number, found["axis"], float(found["at"]) * (1 + 1j), 0))
    if not nodes:
        raise made.fault("it looks like an ns-2 script, but moves no node")
    return nodes


def _is_from_sumo(nodes: list[_Node], text: str) -> bool:
    """SUMO writes step by step, and places each vehicle just before a first setdest to that very place."""
    if "# SUMO-ID:" in text:  # its earlier exporter, in Java, placed them all at the end
        return all(node.orders for node in nodes)
    orders = sorted((order for node in nodes for order in node.orders), key=lambda order: order.line)
    return all(a.time_s <= b.time_s for a, b in pairwise(orders)) and all(
        node.orders and node.orders[0].line == node.line + 3 and node.orders[0].target == node.origin()
        for node in nodes
    )


def _path(node: _Node) -> list[tuple[float, complex]]:
    """The corners of its way. A new order ends the one before it, wherever the node has got to."""
    path = [(0.0, node.origin())]
    for order in sorted(node.orders):
        here = _place_at(path[-2:], order.time_s)
        jumped = len(path) > 1 and path[-1][0] == order.time_s
        while path and path[-1][0] >= order.time_s:
            path.pop()
        if order.axis:
            if path and not jumped and path[-1][0] < order.time_s - 1.5 * _JUMP_S:
                path.append((order.time_s - _JUMP_S, here))
            kept, given = (
                (here.imag * 1j, order.target.real)
                if order.axis == "X"
                else (here.real, order.target.imag * 1j)
            )
            here = kept + given
        path.append((order.time_s, here))
        if order.speed_mps and order.target != here:
            takes_s = max(abs(order.target - here) / order.speed_mps, _JUMP_S)
            share = min(1, _LONGEST_LEG_S / takes_s)
            path.append((order.time_s + takes_s * share, here + (order.target - here) * share))
    return path


def _place_at(path: list[tuple[float, complex]], time_s: float) -> complex:
    for (start_s, start), (end_s, end) in pairwise(path[-2:]):
        if start_s <= time_s < end_s:
            return start + (end - start) * (time_s - start_s) / (end_s - start_s)
    return path[-1][1]
