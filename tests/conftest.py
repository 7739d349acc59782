import os
from fractions import Fraction

import pytest
from hypothesis import HealthCheck, settings

from layercast.files.y4m import Y4mWriter
from streamer.source.clip import open_clip

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of some hundred processes compiles us afresh


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Tests share encodes with each other, never with the user."""
    os.environ["LAYERCAST_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def film(tmp_path_factory, private_cache):
    """Two seconds of real video, small and at 10 fps, so that a busy computer still meets its deadlines."""
    clip = open_clip("sample:carphone", height=96)
    path = tmp_path_factory.mktemp("film") / "film.y4m"
    writer = Y4mWriter(path, clip.width, clip.height, Fraction(10))
    for number in range(20):
        writer.write(clip.picture(3 * number))
    writer.close()
    return path
