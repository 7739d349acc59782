"""Opens a scenario's logs and its video in this process, as all but a live run do."""

from layercast.progress import Progress, silent
from layercast.scenario.types import Scenario
from sources.groups.opening import Feeds
from sources.preparation import Say, Setup, set_up
from testbed.scenarios.loading import load_world


def prepare(
    scenario: Scenario, *, feeds: Feeds = "refuse", progress: Progress = silent, say: Say = lambda note: None
) -> Setup:
    return set_up(load_world(scenario), feeds=feeds, progress=progress, say=say)
