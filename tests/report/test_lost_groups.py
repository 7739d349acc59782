import os
import threading
from dataclasses import replace

import pytest

from sources.groups.pipeline import Pipeline
from testbed.cli import main
from tests.driving import GROUP, Results, scenario


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_feed_whose_last_group_was_lost_is_scored_against_its_own_pictures(tmp_path, film, monkeypatch):
    step = Pipeline.step

    def lose_the_second(*arguments):
        return (replace(each, group=None) if each.cut.span.group else each for each in step(*arguments))

    monkeypatch.setattr(Pipeline, "step", lose_the_second)
    pipe, results = tmp_path / "pipe", Results(tmp_path / "run")
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=[film.read_bytes()], daemon=True).start()
    flags = ["--scenario", scenario(tmp_path), "--simulate", "--record", "--metrics", "ssim"]
    assert main(["run", *map(str, [pipe, *flags, "--out", results.path])]) == 0
    assert results.summary["lost_source_frames"] == GROUP
    assert len(results.rows("metrics.csv")) == 6 * 2 * GROUP
