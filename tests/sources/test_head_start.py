from hypothesis import given
from hypothesis import strategies as st

from sources import start
from sources.encoding import job
from sources.encoding.pool import EncoderPool
from sources.start import encoding_speed, groups_needed
from testbed import preparation
from testbed.scenarios.file import load_scenario, with_value
from tests.driving import GROUP, scenario


@given(st.integers(1, 10_000), st.floats(0, 3))
def test_after_its_head_start_an_encoder_is_never_overtaken(groups, speed):
    needed = groups_needed(groups, speed)
    assert needed + speed * groups >= groups and needed <= groups
    assert needed == 0 or speed < 1


def test_a_crowd_leaves_the_encoder_less():
    cells = (
        {"video": {"layers": "adaptive"}, "users": [{"count": users, "mcs": 1}]} for users in (14, 100_000)
    )
    few, crowd = (encoding_speed(preparation.prepare(load_scenario(cell)), 0.9, 2) for cell in cells)
    assert few > 1 > crowd


def test_a_computer_with_nothing_to_spare_encodes_all_first_and_says_why(tmp_path, film, monkeypatch):
    monkeypatch.setenv("LAYERCAST_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(start, "usable_cores", lambda: 0)
    cell = load_scenario(str(scenario(tmp_path, video={"group_frames": GROUP // 5})))
    setup, said, shown = preparation.prepare(with_value(cell, "video.source", str(film))), [], []
    with (
        EncoderPool() as pool,
        start.started(
            setup, pool, live=True, say=said.append, progress=lambda *step: shown.append(step)
        ) as source,
    ):
        monkeypatch.delitem(job.ENCODERS, "vp9")  # so the rest must come from the cache
        assert [prepared.group.frames for prepared in source.groups()] == [2] * 10
    assert "so 10 groups are encoded first" in said[0] and "video.height" in said[0]
    assert shown[0][::2] == ("encoding a head start", 10)
