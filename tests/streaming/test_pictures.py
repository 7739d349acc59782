"""What users see, against decoders of their own."""

import random
from dataclasses import replace

import av
import numpy as np
import pytest

from layercast.codec.decoder import LayerDecoder
from layercast.codec.framing import split_frames
from layercast.codec.picture import from_frame, grey_picture, psnr_db
from layercast.radio.loss import Losses
from layercast.wire.results import Cause
from receivers.reassembly import reassemble
from sources.encoding.pool import EncoderPool
from testbed.commands.encode import write_stream
from tests.streaming.cell import LAYERS, Sent, setup_for


@pytest.fixture(scope="module")
def sent(film):
    return Sent(setup_for(film))


def decode_alone(sent, packets):
    """One user's own decoder, fed only that user's packets."""
    clip, layouts = sent.setup.file.video, sent.decisions[0].tick.layouts
    layers = [
        split_frames(reassemble(layout, {p.index: p.payload for p in packets if p.layer == number}))
        for number, layout in enumerate(layouts, 1)
    ]
    decoder, picture, pictures = (
        LayerDecoder(clip.width, clip.height),
        grey_picture(clip.width, clip.height),
        [],
    )
    for frame in range(sent.span.frames):
        for frames in layers:
            if frame >= len(frames):
                break
            picture = decoder.decode(frames[frame])
        pictures.append(picture)
    return pictures


@pytest.mark.parametrize(
    "cell", [{}, {"packet_loss": 0.03, "repair": 0.0}, {"packet_loss": 0.15, "repair": 0.15}]
)
def test_one_shared_pass_equals_a_decoder_for_each_user(film, cell):
    sent = Sent(setup_for(film, **cell))
    scores, pictures = sent.receive()
    losses, heard = Losses(sent.setup.world), [[] for _ in pictures]
    for period, state in enumerate(sent.states):
        packets = [packet for packet in sent.packets if packet.period == period]
        above, lost = losses.receive(state, period, np.array([packet.mcs for packet in packets]))
        for own, missed in zip(heard, above | lost, strict=True):
            own += [packet for packet, miss in zip(packets, missed, strict=True) if not miss]
    for user, packets in enumerate(heard):
        alone = decode_alone(sent, packets)
        np.testing.assert_array_equal(pictures[user], alone)
        sources = map(sent.setup.file.video.picture, range(sent.span.frames))
        assert scores.psnr_db[user] == pytest.approx(list(map(psnr_db, alone, sources)), abs=1e-4)
    assert len({tuple(layers) for layers in scores.layers}) > (2 if cell else 1)


def test_a_user_with_every_layer_has_the_pixels_of_a_plain_decode(film, tmp_path):
    setup = setup_for(film, airtime=0.1)
    with EncoderPool() as pool:
        write_stream(setup, pool, tmp_path / "film.ivf")
    with av.open(tmp_path / "film.ivf") as container:
        plain = [from_frame(frame) for frame in container.decode(video=0)]
    scores, pictures = Sent(setup).receive()
    assert (scores.layers == len(LAYERS)).all()
    assert len(plain) == setup.file.video.frames
    np.testing.assert_array_equal(pictures[0], plain[:10])


def test_losing_any_one_packet_gives_a_clean_lower_layer_or_a_freeze(film):
    sent = Sent(setup_for(film, users=[(4, 1)]))
    clip = sent.setup.file.video
    clean = [decode_alone(sent, [p for p in sent.packets if p.layer <= top]) for top in (1, 2, 3)]
    assert (sent.receive()[0].layers == 3).all()
    for lost in sent.packets:
        scores, (pictures,) = sent.receive([packet for packet in sent.packets if packet is not lost])
        assert (scores.layers[0, -1], scores.cause[0, -1]) == (lost.layer - 1, Cause.HOST)
        last = grey_picture(clip.width, clip.height)
        for frame, layers in enumerate(scores.layers[0]):
            last = clean[layers - 1][frame] if layers else last
            assert np.array_equal(pictures[frame], last)
            assert scores.psnr_db[0, frame] == pytest.approx(psnr_db(last, clip.picture(frame)), abs=1e-4)


def test_the_order_of_arrival_changes_nothing(sent):
    shuffled = random.Random(1).sample(sent.packets, len(sent.packets))
    np.testing.assert_array_equal(sent.receive(shuffled)[1], sent.receive()[1])


def test_a_missing_layer_has_its_cause(film, sent):
    assert sent.receive()[0].cause[0, -1] == Cause.ABOVE_MCS
    assert Sent(setup_for(film, users=[(1, 1)])).receive()[0].cause[0, -1] == Cause.NOT_SENT
    lossy = Sent(setup_for(film, users=[(4, 1)], packet_loss=0.3, repair=0.0))
    assert lossy.receive()[0].cause[0, -1] == Cause.LOST


def test_a_payload_of_noise_is_put_down_to_the_host(sent):
    noise = random.Random(2)
    scores, _ = sent.receive([replace(p, payload=noise.randbytes(len(p.payload))) for p in sent.packets])
    assert not scores.layers.any()
    assert (scores.cause[-1] == Cause.HOST).all()
