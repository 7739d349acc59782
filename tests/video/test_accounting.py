"""Every pixel and picture of a video is used, or counted."""

import re
import struct
from fractions import Fraction
from itertools import accumulate, groupby

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercast.codec import ivf
from layercast.codec.picture import luma, to_frame
from layercast.errors import InputError
from sources.encoding.av1.svt import encode_pass
from sources.video.clip import open_clip
from sources.video.converted import warnings_in
from sources.video.converting.timing import Metronome, Rate
from sources.video.numbered import Numbering, open_numbered
from sources.video.raw.layout import UNTOLD
from sources.video.reading.cropping import Crop
from sources.video.reading.ending import Ending
from testbed.cli import main
from testbed.inspection.video import describe_video
from tests.driving import Results, scenario
from tests.video.films import (
    LOSSLESS_H264,
    assert_corners,
    encoded,
    noise,
    numbered,
    numbers,
    pictures,
    quadrants,
    read,
    restamped,
    rgb,
    write_film,
)
from tests.video.test_geometry import display_matrix

STEADY_MS = [50_000 + 40 * number for number in range(75)]


def inspected(path):
    return "\n".join(describe_video(str(path), 360, UNTOLD))


def with_a_hole(path, hole_ms=20_000):
    times_ms = [40 * number + hole_ms * (number >= 50) for number in range(75)]
    return write_film(path, numbered(75), times_ms=times_ms, **LOSSLESS_H264)


def box(kind, *parts):
    return struct.pack(">I4s", 8 + sum(map(len, parts)), kind) + b"".join(parts)


@given(
    st.lists(st.tuples(st.none() | st.floats(-0.5, 1) | st.just(0.04), st.floats(0, 0.2)), max_size=30),
    st.builds(Rate, st.sampled_from([Fraction(10), Fraction(25), Fraction(130)]), st.booleans()),
    st.booleans(),
)
def test_the_counts_add_up_to_the_pictures_and_to_the_frames(steps, rate, live):
    times_s = accumulate(gap_s or 0 for gap_s, _ in steps)
    timed = [(n, None if steps[n][0] is None else time_s, steps[n][1]) for n, time_s in enumerate(times_s)]
    played, rehearsed = Metronome(rate, 0.9, live=live), Metronome(rate, 0.9, live=live)
    shown, tally = list(played.beats(timed)), played.tally
    assert shown == sorted(shown)
    assert (tally.used, tally.used + tally.left_out) == (len(set(shown)), len(timed))
    assert tally.used + tally.repeats == len(shown)
    assert list(rehearsed.beats(timed, only_counts=True)) and rehearsed.tally == tally if timed else not shown


@given(st.integers(0, 29), st.floats(2, 1e6), st.sampled_from([-1, 1]))
def test_one_stray_stamp_anywhere_is_no_hole(stray, off_s, sign):
    metronome = Metronome(Rate(Fraction(25), constant=True), float("inf"))
    timed = [(n, n / 25 + sign * off_s * (n == stray), 0.04) for n in range(30)]
    assert list(metronome.beats(timed)) == list(range(30))
    assert metronome.tally.stray_stamps == 1


@pytest.mark.parametrize("stray", [{30: 37_651_200}, {30: 100}, {0: 0}, {0: 9_000_000}, {74: 9_000_000}])
def test_a_file_with_a_stray_stamp_plays_each_frame_once(tmp_path, stray):
    path = restamped(write_film(tmp_path / "a.mkv", numbered(75), times_ms=STEADY_MS), stray)
    fresh, clip = open_clip(str(path), height=360), read(path)
    assert (clip.fps, numbers(clip), fresh.expected_frames) == (25, list(range(75)), 75)
    assert np.array_equal(fresh.seek(40, 5), pictures(clip)[40:45])
    assert "stray time stamps ignored: 1" in clip.notes[0]
    assert "plays 75 frames (3.00 s)" in inspected(path)


def test_stamps_that_stand_still_are_no_reason_to_leave_pictures_out(tmp_path):
    with av.open(write_film(tmp_path / "a.webm", numbered(20), codec="libvpx")) as film:
        chunks = [ivf.join_chunks([bytes(packet)], 0) for packet in film.demux() if packet.size]
    (path := tmp_path / "a.ivf").write_bytes(
        ivf.file_header(64, 48, Fraction(1000), 0, b"VP80") + b"".join(chunks)
    )
    clip = read(path)
    assert numbers(clip) == list(range(20)) and "25 fps is assumed" in warnings_in(clip.notes)[0]
    assert read(path, fps=10).fps == 10


def test_a_jump_of_the_clock_is_a_warning_with_the_share_of_repeats(tmp_path):
    assert "Warning: 500 of the video's 575 frames (87%) are repeats" in inspected(
        with_a_hole(tmp_path / "a.mp4")
    )


def test_a_run_says_and_stores_the_share_of_the_frames_that_it_played(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("testbed.report.page.write_report", lambda *_, **__: None)
    video, cell = with_a_hole(tmp_path / "a.mp4"), scenario(tmp_path, seconds=2.4)
    assert main(["run", str(video), "--scenario", str(cell), "--simulate", "--out", str(tmp_path / "r")]) == 0
    [warning] = Results(tmp_path / "r").summary["warnings"]
    assert warning.startswith("10 of the video's first 60 frames (17%) are repeats")
    assert warning in capsys.readouterr().err


def test_a_long_film_is_inspected_by_its_stamps_however_long_its_hole(tmp_path):
    text = inspected(with_a_hole(tmp_path / "a.mkv", hole_ms=4 * 10**11))
    assert "plays about 10,000,000,075 frames" in text and "10,000,000,000 of the video's" in text


def test_a_stray_stamp_among_b_frames_does_not_lengthen_a_long_film(tmp_path, monkeypatch):
    monkeypatch.setattr("testbed.inspection.video._DECODED_PIXELS", 0)
    coding = {"codec": "libx264", "options": {"x264-params": "bframes=3:b-adapt=0:scenecut=0"}}
    text = inspected(restamped(write_film(tmp_path / "a.mkv", numbered(150), **coding), {30: 9_000_000}))
    assert re.search(r"plays about 15[0-3] frames", text) and "Warning" not in text


def test_pauses_that_a_file_means_are_kept_and_counted(tmp_path):
    times_ms = [0, *range(2000, 5000, 100)]
    gif = read(write_film(tmp_path / "a.gif", numbered(31), codec="gif", pix_fmt="gray", times_ms=times_ms))
    assert warnings_in(gif.notes)[0].startswith(f"19 of the video's {gif.frames} frames")
    slides = read(write_film(tmp_path / "b.mkv", numbered(5), fps=Fraction(1, 3)))
    assert (slides.frames, slides.notes) == (5, ())
    faster = open_clip(str(tmp_path / "b.mkv"), height=360, fps=Fraction(1))
    assert "(67%) are repeats" in warnings_in(faster.notes)[0]


@pytest.mark.parametrize("second_from_ms", [0, 900_000])
def test_inspect_gives_the_length_of_joined_broadcasts(tmp_path, second_from_ms, monkeypatch):
    parts = [
        write_film(
            tmp_path / "a.ts", numbered(50), times_ms=range(ms, ms + 2000, 40), **LOSSLESS_H264
        ).read_bytes()
        for ms in (0, second_from_ms)
    ]
    (path := tmp_path / "both.ts").write_bytes(b"".join(parts))
    assert numbers(read(path)) == [*range(50)] * 2
    assert "Length: 4.00 s" in inspected(path) and "plays 100 frames" in inspected(path)
    monkeypatch.setattr("testbed.inspection.video._DECODED_PIXELS", 0)
    assert "plays about 100 frames" in inspected(path)


def write_tiled_avif(path):
    """A grid of two tiles side by side: item 1, made of items 2 and 3."""
    (tile,), full = encode_pass([np.zeros((96, 64), np.uint8)], crf=30, preset=10), bytes(4)
    grid = struct.pack(">4B2H", 0, 0, 0, 1, 128, 64)
    kinds = [b"grid", b"av01", b"av01"]

    def head(data_at):
        places = [(data_at, len(grid)), *[(data_at + len(grid), len(tile))] * 2]
        extents = (struct.pack(">3H2I", item, 0, 1, *place) for item, place in enumerate(places, 1))
        items = (
            box(b"infe", b"\2\0\0\0", struct.pack(">2H4sx", n, 0, kind)) for n, kind in enumerate(kinds, 1)
        )
        sizes = (box(b"ispe", full, struct.pack(">2I", width, 64)) for width in (128, 64))
        links = (struct.pack(">H2B", item, 1, size) for item, size in [(1, 1), (2, 2), (3, 2)])
        return box(b"ftyp", b"avif", full, b"mif1avif") + box(
            b"meta",
            full,
            box(b"hdlr", full, full, b"pict", bytes(13)),
            box(b"pitm", full, b"\0\1"),
            box(b"iloc", full, b"\x44\0\0\3", *extents),
            box(b"iinf", full, b"\0\3", *items),
            box(b"iref", full, box(b"dimg", struct.pack(">4H", 1, 2, 2, 3))),
            box(b"iprp", box(b"ipco", *sizes), box(b"ipma", full, b"\0\0\0\3", *links)),
        )

    path.write_bytes(head(len(head(0)) + 8) + box(b"mdat", grid, tile))
    return path


def test_one_tile_is_not_taken_for_the_picture(tmp_path):
    with pytest.raises(InputError, match="made of tiles"):
        read(write_tiled_avif(tmp_path / "a.avif"))


def test_each_image_is_turned_by_its_own_tag(tmp_path):
    upright = quadrants().to_ndarray()
    for number, (tag, turns) in enumerate([(6, 1), (1, 0), (3, 2), (None, 0)]):
        stored = av.VideoFrame.from_ndarray(np.rot90(upright, turns).copy(), format="rgb24")
        jpeg = encoded(stored, "mjpeg", "yuvj420p")
        exif = b"Exif\0\0MM\0*" + struct.pack(">IH2HI2HI", 8, 1, 0x112, 3, 1, tag or 1, 0, 0)
        segment = struct.pack(">2H", 0xFFE1, len(exif) + 2) + exif if tag else b""
        (tmp_path / f"IMG_{number}.jpg").write_bytes(jpeg[:2] + segment + jpeg[2:])
    as_reference = open_numbered(str(tmp_path), Numbering(64, 48, Fraction(25), 0), UNTOLD)
    shown = [*pictures(read(tmp_path)), *as_reference.pictures()]
    assert [luma(picture).shape for picture in shown] == [(48, 64)] * 8
    for picture in shown:
        assert_corners(rgb(picture))


def with_aperture(path, crop):
    """Puts a `clap` box into the sample entry of a 64×48 film whose index is at its end."""
    sizes = 64 - crop.left - crop.right, 1, 48 - crop.top - crop.bottom, 1
    clap = box(b"clap", struct.pack(">8i", *sizes, crop.left - crop.right, 2, crop.top - crop.bottom, 2))
    data = bytearray(path.read_bytes())
    for kind in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1"):
        at = data.rindex(kind) - 4
        data[at : at + 4] = ((size := int.from_bytes(data[at : at + 4])) + len(clap)).to_bytes(4)
    path.write_bytes(data[: at + size] + clap + data[at + size :])
    return path


@pytest.mark.parametrize("suffix", [".mov", ".mkv"])
@pytest.mark.parametrize("turns", [0, 1])
def test_a_crop_is_made_before_the_turn(tmp_path, suffix, turns):
    source, matrix = noise(2), display_matrix(0, -1, 1, 0) if turns else None
    path = write_film(tmp_path / "a.mov", map(to_frame, source), matrix=matrix, **LOSSLESS_H264)
    path = with_aperture(path, Crop(2, 6, 4, 12))
    if suffix == ".mkv":  # FFmpeg writes the same margins as PixelCrop
        with av.open(path) as film, av.open(path := path.with_suffix(suffix), "w") as copy:
            track = copy.add_stream_from_template(film.streams.video[0], opaque=True)
            for packet in list(film.demux())[:-1]:
                packet.stream = track
                copy.mux(packet)
    clip, wanted = read(path), [np.rot90(luma(picture)[4:-12, 2:-6], turns) for picture in source]
    assert np.array_equal(list(map(luma, pictures(clip))), wanted)
    assert "64x48 cropped to 56x32" in clip.notes[0]
    as_reference = open_numbered(str(path), Numbering(clip.width, clip.height, clip.fps, 0), UNTOLD)
    assert np.array_equal(list(as_reference.pictures()), pictures(clip))


def test_a_stream_whose_source_was_read_otherwise_is_not_scored_by_its_old_gains(
    tmp_path, monkeypatch, capsys
):
    path = write_film(tmp_path / "a.mov", [quadrants()] * 2, **LOSSLESS_H264)
    path, stream = with_aperture(path, Crop(16, 0, 12, 0)), str(tmp_path / "a.ivf")
    cell = ["--scenario", str(scenario(tmp_path, video={"height": 36, "layers": [{"kbps": 50}]}))]
    with monkeypatch.context() as earlier:
        earlier.setattr("sources.video.converting.conversion.crop_of", lambda film: Crop())
        assert main(["encode", str(path), *cell, "--out", stream]) == 0
    assert main(["run", stream, *cell, "--simulate", "--out", str(tmp_path / "run")]) == 2
    assert "an earlier release read it otherwise" in capsys.readouterr().err


@pytest.mark.parametrize("read_bytes", [1, 7, 4096])
def test_a_matroska_stream_is_torn_exactly_where_it_ends_inside_a_block(tmp_path, read_bytes):
    data = write_film(tmp_path / "a.mkv", numbered(3, 16, 16), **LOSSLESS_H264).read_bytes()
    with av.open(tmp_path / "a.mkv") as film:
        blocks = [range(each.pos, each.pos + 4 + each.size) for each in film.demux() if each.size]
    ending, torn_at = Ending(), []
    for start in range(0, len(data), read_bytes):
        ending.see(start, data[start : start + read_bytes])
        torn_at.append(ending.is_torn("matroska,webm", 0))
        if any(ending.seen_bytes in block for block in blocks):
            assert torn_at[-1]
        elif ending.seen_bytes in [block.stop for block in blocks]:
            assert not torn_at[-1]
    assert not torn_at[-1] and (read_bytes > 1 or sum(torn for torn, _ in groupby(torn_at)) == 3)
