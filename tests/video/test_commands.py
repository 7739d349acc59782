"""Sources of each kind through the commands."""

import asyncio
import json
from pathlib import Path

import aiohttp
import pytest

from layercast.codec.picture import to_frame
from sources.video.clip import open_clip
from tests.driving import Results, Started, command, scenario
from tests.video.films import numbered, write_film, write_images, write_raw
from tests.video.senders import free_port, web_server

TEN_BIT = ["--raw-size", "116x96", "--raw-fps", 10, "--raw-format", "yuv420p10le"]


@pytest.fixture(autouse=True)
def in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario(tmp_path)


@pytest.fixture
def ten_bit(film):
    frames = [to_frame(picture).reformat(116, 96) for picture in open_clip(str(film), height=96).pictures()]
    return write_raw(Path("a.yuv"), frames[:4], "yuv420p10le")


def simulated(out, *arguments):
    assert command("run", "--scenario", "cell.toml", *arguments, "--simulate", "--out", out) == 0
    return Results(out)


def test_a_raw_format_is_kept_by_runs_and_streams(ten_bit, capsys):
    first = simulated("first", ten_bit, *TEN_BIT)
    assert (first.summary["frames"], first.summary["warnings"]) == (4, [])
    assert simulated("again", "--scenario", "first/scenario.toml").tables() == first.tables()
    assert command("encode", ten_bit, *TEN_BIT, "--scenario", "cell.toml", "--out", "a.ivf") == 0
    assert simulated("stored", "a.ivf").tables() == first.tables()
    assert command("inspect", ten_bit, *TEN_BIT) == 0
    assert "116×96, yuv420p10le, 4 frames" in capsys.readouterr().out


def test_a_stream_of_version_1_reads_its_raw_source_as_it_did():
    """That version took this name for I420 at 25 fps."""
    source = write_raw(Path("a_64x48p50_10b.yuv"), numbered(4), "yuv420p")
    first = simulated("first", source, "--raw-fps", 25, "--raw-format", "i420")
    header, *groups = (gains := Path("first/stream.gains.jsonl")).read_text(encoding="utf-8").splitlines()
    stream = json.loads(header)["stream"] | {"raw_fps": None}
    del stream["raw_format"]
    gains.write_text("\n".join([json.dumps({"version": 1, "stream": stream}), *groups]), encoding="utf-8")
    assert simulated("again", "first/stream.ivf").tables() == first.tables()


def test_a_wrong_depth_is_a_warning_of_the_summary_and_the_report(ten_bit):
    scenario(".", cell={"airtime": 1.0})
    [warning] = simulated("run", ten_bit, *TEN_BIT[:4]).summary["warnings"]
    assert warning.endswith("try --raw-format yuv420p10le")
    assert "try --raw-format yuv420p10le" in Path("run/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("source", ["shots", "shots/f_%04d.png"])
def test_numbered_images_run_repeat_and_are_inspected(source, capsys):
    write_images(Path("shots"), [f"f_{number:04}.png" for number in range(5)])
    first = simulated("first", source, "--raw-fps", 5)
    assert (first.summary["frames"], first.summary["fps"]) == (5, 5)
    assert simulated("stored", "first/stream.ivf").tables() == first.tables()
    assert command("inspect", source) == 0
    assert "5 images, from f_0000.png to f_0004.png" in capsys.readouterr().out


@pytest.mark.parametrize(
    "line",
    [
        "run URL",
        "run sample:carphone URL",
        "run URL URL",
        "run a.ivf --reference URL",
        "run --scenario URL",
        "compare URL",
        "compare --vary video.source=URL",
        "encode URL --out a.ivf",
        "extract URL --layers 1 --out a.ivf",
        "inspect URL",
        "report URL",
        "URL",
    ],
)
def test_no_message_shows_a_password(line, capsys):
    address = f"rtsp://me:hunter2@127.0.0.1:{free_port()}/a?token=hunter2"
    assert command(*line.replace("URL", address).split(), *["--simulate"] * line.startswith("run")) == 2
    message = capsys.readouterr().err
    assert message.count("127.0.0.1") == 1 and "hunter2" not in message


def test_an_address_in_a_scenario_is_not_opened(capsys):
    visits = []
    with web_server(visits.append) as server:
        scenario(".", video={"source": f"http://me:hunter2@{server}/a.ts"})
        for line in ("run --simulate", "compare", "encode --out a.ivf"):
            assert command(*line.split(), "--scenario", "cell.toml") == 2
    messages = capsys.readouterr().err
    assert not visits and messages.count("only if it is given as VIDEO") == 3 and "hunter2" not in messages


async def first_message(port):
    async with (
        aiohttp.ClientSession() as session,
        session.ws_connect(f"http://127.0.0.1:{port}/live") as page,
    ):
        return (await page.receive_bytes()).decode("latin-1")


def test_a_password_reaches_no_file_page_or_other_process():
    content = write_film(Path("a.ts"), numbered(600), codec="libx264", fps=10).read_bytes()
    port, results = free_port(), Results("run")
    options = ["--scenario", "cell.toml", "--receivers", 1, "--port", port, "--out", results.path]
    with (
        web_server(lambda request: request.reply(200, content)) as server,
        Started("run", f"http://me:hunter2@{server}/a.ts?token=hunter2", *options) as run,
    ):
        run.reach(results, 10)
        seen = [json.dumps([child.cmdline(), child.environ()]) for child in run.children()]
        seen.append(asyncio.run(first_message(port)))
        assert len(seen) > 4 and "a.ts" in seen[-1]
        run.process.terminate()
        assert run.finish() == 0
        seen.append(run.output)
    seen += [path.read_text("latin-1") for path in results.path.rglob("*.*")]
    assert not [text for text in seen if "hunter2" in text]
    assert not [warning for warning in results.summary["warnings"] if "cut short" in warning]
    assert command("run", "--scenario", "run/scenario.toml", "--simulate") == 2
