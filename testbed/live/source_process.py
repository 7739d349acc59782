"""The testbed's end of the line to its source, through all of that one's restarts."""

from collections.abc import Iterator
from dataclasses import replace

from msgspec import structs

from layercast.errors import RunError
from layercast.model.timeline import Span
from layercast.scenario.sources import is_feed, public_name
from layercast.wire.connection import IDLE_MS
from sources.groups.cutting import Prepared
from sources.outline import Outline, Status
from sources.task import NoMoreGroups, Relayed, Task
from testbed.live.supervisor import Post, Supervisor
from testbed.record.terminal import Terminal


class SourceProcess:
    def __init__(self, post: Post, task: Task) -> None:
        self._post, self._task = post, task
        self._can_resume = not is_feed(task.world.scenario.video.source or "")
        self._give(task)

    def await_outline(self, supervisor: Supervisor, terminal: Terminal) -> Outline:
        """Until the video is open, and ready to be played."""
        while True:
            for news in self.line.receive(IDLE_MS / 1000):
                if isinstance(news, Outline):
                    self._outline, self._can_resume = news, news.can_resume
                    return news
                if isinstance(news, NoMoreGroups) and news.failure:
                    raise news.failure
                terminal.say(news) if isinstance(news, str) else terminal.progress(*news)
            for role, _, fate in supervisor.restart_the_dead():
                if role == "source":
                    self._give(self._task, fate)
                terminal.say(f"the {role} {fate}, and was restarted")

    def receive(self) -> Iterator[Prepared | Status | NoMoreGroups | Relayed | str]:
        """Until `resume`, also from a process that has died."""
        for news in self.line.receive():
            if isinstance(news, Outline):
                if (news.size, news.fps) != (self._outline.size, self._outline.fps):
                    raise RunError("the source was restarted, and found a video of another size or rate")
            else:
                yield news

    def resume(self, fate: str, start: Span, held: tuple[Prepared, ...]) -> None:
        """Hands its successor the groups that are not yet on record, and the layers that were chosen."""
        asked = self._task.world.scenario
        video = structs.replace(asked.video, layers=self._outline.world.scenario.video.layers)
        world = self._task.world.with_scenario(structs.replace(asked, video=video))
        self._give(replace(self._task, world=world, start=start, held=held, is_successor=True), fate)

    def _give(self, task: Task, fate: str | None = None) -> None:
        if fate and not self._can_resume:
            name = public_name(task.world.scenario.video.source or "")
            raise RunError(f"the source {fate}, and '{name}' cannot be taken up again where it was left")
        self.line = self._post.child
        self.line.send(replace(task, options=replace(task.options, name=self._post.name)))
