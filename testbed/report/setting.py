"""A scenario in a few lines, for the head and the foot of a report."""

from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from layercast.files.text import read_text
from layercast.scenario.file import MAX_SCENARIO_BYTES
from layercast.scenario.types import Scenario
from testbed.report.markup import Markup, facts, listing, section

_MAX_LISTED_CHARACTERS = 50_000


def title_of(scenario: Scenario) -> str:
    source, profile = scenario.video.source, PureWindowsPath(scenario.cell.profile).name
    return f"{PureWindowsPath(source).name if source else 'The test picture'} over {profile}"


def scenario_text(folder: Path) -> str:
    return read_text(folder / "scenario.toml", what="scenario", max_bytes=MAX_SCENARIO_BYTES)


def scenario_section(folder: Path, scenario: Scenario, more: Sequence[tuple[str, str]]) -> Markup:
    cell, text = scenario.cell, scenario_text(folder)
    losses = [f"{100 * cell.packet_loss:.3g}% at random"] * (cell.packet_loss > 0)
    losses += ["by each user's SNR"] * cell.error_curves
    lines = [
        (
            "Airtime",
            f"{100 * cell.airtime:.3g}% of each frame period, in packets of {cell.packet_bytes} bytes",
        ),
        ("Packet loss", ", and ".join(losses) or "none"),
        ("Seed", str(scenario.seed)),
        *([("Timed events", str(len(scenario.events)))] if scenario.events else []),
    ]
    if len(text) > _MAX_LISTED_CHARACTERS:
        text = text[:_MAX_LISTED_CHARACTERS] + "\n… (the file has the rest)"
    return section("Scenario", facts([*more, *lines]), listing("scenario.toml", text))
