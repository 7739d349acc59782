import os
import threading

import pytest

from streamer.encoding.pool import EncoderPool
from testbed.cli import main
from tests.driving import GROUP, Results, scenario


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_feed_whose_last_group_was_lost_is_scored_against_its_own_pictures(tmp_path, film, monkeypatch):
    answers, submit_if = iter([True, False]), EncoderPool.submit_if

    def lose_the_second(pool, job, _):
        answer = next(answers)
        return submit_if(pool, job, lambda: answer)

    monkeypatch.setattr(EncoderPool, "submit_if", lose_the_second)
    pipe, results = tmp_path / "pipe", Results(tmp_path / "run")
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=[film.read_bytes()], daemon=True).start()
    flags = ["--scenario", scenario(tmp_path), "--simulate", "--record", "--metrics", "ssim"]
    assert main(["run", *map(str, [pipe, *flags, "--out", results.path])]) == 0
    assert results.summary["lost_source_frames"] == GROUP
    assert len(results.rows("metrics.csv")) == 6 * 2 * GROUP
