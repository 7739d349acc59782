"""What the source has said, added up over its restarts."""

from dataclasses import replace
from fractions import Fraction

from layercast.model.timeline import FIRST_SPAN, Span
from sources.groups.cutting import Prepared
from sources.outline import Status
from sources.task import NoMoreGroups
from sources.video.feed.pacing import STALLED


class SourceNews:
    def __init__(self, fps: Fraction) -> None:
        self.ended: NoMoreGroups | None = None
        self._fps = fps
        self.next = FIRST_SPAN  # the group and the frame that would come
        self._next_arrival_s: float | None = None  # of a live source
        self._earlier = self._latest = Status()
        self._is_successor = False  # that has not given a group yet

    @property
    def status(self) -> Status:
        earlier, latest = self._earlier, self._latest
        return Status(
            latest.notes or earlier.notes,
            (),
            earlier.repeated_frames + latest.repeated_frames,
            earlier.dropped_frames + latest.dropped_frames,
            earlier.hasty_choices + latest.hasty_choices,
        )

    @property
    def is_stalled(self) -> bool:
        return self.ended is None and self._latest.incidents[-1:] == (STALLED,)

    def take(self, news: Prepared | Status | NoMoreGroups) -> tuple[str, ...]:
        """Returns the incidents that are new."""
        told = len(self._latest.incidents)
        if isinstance(news, Status):
            self._latest = news
        elif isinstance(news, NoMoreGroups):
            self.ended = news
        else:
            span, arrival_s = news.cut.span, news.cut.arrival_s
            if self._is_successor and arrival_s and self._next_arrival_s:  # the video went on meanwhile
                missed = max(0, round((arrival_s - self._next_arrival_s) * self._fps))
                self._earlier = replace(self._earlier, dropped_frames=self._earlier.dropped_frames + missed)
            self.next, self._is_successor = Span(span.group + 1, span.end, 0), False
            self._next_arrival_s = arrival_s and arrival_s + float(span.frames / self._fps)
        return self._latest.incidents[told:]

    def restart(self) -> Span:
        """Where a successor goes on."""
        self._earlier, self._latest, self._is_successor = self.status, Status(), True
        return self.next
