"""Needs no Docker engine: the services' commands run from an installed wheel, each on a host of its own."""

import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import venv
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from tests.driving import GROUP, Results, Started, run, scenario, until

ROOT = Path(__file__).parents[2]
FETCH = "import sys, urllib.request as r; o = r.build_opener(r.ProxyHandler({}), r.HTTPCookieProcessor()); "
FETCH += "print(o.open(sys.argv[1]).read().decode())"


def services(**variables):
    """As Compose itself reads the file."""
    if not shutil.which("docker-compose"):
        pytest.skip("docker-compose is not installed")
    config = subprocess.run(
        ["docker-compose", "config"],
        cwd=ROOT,
        env={**os.environ, **variables},
        check=True,
        capture_output=True,
    )
    return yaml.safe_load(config.stdout)["services"]


def test_only_the_dashboard_is_published_on_loopback_and_nothing_runs_as_root():
    found = services()
    published = {name: service["ports"] for name, service in found.items() if "ports" in service}
    assert list(published) == ["dashboard"] and "127.0.0.1" in str(published["dashboard"])
    assert {name for name, service in found.items() if "healthcheck" not in service} == {"keys"}
    assert {service["user"] for service in found.values()} == {"1000:1000"}


def test_only_the_dashboard_is_told_of_the_video_which_may_hold_a_password():
    found = services(VIDEO="rtsp://me:secret@127.0.0.1/cam")
    assert [name for name, service in found.items() if "secret" in str(service)] == ["dashboard"]
    assert {name for name, service in found.items() if "/inputs" in str(service)} == {
        "dashboard",
        "scheduler",
    }


def test_the_image_is_never_taken_from_a_registry():
    policies = {name: service["pull_policy"] for name, service in services().items()}
    assert policies.pop("keys") == "build" and set(policies.values()) == {"never"}


def install_wheel(folder):
    """Into a new environment that borrows this one's libraries, but cannot see the checkout."""
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    venv.create(folder / "env", symlinks=True)
    install = [sys.executable, "-m", "pip", "--python", folder / "env/bin/python", "install", "--no-index"]
    subprocess.run([*install, "--no-deps", *folder.glob("*.whl")], check=True, capture_output=True)
    (site,) = (folder / "env/lib").glob("*/site-packages")
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    return folder / "env/bin/layercast"


class Container:
    def __init__(self, name, service, lab, folder):
        self.host = lab.add(name)
        self._service = service
        self._mounts = {"/keys": folder / "keys", "/inputs": folder / "inputs", "/scratch": folder / name}
        self.home = folder / name / "data"
        for path in (*self._mounts.values(), self.home):
            path.mkdir(exist_ok=True)

    def start(self, entry_point):
        env = {name: self._outside(value) for name, value in self._service.get("environment", {}).items()}
        words = map(self._outside, self._service["command"])
        return Started(*words, command=[*self.host, entry_point], env=env, cwd=self.home)

    def is_healthy(self):
        return subprocess.call(["sh", "-c", self._outside(self._service["healthcheck"]["test"][1])]) == 0

    def _outside(self, text):
        return re.sub(r"(?<!\S)(/keys|/inputs|/scratch)\b", lambda mount: str(self._mounts[mount[1]]), text)


def test_the_services_stream_together(lab, tmp_path, film):
    found = services(VIDEO="/inputs/film.y4m", SCENARIO="/inputs/cell.toml")
    found["receiver2"] = found["receiver"]  # as with --scale receiver=2
    entry_point = install_wheel(tmp_path / "image")
    containers = {name: Container(name, service, lab, tmp_path) for name, service in found.items()}
    shutil.copy(film, tmp_path / "inputs")
    cell = scenario(tmp_path / "inputs")
    with containers.pop("keys").start(entry_point) as keys:
        assert keys.finish() == 0
    assert not any(container.is_healthy() for container in containers.values())

    with ExitStack() as stack:
        order = sorted(containers, key=lambda name: name == "dashboard")  # the others must wait for it
        started = {name: stack.enter_context(containers[name].start(entry_point)) for name in order}
        dashboard, home = started["dashboard"], containers["dashboard"].home
        dashboard.wait_for("dashboard: http")
        (folder,) = (home / "runs").iterdir()
        results = Results(folder)
        dashboard.reach(results, 3 * GROUP)
        until(lambda: all(container.is_healthy() for container in containers.values()), "health")
        url = re.search(r"http://\S+", dashboard.output)[0]
        fetch = [*containers["dashboard"].host, sys.executable, "-c", FETCH, url]
        assert "<html" in subprocess.check_output(fetch, text=True)
        without_token = [*fetch[:-1], url.rsplit("/", 2)[0]]
        assert "403" in subprocess.run(without_token, capture_output=True, text=True).stderr
        assert "share 2 of 2" in started["receiver"].output + started["receiver2"].output
        dashboard.process.send_signal(signal.SIGTERM)
        assert [service.finish() for service in started.values()] == [0] * 6

    assert (folder / "report.html").exists() and results.summary["frozen_share"] == 0
    simulated = run(tmp_path / "simulated", film, "--scenario", cell, "--simulate")
    assert results.by_user("psnr_y_db", str)[1][:GROUP] == simulated.by_user("psnr_y_db", str)[1][:GROUP]
