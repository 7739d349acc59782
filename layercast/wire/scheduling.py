"""What the streamer and the scheduler say to each other, once every frame period."""

from typing import Annotated, Literal

from msgspec import UNSET, Meta, UnsetType

from layercast.model.backlog import Backlog
from layercast.model.problem import Problem
from layercast.model.shared import SharedProblem
from layercast.model.slots import Slots
from layercast.model.view import SentView
from layercast.wire.coding import Message, Parser, require

_MAX_BYTES = 32 << 20

Extra = Literal["view", "backlog"]


class Question(Message, frozen=True):
    """Holds all that an answer depends on, so a scheduler keeps no state and can be replaced at any time."""

    period: int  # also pairs the answer with it
    policy: str
    problem: Problem | None  # the group's unsent packets and remaining airtime; None once all are sent
    start_us: float  # when this period's first slot may start
    allowance_us: float  # how much airtime this period may use
    deadline_ms: float | None = None
    view: SentView | UnsetType = UNSET  # this and the next only for a scheduler that wants them
    backlog: Backlog | UnsetType = UNSET
    video: int | UnsetType = UNSET  # from 1, if there are several

    def __post_init__(self) -> None:
        if self.problem and self.backlog:
            require(self.backlog.mcs.max(initial=0) <= len(self.problem.slot_us))
            require(len(self.problem.layers) <= self.backlog.blocks[-1].layer + 1)


class Division(Message, frozen=True):
    """Only for our own scheduler. It is answered with `shares_us`."""

    period: int
    problem: SharedProblem
    levels_db: list[float] | None  # what each video has already, if the worst is to be served best
    deadline_ms: float | None = None

    def __post_init__(self) -> None:
        require(self.levels_db is None or len(self.levels_db) == len(self.problem.videos))


class Answer(Message, frozen=True):
    period: int
    slots: tuple[Slots, ...] = ()  # layers count the question's, from 1
    plan: list[list[int]] | None = None  # for the rest of the group: followed while answers are late
    error: str | None = None
    wants: tuple[Extra, ...] | UnsetType = UNSET  # from now on. If that is news, the question is put again
    shares_us: list[Annotated[float, Meta(ge=0)]] | UnsetType = UNSET


QUESTIONS: Parser[Question | Division] = Parser(Question | Division, _MAX_BYTES)
ANSWERS: Parser[Answer] = Parser(Answer, _MAX_BYTES)
