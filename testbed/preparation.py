"""Opens a scenario's logs and its videos in this process, as all but a live run do."""

from layercast.errors import InputError
from layercast.progress import Progress, silent
from layercast.scenario.types import Scenario
from sources.lineup import Lineup, line_up
from sources.preparation import Say, Setup
from testbed.scenarios.loading import load_world


def prepare_all(
    scenario: Scenario,
    *,
    named: int = 0,
    sends: bool = True,
    progress: Progress = silent,
    say: Say = lambda note: None,
) -> Lineup:
    """The user `named` so many of the first videos for this run, and only those may be live."""
    return line_up(
        load_world(scenario),
        feeds=lambda video: "unpaced" if video < named else "refuse",
        sends=sends,
        progress=progress,
        say=say,
    )


def prepare(scenario: Scenario, *, progress: Progress = silent, say: Say = lambda note: None) -> Setup:
    if scenario.videos:
        raise InputError(f"this takes one video, and was given {len(scenario.videos)}")
    return prepare_all(scenario, progress=progress, say=say).setups[0]
