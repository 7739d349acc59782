"""What the streamer and the scheduler say to each other, once every frame period."""

from layercast.model.problem import Problem
from layercast.model.slots import Slots
from layercast.wire.coding import Message, Parser

_MAX_BYTES = 8 << 20


class Question(Message, frozen=True):
    """Holds all that an answer depends on, so a scheduler keeps no state and can be replaced at any time."""

    period: int  # also pairs the answer with it
    policy: str
    problem: Problem | None  # the group's unsent packets and remaining airtime; None once all are sent
    start_us: float  # when this period's first slot may start
    allowance_us: float  # how much airtime this period may use
    deadline_ms: float | None = None


class Answer(Message, frozen=True):
    period: int
    slots: tuple[Slots, ...] = ()  # layers count the question's, from 1
    plan: list[list[int]] | None = None  # for the rest of the group: followed while answers are late
    error: str | None = None


QUESTIONS: Parser[Question] = Parser(Question, _MAX_BYTES)
ANSWERS: Parser[Answer] = Parser(Answer, _MAX_BYTES)
