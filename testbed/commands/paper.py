"""`layercast paper`: the published tables beside ours, and Figure 4 as a picture."""

import argparse
import json
import sys
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Column, Table

from layercast.errors import InputError
from testbed.comparison import paper
from testbed.comparison.paper import AirtimeRow

FIGURE_NAME = "figure4.png"


def main(args: argparse.Namespace) -> None:
    rows = paper.compute_rows()
    if args.json:
        print(json.dumps({"rows": [_json_row(row) for row in rows]}))
    else:
        console = Console(width=100)
        for title, table in (
            ("Table 2: the slot of a 60-bit packet", _slot_table()),
            ("Table 3: packets at each MCS, and utility, in 30 ms", _packet_table(rows[-1])),
            ("Figure 4: utility against airtime", _airtime_table(rows)),
        ):
            console.print(title, table, style="none", highlight=False)
        gains = [row.gain_percent for row in rows]
        least, most = paper.PUBLISHED_GAIN_PERCENT
        print(f"Gain: {min(gains):.2f} to {max(gains):.2f}%; published: {least} to {most}%.")
        print(
            f"Both policies use the published slots, and an inferred threshold of {paper.THRESHOLD} packets."
        )
    if args.out or not args.json:
        _save_figure(rows, Path(args.out or ".") / FIGURE_NAME)


def _json_row(row: AirtimeRow) -> dict[str, float]:
    return {
        "airtime_ms": row.airtime_ms,
        "optimal": row.utility("optimal"),
        "fixed_slot": row.utility("fixed-slot"),
    }


def _table(first: str, *others: str) -> Table:
    return Table(first, *(Column(title, justify="right") for title in others), box=box.SIMPLE_HEAD)


def _slot_table() -> Table:
    table = _table("MCS", "Rate, Mb/s", "Bits / rate, µs", "Published, µs")
    for name, *numbers in zip(
        paper.MCS_NAMES, paper.RATE_MBPS, paper.compute_slots_us(), paper.PUBLISHED_SLOT_US, strict=True
    ):
        table.add_row(name, *(f"{number:.2f}" for number in numbers))
    return table


def _packet_table(row: AirtimeRow) -> Table:
    table = _table("Policy", "", *paper.MCS_NAMES, "Utility")
    for policy, utility in paper.PUBLISHED_UTILITY.items():
        table.add_row(policy, "ours", *map(str, row.packets(policy)), f"{row.utility(policy):g}")
        table.add_row("", "published", *map(str, paper.PUBLISHED_PACKETS[policy]), str(utility))
    return table


def _airtime_table(rows: list[AirtimeRow]) -> Table:
    table = _table("Airtime, ms", "optimal", "fixed-slot", "Gain, %")
    for row in rows:
        numbers = (row.airtime_ms, row.utility("optimal"), row.utility("fixed-slot"))
        table.add_row(*(f"{number:g}" for number in numbers), f"{row.gain_percent:.2f}")
    return table


def _save_figure(rows: list[AirtimeRow], path: Path) -> None:
    from testbed.comparison.paper_figure import figure_png  # Matplotlib is slow to import

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(figure_png(rows))
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}; choose a folder with --out") from None
    print(f"Wrote {path}", file=sys.stderr)
