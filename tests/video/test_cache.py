import inspect
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from layercast.errors import InputError, RunError
from layercast.files.cache import cache_folder, cache_key, read_entry, write_entry


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("LAYERCAST_CACHE", str(tmp_path))


def cached_bytes(key, make):
    if (data := read_entry(key)) is None:
        write_entry(key, data := make())
    return data


def stored(name):
    return cached_bytes(cache_key(name), lambda: b"missed")


def another_process(code):
    code = f"{inspect.getsource(cached_bytes)}\n{code}"
    return subprocess.Popen(
        [
            sys.executable,
            "-P",
            "-c",
            f"from layercast.files.cache import *\n{code}",
        ]
    )


def test_keys_tell_parts_apart():
    assert len({cache_key("ab", "c"), cache_key("a", "bc"), cache_key(1), cache_key("1")}) == 4


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-1], lambda data: data[:-1] + b"?"])
def test_an_entry_is_kept_until_it_is_damaged(damage):
    assert cached_bytes(cache_key("a"), lambda: b"kept") == stored("a") == b"kept"
    [entry] = cache_folder().iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert stored("a") == b"missed"


def test_the_least_recently_used_go_first_but_nothing_in_use_or_foreign(monkeypatch):
    assert another_process("for n in range(4): cached_bytes(cache_key(n), lambda: bytes(1000))").wait() == 0
    for number, last_used in enumerate([40, 10, 30, 20]):
        os.utime(cache_folder() / f"{cache_key(number)}.entry", (last_used, last_used))
    for name in ("thesis.tex", "abandoned.draft"):
        (cache_folder() / name).touch()
        os.utime(cache_folder() / name, (1, 1))
    monkeypatch.setenv("LAYERCAST_CACHE_GB", "0.0000035")
    cached_bytes(cache_key("mine"), lambda: bytes(1000))
    assert {path.stem for path in cache_folder().iterdir()} == {"thesis", *map(cache_key, (0, 2, "mine"))}
    cached_bytes(cache_key("large"), lambda: bytes(9000))
    assert {path.stem for path in cache_folder().iterdir()} == {"thesis", *map(cache_key, ("large", "mine"))}


def test_threads_and_processes_share_a_cache_that_keeps_being_trimmed(monkeypatch):
    monkeypatch.setenv("LAYERCAST_CACHE_GB", "0.00002")
    code = "for n in range(200): assert cached_bytes(cache_key('n', n), lambda: bytes(n * 9)) == bytes(n * 9)"
    others = [another_process(code) for _ in range(2)]
    numbers = [number for number in range(199, 0, -1) for _ in range(3)]
    with ThreadPoolExecutor(3) as pool:
        results = pool.map(lambda n: cached_bytes(cache_key("n", n), lambda: bytes(n * 9)), numbers)
        assert list(results) == [bytes(n * 9) for n in numbers]
    assert [other.wait() for other in others] == [0, 0]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_full_disk_is_named_and_leaves_nothing_behind(capfd):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))\n"
    assert another_process(limit + "cached_bytes('a', lambda: bytes(99_000))").wait() == 1
    assert "RunError: cannot write to the cache" in capfd.readouterr().err
    assert not list(cache_folder().iterdir())


def test_unusable_settings_are_named(tmp_path, monkeypatch):
    monkeypatch.setenv("LAYERCAST_CACHE_GB", "ten")
    with pytest.raises(InputError, match=r"LAYERCAST_CACHE_GB.*'ten'"):
        stored("a")
    (tmp_path / "file").touch()
    monkeypatch.setenv("LAYERCAST_CACHE", str(tmp_path / "file"))
    with pytest.raises(RunError, match="LAYERCAST_CACHE"):
        stored("b")
