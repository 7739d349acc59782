"""A scenario in a few lines, for the head and the foot of a report."""

from collections.abc import Mapping
from pathlib import Path, PureWindowsPath

from layercast.errors import InputError
from layercast.files.text import read_text
from layercast.scenario.sources import video_name
from layercast.scenario.types import Cell, Scenario
from testbed.report.markup import Markup, facts, listing, section
from testbed.scenarios.document import parse_toml, to_scenario
from testbed.scenarios.file import MAX_SCENARIO_BYTES
from testbed.words import count

_MAX_LISTED_CHARACTERS = 50_000
_MAX_CHANGES = 5
# What holds where `cell_facts` has no such line.
UNSAID_FACTS = {"Stream": "Encoded by layercast", "Shared by": "one video", "Coverage": "100% of the users"}


def title_of(scenario: Scenario) -> str:
    what = scenario.video.name or video_name(scenario.video.source)
    profile = PureWindowsPath(scenario.cell.profile).name
    return f"{f'{len(scenario.videos)} videos' if scenario.videos else what} over {profile}"


def stored_scenario(folder: Path) -> Scenario:
    """As it stands there: the files that it names may be gone."""
    text = _scenario_text(folder)
    try:
        return to_scenario(parse_toml(text))
    except InputError as error:
        raise InputError(f"{folder / 'scenario.toml'}: {error}") from None


def scenario_section(folder: Path, lines: Mapping[str, str], listed_as: str = "scenario.toml") -> Markup:
    if len(text := _scenario_text(folder)) > _MAX_LISTED_CHARACTERS:
        text = text[:_MAX_LISTED_CHARACTERS] + "\n… (the file has the rest)"
    return section("Scenario", facts(lines.items()), listing(listed_as, text))


def cell_facts(scenario: Scenario) -> dict[str, str]:
    cell, reference, rules = scenario.cell, scenario.video.reference, scenario.scheduler
    pattern = (
        "at random"
        if cell.burst_packets is None
        else f"in bursts of {cell.burst_packets:g} packets on average"
    )
    losses = [f"{100 * cell.packet_loss:.3g}% {pattern}"] * (cell.packet_loss > 0)
    losses += ["by each user's SNR"] * cell.error_curves
    losses += ["in fades"] * (cell.fading != "none")
    changes = sorted((e for e in scenario.events if e.airtime is not None), key=lambda event: event.at_s)
    later = "".join(f", {100 * (e.airtime or 0):.3g}% from {e.at_s:g} s" for e in changes[:_MAX_CHANGES])
    lines = {
        "Stream": reference
        and f"Sent as it is, in its own groups, and scored against {video_name(reference)}",
        "Airtime": f"{100 * cell.airtime:.3g}%{later}{', …' * (len(changes) > _MAX_CHANGES)}",
        "Packets": f"{cell.packet_bytes} bytes",
        "Packet loss": ", and ".join(losses) or "none",
        "Fading": _fading(cell),
        "MCS reports": _reports(cell),
        "Shared by": f"the rule {rules.share}" * bool(scenario.videos),
        "Coverage": f"{100 * rules.coverage:g}% of the users" * (rules.coverage < 1),
        "Seed": str(scenario.seed),
    }
    return {name: words for name, words in lines.items() if words}


def _scenario_text(folder: Path) -> str:
    return read_text(folder / "scenario.toml", what="scenario", max_bytes=MAX_SCENARIO_BYTES)


def _fading(cell: Cell) -> str:
    if cell.fading == "none":
        return "none"
    kind = "Rayleigh" if cell.fading == "rayleigh" else f"Rice with K = {cell.rice_k_db:g} dB"
    return f"{kind}, over {count(cell.fading_paths, 'path')}"


def _reports(cell: Cell) -> str:
    if not cell.reports:
        return "none: the station knows only how the users' MCS are distributed over the long run"
    every = f"every {cell.report_every_ms:g} ms" if cell.report_every_ms else "every frame period"
    late = f", {cell.report_delay_ms:g} ms late" if cell.report_delay_ms else ""
    if cell.margin_db == "auto":
        return f"{every}{late}, with a margin steered to {100 * cell.target_error:.3g}% errors"
    return f"{every}{late}, with a margin of {cell.margin_db:g} dB"
