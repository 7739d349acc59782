import os
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercast.scenario.sources import is_feed, is_masked, public_name, without_secrets
from testbed.scenarios.file import load_scenario, with_value
from tests.driving import several


@pytest.mark.parametrize("source", ["-", "camera:0", "rtsp://a:b@127.0.0.1//x", "srt://127.0.0.1:9"])
def test_an_address_is_a_feed_and_never_becomes_a_path(source):
    assert is_feed(source)
    assert with_value(load_scenario("lte"), "video.source", source).video.source == source


def test_of_paths_only_a_pipe_is_a_feed(tmp_path):
    assert not any(
        map(is_feed, ["film.mp4", "sample:bunny", "C://film.mp4", "a\0", "a" * 9999, str(tmp_path)])
    )
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        assert is_feed(str(tmp_path / "pipe"))


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        ("rtsp://admin:p@ss/w?d@cam:554/live", "rtsp://***@cam:554/live"),
        ("http://token@cam/a?size=1&api_key=abc&x=2", "http://***@cam/a?size=***&api_key=***&x=***"),
        ("https://cdn/a.ts?hdnts=exp=9~hmac=abc&md5=d/e==&t=", "https://cdn/a.ts?hdnts=***&md5=***&***"),
        ("http://cdn/a?dG9rZW4=&abc", "http://cdn/a?***&***"),
        ("rtmp://host/live/abc-123", "rtmp://host/live/***"),
        ("RTMPS://me:p/w@host:443/app/a/b?x=1", "RTMPS://***@host:443/app/***?x=***"),
        ("rtmp://host/abc", "rtmp://host/***"),
        ("rtsp://cam/user=me&password=abc&channel=1", "rtsp://cam/user=***&password=***&channel=1"),
        ("udp://@239.0.0.1:1234", "udp://@239.0.0.1:1234"),
        ("/films/a:b@c.mp4", "/films/a:b@c.mp4"),
    ],
)
def test_secrets_are_masked(source, shown):
    assert public_name(source) == public_name(shown) == shown
    assert (is_masked(source), is_masked(shown)) == (False, shown != source)


@given(st.text("@/:?&=#key\n", max_size=8), st.sampled_from(["", "/a?token=Z@Z", "/a?pwd=Z/Z"]))
def test_no_part_of_any_password_is_shown(middle, tail):
    assert "Z" not in public_name(f"rtsp://Z:Z{middle}Z@cam{tail}")


@given(st.text("abc", min_size=1, max_size=4), st.text("Z/:?=;%~", max_size=6))
def test_no_value_of_a_query_and_no_stream_key_is_shown(key, value):
    address = f"rtmp://host/live/Z{key}?{key}=Z{value}&x{key}={value}Z"
    assert "Z" not in public_name(address)
    assert "Z" not in without_secrets(f"cannot read {address!r}, or {Path(address)}", ["run", address])


def test_feeds_that_differ_only_in_what_is_masked_are_not_one_feed(tmp_path):
    stored = several(tmp_path, "rtmp://127.0.0.1/live/***", "rtmp://127.0.0.1/live/***")
    assert [video.source for video in load_scenario(stored).videos] == ["rtmp://127.0.0.1/live/***"] * 2
