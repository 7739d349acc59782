import csv
import gc
import re
import shutil
import subprocess
from collections import defaultdict

import av
import pytest
from av.filter import Graph

from layercast.errors import InputError
from testbed.report.meters import check_meter
from testbed.report.page import write_report
from tests.driving import Results
from tests.report.reading import Page

USERS = (2, 3, 6)  # a long freeze; both layers; a latecomer who leaves


def scored(folder, metric):
    by_user = defaultdict(dict)
    for row in Results(folder).rows("metrics.csv"):
        by_user[int(row["user"])][int(row["frame"])] = float(row[metric])
    return by_user


def test_the_run_is_as_eventful_as_these_tests_need(eventful):
    layers = Results(eventful).by_user("layers")
    assert layers[2][10:20] == [0] * 10 and layers[2][0] > 0
    assert len(layers[6]) == 18 and {1, 2} <= set(layers[3] + layers[4] + layers[5])


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs the ffmpeg command")
@pytest.mark.parametrize("user", USERS[::2])
def test_ssim_is_ffmpegs(eventful, user):
    inputs = ["-i", f"user-{user}.y4m", "-i", "reference.y4m"]
    command = ["ffmpeg", "-v", "error", *inputs, "-lavfi", "ssim=stats_file=-", "-f", "null", "-"]
    stats = subprocess.run(command, cwd=eventful, capture_output=True, text=True, check=True).stdout
    theirs, ours = [float(y) for y in re.findall(r"Y:(\S+)", stats)], scored(eventful, "ssim")[user]
    # Its vector code rounds differently from one release to the next.
    assert list(ours.values()) == pytest.approx([theirs[frame] for frame in ours], abs=1e-4)


@pytest.mark.parametrize("user", USERS)
def test_vmaf_is_that_of_the_users_whole_video(eventful, tmp_path, user):
    graph = Graph()
    meter = graph.add("libvmaf", log_fmt="csv", log_path=str(tmp_path / "log.csv"))
    sources = [graph.add("movie", filename=str(eventful / n)) for n in (f"user-{user}.y4m", "reference.y4m")]
    for place, source in enumerate(sources):
        source.link_to(meter, 0, place)
    meter.link_to(graph.add("buffersink"))
    graph.configure()
    with pytest.raises(av.EOFError):
        while True:
            graph.pull()
    del graph, meter, sources, source
    gc.collect()
    with (tmp_path / "log.csv").open() as log:
        theirs, ours = [float(row["vmaf"]) for row in csv.DictReader(log)], scored(eventful, "vmaf")[user]
    assert ours and list(ours.values()) == pytest.approx([theirs[frame] for frame in ours], abs=1e-5)


def test_asking_for_one_metric_keeps_the_other(eventful, copy):
    (copy / "metrics.csv").write_text("user,frame,vmaf\n")
    write_report(copy, ["ssim"])
    assert (copy / "metrics.csv").read_bytes() == (eventful / "metrics.csv").read_bytes()
    means = [sum(frames.values()) / len(frames) for frames in scored(copy, "vmaf").values()]
    assert f"Worst VMAF|{min(means):.1f}" in Page(copy).text


def test_a_picture_too_small_for_vmaf_is_refused():
    with pytest.raises(InputError, match="pixels a side"):
        check_meter("vmaf", 32, 16)
