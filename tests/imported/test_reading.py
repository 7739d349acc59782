"""The importer, against libvpx's own decoder, and against damage."""

import random
from contextlib import suppress
from fractions import Fraction
from itertools import cycle, islice, product

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.codec import ivf
from layercast.codec.av1_header import without_upper_layers
from layercast.codec.decoder import LayerDecoder
from layercast.codec.interface import SKIPPED, DecodeError, codec_named, codec_names
from layercast.codec.obu import SEQUENCE_HEADER, Obu, read_obus
from layercast.codec.picture import luma, psnr_db
from layercast.codec.vp9_header import BUFFERS, read_header
from layercast.codec.vp9_rewriting import pack_frames, unpack_frames
from layercast.errors import InputError
from sources.encoding.imported.reading import read_groups
from sources.encoding.imported.stream import ImportedStream
from tests.imported.libvpx_svc import encode_svc
from tests.imported.streams import (
    FPS,
    FRAMES,
    MODES,
    SIZE,
    chunks_of,
    decoded_by_its_library,
    drawn,
    film,
    write_ivf,
    write_stream,
)


def measured(path, reference=None):
    stream = ImportedStream(path)
    pictures = cycle(film()[stream.skipped_frames :] if reference is None else reference)
    return [
        stream.measured(own, list(islice(pictures, own.frames)), "film.y4m")[0] for own in stream.groups()
    ]


def scores(groups):
    return np.concatenate([group.psnr_db for group in groups], axis=1)


@pytest.mark.parametrize("mode", MODES)
def test_each_layer_scores_what_the_codecs_own_library_decodes(tmp_path, mode):
    groups = measured(write_stream(tmp_path, mode))
    assert [group.frames for group in groups] == [8, 8, 4]
    assert len(groups[0].data) == ({"av1": 3, "quality": 2}.get(mode) or int(mode[1]))
    for depth, scores_db in enumerate(scores(groups), 1):
        assert list(map(psnr_db, decoded_by_its_library(mode, depth), film())) == list(scores_db)
    assert (np.diff(scores(groups).mean(axis=1)) > 0.5).all()


@pytest.mark.parametrize(("mode", "suffix"), list(product(["L3T3_KEY", "av1"], [".webm", ".mp4"])))
def test_the_container_changes_nothing_and_a_cut_in_it_is_named(tmp_path, mode, suffix):
    path = write_stream(tmp_path, mode, suffix)
    assert measured(path) == measured(path.with_suffix(".ivf"))
    assert ImportedStream(path).fps == FPS
    whole = path.read_bytes()
    for share in (0.5, 0.7, 0.97):
        path.write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(InputError, match="is cut short"):
            ImportedStream(path)


@pytest.mark.parametrize("mode", ["L3T3_KEY", "quality", "av1"])
def test_a_packet_for_each_layer_as_webrtc_writes_them_changes_nothing(tmp_path, mode):
    code, split = (b"AV01", codec_named("av1-svc").split) if mode == "av1" else (b"VP90", unpack_frames)
    packets = [
        ivf.join_chunks([frame], 9000 * n) for n, own in enumerate(chunks_of(mode)) for frame in split(own)
    ]
    path = tmp_path / "dump.ivf"
    path.write_bytes(ivf.file_header(*SIZE, Fraction(90_000), len(packets), code) + b"".join(packets))
    assert measured(path) == measured(write_stream(tmp_path, mode))


def test_frames_that_all_have_one_time_are_not_layers(tmp_path):
    chunks, path = encode_svc(film(), "L1T1"), tmp_path / "clockless.ivf"
    path.write_bytes(ivf.file_header(*SIZE, FPS, FRAMES) + b"".join(ivf.join_chunks([c], 0) for c in chunks))
    assert measured(path) == measured(write_ivf(tmp_path / "timed.ivf", chunks))


@pytest.mark.parametrize("mode", ["L3T3_KEY", "quality"])
def test_layers_that_were_hidden_from_players_are_found_again(tmp_path, mode):
    hidden = codec_named("vp9-svc").for_players(chunks_of(mode))
    assert hidden != chunks_of(mode)
    assert measured(write_ivf(tmp_path / "hidden.ivf", hidden)) == measured(write_stream(tmp_path, mode))


def test_an_ivf_file_cut_anywhere_in_its_last_frames_is_named(tmp_path):
    path = write_stream(tmp_path, "L2T2")
    whole, last = path.read_bytes(), len(chunks_of("L2T2")[-1])
    for lost in (1, last, last + 5, last + 12, len(whole) - 20):
        path.write_bytes(whole[:-lost])
        with pytest.raises(InputError, match="is cut short"):
            ImportedStream(path)


@pytest.mark.parametrize("mode", ["L3T1", "av1"])
def test_a_stream_that_starts_between_key_frames_is_sent_from_the_next(tmp_path, mode):
    late = write_ivf(tmp_path / "late.ivf", chunks_of(mode)[3:], mode)
    assert "first 5 frames are left out" in ImportedStream(late).notes()[-1]
    assert measured(late, film()[8:]) == measured(write_stream(tmp_path, mode))[1:]


@pytest.mark.parametrize(("mode", "codec"), [("L2T2", "vp9-svc"), ("av1", "av1-svc")])
def test_a_layer_that_skips_frames_shows_the_one_under_it(tmp_path, mode, codec):
    split, join = codec_named(codec).split, codec_named(codec).join
    thinned = [join(split(chunk)[: -1 if n % 2 else None]) for n, chunk in enumerate(chunks_of(mode))]
    expected = scores(measured(write_stream(tmp_path, mode)))
    expected[-1, 1::2] = expected[-2, 1::2]
    np.testing.assert_array_equal(scores(measured(write_ivf(tmp_path / "thin.ivf", thinned, mode))), expected)


def test_a_base_layer_that_skips_frames_keeps_its_last_picture(tmp_path):
    whole = encode_svc(film(), "L2T2_KEY")
    thinned = [pack_frames(unpack_frames(chunk)[n % 2 :]) for n, chunk in enumerate(whole)]
    groups = measured(write_ivf(tmp_path / "thin.ivf", thinned))
    assert groups[0].data[0][1::2] == [SKIPPED] * 4
    first = LayerDecoder(*SIZE, "vp9-svc").decode(groups[0].data[0][0])
    assert groups[0].psnr_db[0][1] == psnr_db(first, drawn(1))
    assert list(scores(groups)[1]) == list(scores(measured(write_ivf(tmp_path / "whole.ivf", whole)))[1])


def test_layers_that_come_later_set_the_size(tmp_path):
    growing = [pack_frames(unpack_frames(c)[: 1 + n // 8]) for n, c in enumerate(chunks_of("L3T1"))]
    groups = measured(write_ivf(tmp_path / "growing.ivf", growing))
    assert [[layer.scale for layer in group.layers] for group in groups] == [
        [0.25],
        [0.25, 0.5],
        [0.25, 0.5, 1],
    ]


def brightened(picture):
    stretched = picture.copy()
    luma(stretched)[:] = ((luma(picture) - 16.0) * 255 / 219).clip(0, 255)
    return stretched


@pytest.mark.parametrize(
    ("reference", "cause"),
    [
        (film(first=1), "shifted by 1 frame: the stream's frame 1 is its frame 0"),
        (film(first=-1), "shifted by 1 frame: the stream's frame 0 is its frame 1"),
        (film(first=3), "shifted by 3 frames"),
        ([*film(8), *film(first=9)], "shifted by 1 frame: the stream's frame 9 is its frame 8"),
        (film(first=50), "is another video"),
        ([*film(14), *film(first=50)], "part at frame 14"),
        (list(map(brightened, film())), "another range of brightness"),
    ],
)
def test_a_reference_that_does_not_fit_is_named(tmp_path, reference, cause):
    with pytest.raises(InputError, match=cause):
        measured(write_stream(tmp_path, "L3T1"), reference)


def test_a_still_film_and_the_coarsest_stream_are_not_taken_for_wrong_references(tmp_path):
    still = [drawn(0)] * FRAMES
    assert measured(write_ivf(tmp_path / "still.ivf", encode_svc(still, "L2T2")), still)
    assert measured(write_ivf(tmp_path / "coarse.ivf", encode_svc(film(), "L2T2", kbps=1)))


def test_a_long_way_between_key_frames_is_read_in_parts(tmp_path):
    key, inter = chunks_of("L3T1")[:2]
    assert next(read_groups(write_ivf(tmp_path / "a.ivf", [key, *[inter] * 249, key]))).frames == 250
    parts = read_groups(write_ivf(tmp_path / "b.ivf", [key, *[inter] * 250]))
    assert [(part.frames, part.is_key, part.goes_on) for part in parts] == [
        (250, True, True),
        (1, False, False),
    ]
    base_key, base = (unpack_frames(chunk)[0] for chunk in (key, inter))
    with pytest.raises(InputError, match="gains a layer between frames 250 and 251"):
        ImportedStream(write_ivf(tmp_path / "grows.ivf", [base_key, *[base] * 249, inter]))
    with pytest.raises(InputError, match="has no key frame, so"):
        ImportedStream(write_ivf(tmp_path / "c.ivf", [inter]))


def test_layers_that_need_those_above_them_are_refused(tmp_path):
    path = write_ivf(tmp_path / "tied.ivf", encode_svc(film(), "L2T1", resilient=False))
    with pytest.raises(InputError, match="layer 1 gives wrong pictures without the layers above it"):
        measured(path)


@pytest.mark.parametrize(
    ("encoder", "cause"), [("libx264", "H.264/SVC"), ("libx265", "SHVC"), ("mpeg4", "mpeg4")]
)
def test_other_codecs_are_refused(tmp_path, encoder, cause):
    options = {"x265-params": "log-level=none:bframes=0"}  # with them, a lone frame gets a random time stamp
    black = av.VideoFrame.from_ndarray(np.zeros((96, 64), np.uint8), "yuv420p")
    with av.open(tmp_path / "other.mp4", "w") as container:
        track = container.add_stream(encoder, 10, options, width=64, height=64)
        container.mux([*track.encode(black), *track.encode(None)])
    with pytest.raises(InputError, match=f"(?=.*{cause}).*only VP9 and AV1"):
        ImportedStream(tmp_path / "other.mp4")


@pytest.mark.parametrize("mode", ["L3T1", "av1"])
def test_a_frame_of_noise_is_named_as_damage(tmp_path, mode):
    chunks = chunks_of(mode).copy()
    chunks[10] = chunks[10][:12] + random.Random(1).randbytes(len(chunks[10]) - 20) + chunks[10][-8:]
    with pytest.raises(InputError, match=r"damaged"):
        measured(write_ivf(tmp_path / "hurt.ivf", chunks, mode))


@pytest.mark.parametrize(("mode", "suffix"), [("L3T3_KEY", ".ivf"), ("av1", ".ivf"), ("av1", ".webm")])
def test_any_damage_is_refused_or_scored_as_it_decodes(tmp_path, mode, suffix):
    path, draw = write_stream(tmp_path, mode, suffix), random.Random(mode)
    whole, refused = path.read_bytes(), 0
    for _ in range(30):
        at = int(len(whole) * draw.random() ** 3)  # mostly in the headers
        path.write_bytes(whole[:at] + draw.randbytes(draw.randrange(4)) + whole[at + draw.randrange(1, 4) :])
        try:
            assert all(np.isfinite(group.psnr_db).all() for group in measured(path))
        except InputError:
            refused += 1
    assert refused > 15


OBUS = st.builds(Obu, st.integers(0, 15), st.binary(max_size=1), st.binary(max_size=300))


@given(st.lists(OBUS, max_size=4))
@settings(max_examples=50)
def test_units_are_read_as_they_were_written(obus):
    assert read_obus(b"".join(map(bytes, obus))) == obus


@given(st.lists(st.binary(min_size=1, max_size=300), min_size=2, max_size=8))
@settings(max_examples=50)
def test_a_superframe_unpacks_as_it_was_packed(frames):
    assert unpack_frames(pack_frames(frames)) == frames


@given(st.sampled_from([b"", b"\x83\x49\x83\x42", b"\x87", b"\x84", b"\x0a\x10"]), st.binary(max_size=80))
def test_noise_raises_nothing_but_a_decode_error(start, noise):
    data = start + noise
    for name in codec_names():
        with suppress(DecodeError):
            assert all(isinstance(frame, bytes) for frame in codec_named(name).split(data))
    with suppress(DecodeError):
        assert read_header(data, [SIZE] * BUFFERS).end_at <= 8 * len(data)
    with suppress(DecodeError):
        assert len(without_upper_layers(data, 1)) <= len(data)


def test_a_sequence_header_keeps_its_bytes_if_it_keeps_its_layers():
    (header,) = (obu.payload for obu in read_obus(chunks_of("av1")[0]) if obu.kind == SEQUENCE_HEADER)
    assert without_upper_layers(header, 3) == header
    assert len(without_upper_layers(header, 1)) < len(without_upper_layers(header, 2)) < len(header)
