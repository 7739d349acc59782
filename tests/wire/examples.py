"""One message of each kind, with the parser that reads it."""

import numpy as np

from layercast.codec.group import EncodedGroup
from layercast.model.problem import Layer, Problem
from layercast.model.slots import Slots
from layercast.model.timeline import Span
from layercast.scenario.types import Event, Scenario
from layercast.wire.addresses import Address
from layercast.wire.control import FROM_ROLES, FROM_TESTBED, Directions, Hello, Session, VideoState
from layercast.wire.repair import Layout
from layercast.wire.results import Decision, Scores, Shown
from layercast.wire.scheduling import ANSWERS, QUESTIONS, Answer, Question
from layercast.wire.signalling import REPORTS, TICKS, Report, Tick
from layercast.wire.supply import REFERENCES, SUPPLIES, Fetch, Heard, Reference, Supplied, Want
from testbed.scenarios.loading import load_world

_ADDRESS = Address("127.0.0.1", 7401)
_SLOTS = (Slots(1, 1, 2, 0.0, 200.0),)
_TICK = Tick(3, (Layout(4, 1),), (1,), _SLOTS)
_PROBLEM = Problem(
    airtime_us=900.0, slot_us=[100.0, 50.0], users=[1, 2], layers=[Layer(gains=[0.0, 9.5, 1.0])]
)
_ONES = np.ones((1, 2), np.uint8)

EXAMPLES = {
    "question": (QUESTIONS, Question(3, "optimal", _PROBLEM, 0.0, 250.0, 40.0)),
    "answer": (ANSWERS, Answer(3, _SLOTS, [[3, 0]])),
    "report": (REPORTS, Report(0, 3, np.array([1, 2], np.uint8), 0.05)),
    "tick": (TICKS, _TICK),
    "hello": (FROM_ROLES, Hello("receiver", "receiver-1", 7, _ADDRESS, {"truncated": 1})),
    "decision": (FROM_ROLES, Decision(7, _TICK, 250.0, "optimal", 0.5, False, None)),
    "scores": (
        FROM_ROLES,
        Scores(7, 0, 0, 2, _ONES, _ONES, _ONES, _ONES * np.float32(30), np.zeros((1, 3), np.float32)),
    ),
    "shown": (FROM_ROLES, Shown(7, 1, (0,), np.zeros((3, 2), np.uint8))),
    "want": (FROM_ROLES, Want(7, 2)),
    "heard": (FROM_ROLES, Heard(7, 3, np.array([1, 2], np.uint8), 0.05)),
    "fetch": (FROM_ROLES, Fetch(7, 0, (0, 1))),
    "supplied": (SUPPLIES, Supplied(Span(0, 0, 1), EncodedGroup([[b"ab"]], [[30.0]]), 0.5, 0.2)),
    "reference": (REFERENCES, Reference(1, np.zeros((2, 2), np.uint8))),
    "session": (FROM_TESTBED, Session(7, load_world(Scenario()), (25, 1), ((640, 360),))),
    "directions": (
        FROM_TESTBED,
        Directions(
            7,
            {"streamer": (_ADDRESS,)},
            2,
            0,
            3,
            (VideoState(0, (Span(0, 0, 25),), 0, None),),
            (Event(1.0, user=1, mcs=2),),
            (0,),
            False,
        ),
    ),
}
