"""`layercast encode`, and runs from what it wrote."""

import shutil

import av
import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercast.errors import InputError
from sources.encoding.stream import StreamReader
from tests.driving import command, layercast, run, scenario


@pytest.fixture(scope="module")
def made(tmp_path_factory, film):
    folder = tmp_path_factory.mktemp("made")
    source = shutil.copy(film, folder)
    assert command("encode", source, "--scenario", scenario(folder), "--out", folder / "film.ivf") == 0
    return folder


@pytest.fixture
def moved(made, tmp_path):
    return shutil.copytree(made, tmp_path / "moved")


def read_all(path):
    stream = StreamReader(path)
    return [stream.group(*span) for span in stream.spans]


def test_ffmpeg_plays_every_frame_at_full_size(made):
    with av.open(made / "film.ivf") as container:
        frames = [(frame.height, frame.time) for frame in container.decode(video=0)]
    assert frames == [(96, pytest.approx(number / 10)) for number in range(20)]


def test_a_moved_stream_plays_as_its_source_does(moved, film):
    flags = ["--scenario", moved / "cell.toml", "--simulate"]
    assert run(moved / "a", moved / "film.ivf", *flags).tables() == run(moved / "b", film, *flags).tables()


def test_gains_saved_on_windows_read_the_same(made, moved):
    gains = moved / "film.gains.jsonl"
    gains.write_bytes(b"\xef\xbb\xbf" + gains.read_bytes().replace(b"\n", b"\r\n\r\n"))
    assert read_all(moved / "film.ivf") == read_all(made / "film.ivf")


@pytest.mark.parametrize(
    ("name", "harm", "cause"),
    [
        ("film.ivf", lambda data: data[:-5], "is cut short"),
        ("film.ivf", lambda data: data[:-5] + b"12345", "is not what film.gains.jsonl line 3 describes"),
        ("film.gains.jsonl", lambda data: data[:-9], "line 3 is damaged"),
        ("film.gains.jsonl", lambda data: data.replace(b'"version":3', b'"version":9'), "version 9"),
        ("film.y4m", lambda data: data[:-1] + b"\x01", "has changed since"),
    ],
)
def test_damage_is_named(moved, name, harm, cause, capsys):
    (moved / name).write_bytes(harm((moved / name).read_bytes()))
    flags = ["--scenario", moved / "cell.toml", "--simulate", "--out", moved / "run"]
    assert command("run", moved / "film.ivf", *flags) == 2 and cause in capsys.readouterr().err


@given(place=st.floats(0, 1), noise=st.text('0123456789-,:[]{}"e/\n', max_size=3))
def test_any_damage_to_the_gains_is_refused_or_leaves_the_frames_whole(made, place, noise):
    text = (made / "film.gains.jsonl").read_text()
    at = round(place * len(text))
    shutil.copy(made / "film.ivf", made / "hurt.ivf")
    (made / "hurt.gains.jsonl").write_text(text[:at] + noise + text[at + 1 :])
    try:
        groups = read_all(made / "hurt.ivf")
    except InputError as error:
        assert "hurt." in str(error)
    else:
        assert all(group.data in [own.data for own in read_all(made / "film.ivf")] for group in groups)


def test_encode_overwrites_nothing_unasked(moved):
    before = (moved / "film.ivf").read_bytes()
    assert "--overwrite" in layercast("encode", "--out", moved / "film.ivf", code=2).stderr
    assert (moved / "film.ivf").read_bytes() == before
