import pytest

from layercast.scenario.types import Cell, Scenario, UserGroup
from testbed.scenarios.loading import load_world


@pytest.fixture
def write(tmp_path):
    def write(content, name="cell.toml"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def replay(write):
    """The log that this text or file gives, and all that is said about it."""

    def replay(content, profile="lte", **options):
        path = write(content, "log.csv") if isinstance(content, str | bytes) else content
        group = UserGroup(trace=str(path), **options)
        world = load_world(Scenario(cell=Cell(profile=profile), users=(group,)))
        return world.log_of(group), "\n".join(world.notes)

    return replay


@pytest.fixture
def traced(write):
    """The world whose users follow this text, saved under this name."""

    def traced(content, name="log.csv", profile="lte", **keys):
        group = UserGroup(trace=str(write(content, name)), **keys)
        return load_world(Scenario(cell=Cell(profile=profile), users=(group,)))

    return traced
