"""All the videos of a run, opened in one process."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass

from layercast.progress import Progress, silent
from layercast.scenario.world import World
from sources.groups.opening import Feeds
from sources.outline import Outline, Status, joined, joined_status, world_with
from sources.preparation import Say, Setup, Unsettled
from sources.video.converted import warnings_in


@dataclass(frozen=True)
class Lineup:
    world: World  # with every video settled
    setups: tuple[Setup, ...]

    @classmethod
    def of(cls, given: "Setup | Lineup") -> "Lineup":
        return given if isinstance(given, Lineup) else cls(given.world, (given,))

    def outline(self) -> Outline:
        return joined(self.world, [setup.outline() for setup in self.setups])

    @property
    def doubts(self) -> list[str]:
        """About how the videos and the logs were read, so far."""
        statuses = [Status(setup.input.video.notes) for setup in self.setups]
        return [*warnings_in(joined_status(self.world.scenario, statuses).notes), *self.world.warnings]

    def close(self) -> None:
        for setup in self.setups:
            setup.input.video.close()


def line_up(
    world: World,
    *,
    feeds: Callable[[int], Feeds] = lambda video: "refuse",
    sends: bool = True,
    progress: Progress = silent,
    say: Say = lambda note: None,
) -> Lineup:
    """As the sources of a live run do it between them."""
    videos: list[Unsettled] = []
    with ExitStack() as unless_all_open:
        for video in range(len(world.scenario.all_videos)):
            fps = videos[0].fps if videos else None
            videos.append(Unsettled(world, video, fps, feeds=feeds(video), progress=progress, say=say))
            unless_all_open.enter_context(closing(videos[-1].input.video))
        forecasts = [video.forecast_db() for video in videos]
        setups = tuple(video.settled(forecasts, sends=sends) for video in videos)
        unless_all_open.pop_all()
    return Lineup(world_with(world, [setup.world for setup in setups]), setups)
