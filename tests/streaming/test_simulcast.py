"""Independent streams through the real cores: none needs another, and no loss gives a wrong picture."""

import numpy as np
import pytest
from msgspec.structs import replace

from layercast.codec.decoder import LayerDecoder
from layercast.codec.picture import grey_picture
from layercast.model.slots import Slots
from layercast.model.timeline import Span
from layercast.wire.chain import chain_layers
from layercast.wire.protection import Protection
from sources.encoding.job import Job, Settings
from sources.encoding.pool import EncoderPool
from streamer.packets.transmission import Transmission
from testbed.preparation import prepare
from tests.streaming.cell import Sent, setup_for


@pytest.fixture(scope="module", params=["av1", "vp9-simulcast"])
def sent(request, film):
    scenario = setup_for(film).world.scenario
    return Sent(prepare(replace(scenario, video=replace(scenario.video, codec=request.param))))


def test_losing_any_packet_gives_a_right_picture_of_the_best_stream_that_is_whole(sent):
    group, size = sent.prepared.group, sent.setup.size
    right = [list(map(LayerDecoder(*size, group.codec).decode, frames)) for frames in group.data]
    whole, _ = sent.receive()
    assert (whole.layers[0] == 1).all() and (whole.layers[-1] == 3).all()
    for lost in sent.packets:
        scores, pictures = sent.receive([packet for packet in sent.packets if packet is not lost])
        # Whoever shows another stream is not harmed, and whoever loses its own has the next one down.
        harmed = scores.layers != whole.layers
        assert (whole.layers[harmed] == lost.layer).all()
        assert (scores.layers[harmed] == lost.layer - 1).all()
        for layers, shown in zip(scores.layers.tolist(), pictures, strict=True):
            expected = grey_picture(*size)
            for frame, (stream, picture) in enumerate(zip(layers, shown, strict=True)):
                expected = right[stream - 1][frame] if stream else expected
                assert np.array_equal(picture, expected)


def test_the_top_stream_plays_without_any_other(sent):
    scores, _ = sent.receive([packet for packet in sent.packets if packet.layer == 3])
    assert scores.psnr_db[-1] == pytest.approx(sent.prepared.group.psnr_db[2], abs=1e-4)
    assert not scores.layers[0].any()


def test_a_user_who_missed_a_stream_still_counts_for_the_next(sent):
    world = sent.setup.world
    chain = chain_layers(sent.prepared.group, Protection.of(world, sent.setup.fps))
    for independent, served in ((False, [0, 2]), (True, [1, 2])):
        sending = Transmission(Span(0, 0, 10), chain, 1e4, world.slot_us(), independent=independent)
        sending.record(0, Slots(layer=1, mcs=2, packets=chain[0].layout.total, start_us=0, airtime_us=1))
        sending.holdings.settle(0, lambda _: np.array([1, 2], np.uint8), mcs := np.array([1, 2], np.uint8))
        assert sending.served(mcs).tolist() == served


def test_a_stream_is_what_the_encoder_makes_of_it_alone(sent):
    group, pictures = sent.prepared.group, sent.prepared.cut.pictures
    alone = Job(pictures, group.layers[1:2], Settings(sent.setup.fps, group.codec.partition("-")[0]))
    assert alone.run().group.data == group.data[1:2]
    with EncoderPool() as pool:
        assert pool.submit(alone).done()  # from the cache
    assert Job(pictures, group.layers, sent.setup.settings).run().group == group
