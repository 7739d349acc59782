import os
import signal
import sys
from fractions import Fraction

import pytest
from hypothesis import HealthCheck, settings

from layercast.files.y4m import Y4mWriter
from layercast.loading import loading
from sources.video.clip import open_clip
from tests import driving, plotless

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of some hundred processes compiles us afresh
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers too, as the command has it
for kind in (signal.SIGINT, signal.SIGHUP):  # under nohup or &, our processes would ignore them too
    if signal.getsignal(kind) == signal.SIG_IGN:
        signal.signal(kind, lambda *_: None)

# These start first, so that no worker is left with a long file at the end.
SLOWEST = (
    *("live/test_failures", "live/test_live_sources", "project/test_docs", "dashboard/test_page", "hosts/"),
    *("runs/test_bunny", "live/", "ladder/test_adaptive_runs", "dashboard/", "ladder/"),
    *("comparison/", "imported/", "runs/", "python/", "video/"),
)
# Any other test's runs get reports without plots, which cost more than a run, unless it asks for `plots`.
PLOTTED = ("tests/report/", "tests/comparison/test_pages.py")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    with loading():
        return (yield)


def pytest_collection_modifyitems(items):
    def place(item):
        return next((n for n, name in enumerate(SLOWEST) if f"tests/{name}" in item.nodeid), len(SLOWEST))

    items.sort(key=place)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    """A file stays on one worker, for its fixtures. The manual's pages share nothing."""
    from xdist.scheduler import LoadFileScheduling

    class ByFileOrPage(LoadFileScheduling):
        def _split_scope(self, nodeid):
            return nodeid if "::test_the_examples_run[" in nodeid else super()._split_scope(nodeid)

    return ByFileOrPage(config, log) if config.getvalue("dist") == "loadfile" else None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Not a fixture, as it must also hold while a module's fixtures make their runs."""
    with pytest.MonkeyPatch.context() as patch:
        if not item.nodeid.startswith(PLOTTED) and "plots" not in item.fixturenames:
            patch.setattr(driving, "COMMAND", [sys.executable, "-P", plotless.__file__])
            for page, drawers in plotless.DRAWERS.items():
                for name, drawer in drawers.items():
                    patch.setattr(f"{page}.{name}", drawer)
        return (yield)


@pytest.fixture(scope="session")
def plots():
    """Whatever asks for this gets whole reports; see PLOTTED."""


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Tests share encodes with each other, never with the user."""
    own = tmp_path_factory.getbasetemp()
    os.environ["LAYERCAST_CACHE"] = str(
        (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "cache"
    )


@pytest.fixture(scope="session")
def film(tmp_path_factory, private_cache):
    """Two seconds of real video, small and at 10 fps, so that a busy computer still meets its deadlines."""
    return _cut(tmp_path_factory.mktemp("film") / "film.y4m", "sample:carphone", 96, fps=10, frames=20)


@pytest.fixture(scope="session")
def quick_film(tmp_path_factory, private_cache):
    """Another: smaller, faster and shorter."""
    return _cut(tmp_path_factory.mktemp("quick") / "quick.y4m", "sample:bikes", 64, fps=12, frames=18)


def _cut(path, source, height, fps, frames):
    clip = open_clip(source, height=height)
    writer = Y4mWriter(path, clip.width, clip.height, Fraction(fps))
    for number in range(frames):
        writer.write(clip.picture(3 * number))
    writer.close()
    return path
