"""One group through the real cores, joined in memory, with the packets in the test's hands."""

from contextlib import closing

from msgspec.structs import replace

from layercast.codec.layers import LayerSpec
from layercast.scenario.types import Cell, Scenario, Scheduling, UserGroup, Video
from layercast.wire.coding import serialize
from layercast.wire.packet import Packet
from layercast.wire.scheduling import ANSWERS, QUESTIONS
from receivers.inbox import Inbox
from receivers.radios import Radios
from receivers.scoring import Scorer
from scheduler.answering import Answerer
from sources.encoding.pool import EncoderPool
from streamer.packets.station import Station
from testbed.preparation import prepare
from testbed.simulation import decide

LAYERS = (LayerSpec(12, 0.5), LayerSpec(25), LayerSpec(50))


def setup_for(film, users=((1, 1), (2, 2), (4, 4)), resend=False, **cell):
    """`users` is (MCS, count) pairs."""
    groups = tuple(UserGroup(mcs=mcs, count=count) for mcs, count in users)
    cell = replace(Cell(airtime=0.018, packet_bytes=200), **cell)
    video, rules = Video(source=str(film), layers=LAYERS), Scheduling(resend=resend)
    return prepare(Scenario(cell=cell, video=video, scheduler=rules, users=groups))


def first_group(setup):
    with EncoderPool() as pool, closing(setup.source(pool)) as source:
        return source.first(1)[0]


class Sent:
    def __init__(
        self, setup, answer=None, first_sequence=0, prepared=None, functions=(), meanwhile=lambda *_: None
    ):
        """`answer` stands between the question and the real scheduler's answer."""
        self.setup, self.prepared = setup, prepared or first_group(setup)
        self.span = self.prepared.cut.span
        self.decisions, self.datagrams = [], []
        radios = Radios(setup.world, setup.fps, (0, 1), 0)
        streamer, answerer = Station(7, setup.world, setup.fps, 1), Answerer([], functions)
        streamer.videos[0]._sequence = first_sequence

        def answer_to(question):
            real = ANSWERS.parse(serialize(answerer.answer(QUESTIONS.parse(serialize(question)))))
            meanwhile(streamer, question.period)
            return answer(question, real) if answer else real

        for period in range(self.span.frames):
            for report in radios.reports_after(period - 1):
                streamer.take(report)
            if period == 0:
                streamer.begin(0, self.span, self.prepared.group)
            [(decision, datagrams)] = decide(streamer, answer_to, period)
            self.decisions.append(decision)
            self.datagrams += datagrams
        self.states = radios.pop_states(self.span)
        packet_bytes = setup.world.scenario.cell.packet_bytes
        self.packets = [
            Packet.parse(datagram, run=7, packet_bytes=packet_bytes) for datagram in self.datagrams
        ]

    def receive(self, packets=None):
        """The scores, and each user's picture for each frame."""
        inbox = Inbox(0, 0.1)
        inbox.expect([self.span])
        for packet in self.packets if packets is None else packets:
            inbox.take_packet(packet)
        for decision in self.decisions:
            inbox.take_tick(decision.tick, 0.0)
        (arrivals,) = inbox.closed(99.0)
        users = range(self.setup.world.user_count)
        *shown, scores = Scorer(7, 0, self.setup.world, self.setup.size).score(
            arrivals, self.states, self.prepared.cut.pictures, users
        )
        return scores, [[view.picture for view in shown if user in view.users] for user in users]
