"""A scenario in a few lines, for the head and the foot of a report."""

from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from layercast.files.text import read_text
from layercast.scenario.types import Cell, Scenario
from testbed.report.markup import Markup, count, facts, listing, section
from testbed.scenarios.file import MAX_SCENARIO_BYTES

_MAX_LISTED_CHARACTERS = 50_000


def title_of(scenario: Scenario) -> str:
    source, profile = scenario.video.source, PureWindowsPath(scenario.cell.profile).name
    what = scenario.video.name or (PureWindowsPath(source).name if source else "The test picture")
    return f"{f'{len(scenario.videos)} videos' if scenario.videos else what} over {profile}"


def scenario_text(folder: Path) -> str:
    return read_text(folder / "scenario.toml", what="scenario", max_bytes=MAX_SCENARIO_BYTES)


def scenario_section(folder: Path, scenario: Scenario, more: Sequence[tuple[str, str]]) -> Markup:
    cell, text = scenario.cell, scenario_text(folder)
    losses = [f"{100 * cell.packet_loss:.3g}% at random"] * (cell.packet_loss > 0)
    losses += ["by each user's SNR"] * cell.error_curves
    losses += ["in fades"] * (cell.fading != "none")
    lines = [
        (
            "Airtime",
            f"{100 * cell.airtime:.3g}% of each frame period, in packets of {cell.packet_bytes} bytes",
        ),
        ("Packet loss", ", and ".join(losses) or "none"),
        ("Fading", _fading(cell)),
        ("MCS reports", _reports(cell)),
        *([("Shared by", f"the rule {scenario.scheduler.share}")] if scenario.videos else []),
        *(
            [("Coverage", f"{100 * coverage:g}% of the users")]
            if (coverage := scenario.scheduler.coverage) < 1
            else []
        ),
        ("Seed", str(scenario.seed)),
        *([("Timed events", str(len(scenario.events)))] if scenario.events else []),
    ]
    if len(text) > _MAX_LISTED_CHARACTERS:
        text = text[:_MAX_LISTED_CHARACTERS] + "\n… (the file has the rest)"
    if scenario.video.reference is not None:
        source = PureWindowsPath(scenario.video.reference).name
        more = [("Stream", f"Sent as it is, in its own groups, and scored against {source}"), *more]
    return section("Scenario", facts([*more, *lines]), listing("scenario.toml", text))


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
