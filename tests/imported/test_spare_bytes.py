"""Every byte of another encoder's stream belongs to a decoded frame, or is counted."""

import re

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.codec.obu import Obu
from layercast.codec.vp9_rewriting import pack_frames, unpack_frames
from sources.encoding.imported.reading import read_groups
from sources.video.reading.vp9_frames import FrameFinder, Indexer
from tests.driving import command, scenario
from tests.imported.libvpx_svc import encode_svc
from tests.imported.streams import GROUP, chunks_of, decoded_by_its_library, film, write_ivf, write_y4m
from tests.imported.test_sending import simulated
from tests.video.films import pictures, read


def without_index(chunks):
    """As pion and Janus record them."""
    return [b"".join(unpack_frames(chunk)) for chunk in chunks]


def remuxed(path, suffix):
    with av.open(path) as source, av.open(path.with_suffix(suffix), "w") as target:
        track = target.add_stream_from_template(source.streams.video[0], opaque=True)
        for packet in list(source.demux())[:-1]:
            packet.stream = track
            target.mux(packet)
    return path.with_suffix(suffix)


@pytest.mark.parametrize(("mode", "suffix"), [("L3T1", ".ivf"), ("L3T3_KEY", ".webm"), ("quality", ".mp4")])
def test_layers_without_an_index_are_all_found(tmp_path, mode, suffix):
    path = write_ivf(tmp_path / "a.ivf", without_index(chunks_of(mode)))
    path = path if suffix == ".ivf" else remuxed(path, suffix)
    assert list(read_groups(path)) == list(read_groups(write_ivf(tmp_path / "b.ivf", chunks_of(mode))))
    clip = read(path)
    assert np.array_equal(pictures(clip), decoded_by_its_library(mode, 3))
    assert "top layer" in clip.notes[0]


def test_a_layer_that_cannot_be_found_is_damage(tmp_path):
    chunks = without_index(chunks_of("L3T1"))
    *lower, top = unpack_frames(chunks_of("L3T1")[-1])
    path = write_ivf(tmp_path / "a.ivf", [*chunks[:-1], b"".join([*lower, b"\1", top[1:]])])
    assert "is damaged" in read(path).notes[-1]


def test_layers_that_join_a_call_later_are_found():
    chunks = [*encode_svc(film(GROUP), "L1T1", key_every=GROUP), *chunks_of("L3T1")]
    assert list(map(Indexer().indexed, without_index(chunks))) == [
        pack_frames(unpack_frames(c)) for c in chunks
    ]


def test_a_stream_without_an_index_runs_and_extracts_as_one_with_it(tmp_path, capsys):
    given = "--reference", write_y4m(tmp_path / "film.y4m", film()), "--scenario", scenario(tmp_path)
    results = []
    for name, chunks in [("a", chunks_of("L3T1")), ("b", without_index(chunks_of("L3T1")))]:
        path, out = write_ivf(tmp_path / f"{name}.ivf", chunks), tmp_path / f"{name}-2.ivf"
        run = simulated(tmp_path / name, path, *given)
        assert command("extract", path, "--layers", 2, "--out", out) == 0
        results.append((run.tables(), run.summary["warnings"], out.read_bytes()))
    assert results[0] == results[1]
    assert command("inspect", path) == 0
    assert re.findall(r"Layer \d: (\S+),", capsys.readouterr().out) == ["32×24", "64×48", "128×96"]


@settings(max_examples=25)
@given(st.binary(min_size=6, max_size=60).filter(lambda junk: junk.lstrip(b"\0")[:1] < b"\x80"))
def test_junk_after_a_frame_is_counted_and_costs_no_later_frame(junk):
    finder = FrameFinder()
    for frame in (frame for chunk in chunks_of("L3T1")[:2] for frame in unpack_frames(chunk)):
        assert finder.spare_bytes(frame + junk) == pytest.approx(len(junk), abs=2)


@pytest.mark.parametrize(
    ("mode", "junk"),
    [("L3T1", b"junk" * 25), ("av1", bytes(Obu(15, b"", bytes(98))))],
    ids=["junk", "padding"],
)
def test_a_run_warns_of_bytes_that_no_frame_accounts_for(tmp_path, mode, junk):
    chunks = chunks_of(mode) if mode == "av1" else without_index(chunks_of(mode))
    path = write_ivf(tmp_path / "a.ivf", [*chunks[:GROUP], *(chunk + junk for chunk in chunks[GROUP:])], mode)
    given = "--reference", write_y4m(tmp_path / "film.y4m", film()), "--scenario", scenario(tmp_path)
    [warning] = simulated(tmp_path / "run", path, *given).summary["warnings"]
    assert warning.startswith("1,2") and "from the group at frame 8 on, belong to no decoded frame" in warning
