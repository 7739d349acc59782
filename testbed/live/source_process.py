"""The testbed's end of the line to each source, through all of that one's restarts."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

from msgspec import structs

from layercast.errors import RunError
from layercast.model.timeline import Span
from layercast.scenario.sources import is_feed, video_name
from layercast.scenario.types import Video
from layercast.scenario.world import World
from layercast.wire.connection import IDLE_MS
from sources.groups.cutting import Prepared
from sources.outline import Outline
from sources.task import NoMoreGroups, Opened, Task
from testbed.live.supervisor import Post, Supervisor
from testbed.record.terminal import Terminal


class SourceProcess:
    def __init__(self, post: Post, task: Task) -> None:
        self.post = post
        self.outline: Outline | None = None
        self._task, self._is_started = task, False
        self._video = task.options.video
        self._can_resume = not is_feed(self._source)

    def start(self, fps: Fraction | None) -> None:
        if not self._is_started:
            self._task, self._is_started = replace(self._task, fps=fps), True
            self._give(self._task)

    def receive(self, patience_s: float = 0) -> Iterator[Any]:
        """Also what a process said before it died, until it is replaced."""
        for news in self.post.child.receive(patience_s):
            if not isinstance(news, Outline):
                yield news
            elif self.outline is None:
                self.outline, self._can_resume = news, news.can_resume
                return  # what follows is for the run
            elif (news.size, news.fps) != (self.outline.size, self.outline.fps):
                yield NoMoreGroups(
                    RunError("the source was restarted, and found a video of another size or rate")
                )

    def restart(self, fate: str) -> None:
        """Before the run."""
        self._refill(fate)
        self.outline = None
        if self._is_started:
            self._give(self._task)

    def resume(self, fate: str, world: World, start: Span, held: tuple[Prepared, ...]) -> None:
        """Hands its successor the groups that are not yet on record, and what was chosen at the start."""
        self._refill(fate)
        asked, videos = self._task.world.scenario, list(world.scenario.all_videos)
        chosen = videos[self._video]
        videos[self._video] = structs.replace(
            asked.all_videos[self._video], layers=chosen.layers, forecast_db=chosen.forecast_db
        )
        world = self._task.world.with_scenario(asked.with_videos(videos))
        self._give(replace(self._task, world=world, start=start, held=held, is_successor=True))

    @property
    def _source(self) -> str:
        return self._task.world.scenario.all_videos[self._video].source or ""

    def _refill(self, fate: str) -> None:
        if not self._can_resume:
            name = video_name(self._source)
            raise RunError(f"the source {fate}, and {name} cannot be taken up again where it was left")
        self.post.refill(fate)

    def _give(self, task: Task) -> None:
        self.post.child.send(replace(task, options=replace(task.options, name=self.post.name)))


def without_others_secrets(world: World, video: int) -> World:
    scenario = world.scenario
    if not scenario.videos:
        return world
    videos = tuple(
        each if number == video else structs.replace(each, source=None)
        for number, each in enumerate(scenario.videos)
    )
    return structs.replace(world, scenario=structs.replace(scenario, video=Video(), videos=videos))


def await_outlines(sources: list[SourceProcess], supervisor: Supervisor, terminal: Terminal) -> list[Outline]:
    """Until every video is open, and ready to be played. The first gives the others their frame rate."""
    forecasts: dict[int, object] = {}
    waiting: list[SourceProcess] = []
    while not all(source.outline for source in sources):
        for video, source in enumerate(sources):
            for news in () if source.outline else source.receive(IDLE_MS / 1000 / len(sources)):
                if isinstance(news, NoMoreGroups) and news.failure:
                    raise news.failure
                if isinstance(news, Fraction):
                    for other in sources:
                        other.start(news)
                elif isinstance(news, Opened):
                    forecasts[video] = news.forecast_db
                    waiting.append(source)
                else:
                    terminal.say(news) if isinstance(news, str) else terminal.progress(*news)
        while waiting and len(forecasts) == len(sources):
            waiting.pop().post.child.send([forecasts[video] for video in range(len(sources))])
        for post, fate in supervisor.the_dead():
            dead = next((source for source in sources if source.post is post), None)
            dead.restart(fate) if dead else post.refill(fate)
            waiting = [source for source in waiting if source is not dead]
            terminal.say(f"the {post.role} {fate}, and was restarted")
    return [source.outline for source in sources if source.outline]
