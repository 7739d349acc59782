"""Scenario files: loading, refusing, changing, saving, and `layercast init`."""

import re
import shutil
from argparse import Namespace
from fractions import Fraction
from pathlib import Path

import msgspec
import pytest

from layercast.errors import InputError
from layercast.radio.population import Population
from layercast.scenario import types
from layercast.scenario.types import Scenario
from layercast.scenario.world import World
from testbed.commands import init
from testbed.scenarios.file import BUILT_IN, load_scenario, packaged_text, save_scenario, with_value
from testbed.scenarios.loading import load_world


def radio_of(scenario):
    world = load_world(scenario)
    state = Population(world, Fraction(25)).at(130)
    return world.slot_us(), world.names(), state.mcs.tolist(), state.snr_db.tolist(), state.x_m.tolist()


def test_the_built_in_scenarios(write):
    assert load_scenario(write("version = 2")) == load_scenario("paper") == Scenario()
    assert radio_of(Scenario())[2] == [1] + [2] * 5 + [3] + [4] * 7
    assert radio_of(load_scenario("lte"))[2] == [2, 4, 5, 6, 7, 7, 8, 9, 9, 10, 11, 12, 13, 15]
    stadium, highway = load_scenario("stadium"), load_scenario("highway")
    assert (stadium.cell.profile, highway.cell.profile) == ("wifi", "nr")
    assert len(radio_of(stadium)[2]) == 1000
    assert min(radio_of(stadium)[2]) > 0
    with pytest.raises(InputError, match="did you mean 'stadium'"):
        load_scenario("stadion")


def test_built_in_names_ignore_letter_case_and_those_of_files_keep_it(write):
    text = """
        cell.profile = "LTE"
        scheduler.policy = "Greedy"
        events = [{ at_s = 1, policy = "FIXED-SLOT" }, { at_s = 2, policy = "Mine.py:Choose" }]
    """
    scenario = load_scenario(path := write(text))
    assert (scenario.cell.profile, scenario.scheduler.policy) == ("lte", "greedy")
    assert [event.policy for event in scenario.events] == ["fixed-slot", f"{path.parent / 'Mine.py'}:Choose"]
    assert with_value(scenario, "cell.profile", "WiFi").cell.profile == "wifi"
    assert load_scenario("LTE") == load_scenario("lte")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[cell]\nairtim = 0.2", "line 2: cell.airtim: unknown key; did you mean 'airtime'"),
        ("[cel]", "line 1: cel: unknown key; did you mean 'cell'"),
        ("[[users]]\n[[users]]\nsnr = 3", "line 3: users.2.snr: .* 'snr_db'"),
        ("[video]\nlayers = [{ kpbs = 3 }]", "line 2: video.layers.1.kpbs: .* 'kbps'"),
        ("airtime = 0.2", r"line 1: .* belongs under \[cell\]"),
        ("[users]\nmcs = 1", "line 1: .* double brackets"),
        ("version = 3\nnew = 1", "line 1: .* version 2, not 3"),
        ("[cell]\nairtime = 0,2", "line 2.* decimal point"),
        ("[cell]\nprofile = “lte”", "line 2.* straight quotes"),
        ('[[users]]\ntrace = "C:\\logs\\a.csv"', "line 2.* 'single quotes'"),
        ('[cell]\nairtime = "0.2"', "line 2: .* must be a number, not '0.2'"),
        ('[cell]\nprofile = "LTE4"', "line 2: .* did you mean 'lte'"),
        ("", "is empty"),
        ("\ufeff \r\n", "is empty"),
        ("[cell]\nairtime = 10", "line 2: .* 0.1 is 10%"),
        ("[cell]\nairtime = nan", "line 2: .* not nan"),
        ("[cell]\npacket_loss = 1", "line 2: .* 0 to 0.99"),
        ("[cell]\npacket_loss = 0.9\nburst_packets = 2", "line 3: .* at least 9 packets"),
        ("seconds = inf", "line 1: seconds"),
        ("users = []", "line 1: .* at least one user"),
        ("[[users]]\nmcs = 5", "line 2: .* MCS 1 to 4, not 5"),
        ("[[users]]\nmcs = 1.5", "line 2: .* whole number"),
        ("[[users]]\nmcs = 1\nsnr_db = 3", "line 3: .* keep one"),
        ('[[users]]\nmcs = 1\nmovement = "walk"', "line 3: .* cannot move"),
        ("[[users]]\njoin_s = 2\nleave_s = 1", "line 3: .* later than join_s"),
        ("[[users]]\nloop = true", "line 2: .* no trace"),
        ("[[users]]\nspeed_kmh = 5\nroute_m = [[1, 1], [1, 1]]", "line 3: .* two different points"),
        ('[[users]]\ntrace = "none.csv"', "line 2: .*none.csv does not exist"),
        ("[[events]]\nuser = 15\nmcs = 1", "line 2: .* users 1 to 14"),
        ("[[events]]\nuser = 1\nx_m = 1", "line 1: .* This one has user, x_m"),
        ("[video]\nlayers = [{ kbps = 9 }, { kbps = 9, scale = 0.5 }]", "line 2: .* at least the scale"),
        ("[video]\nlayers = [" + "{ kbps = 9 }," * 6 + "]", "line 2: .* 1 to 5 layers"),
        ("[video]\nheight = 100000", "line 2: .* to 2,160"),
        ("[[users]]\ncount = 1000000000000", "line 2: .* to 100,000"),
        ("[[users]]\ncount = 100000\n[[events]]\nadd = 1\nmcs = 1", "100,001 users are more than the limit"),
        pytest.param("#" * 4_000_001, "limit of 4 MB", id="too large"),
        pytest.param("a = " + "[" * 5000, "not valid TOML", id="too deep"),
    ],
)
def test_a_fault_names_the_file_the_line_and_the_cause(write, text, message):
    with pytest.raises(InputError, match=rf"cell\.toml.*{message}"):
        load_scenario(write(text))


def test_a_scenario_saved_on_windows_or_pasted_from_a_page(write):
    text = packaged_text("highway").replace("\n", "\r\n").replace(" = ", "\xa0=\xa0")
    assert load_scenario(write(text.encode("utf-16"))) == load_scenario("highway")


@pytest.fixture
def with_files(write):
    write("rate_mbps,snr_db\n1,0\n5,10\n", "lab/own.csv")
    write("time,snr_db\n0,3\n", "lab/monday/log.csv")
    write("time,snr_db\n0,12\n", "lab/tuesday/log.csv")
    return write(
        '[cell]\nprofile = "own.csv"\n[video]\nsource = "../film.mp4"\n[scheduler]\npolicy = "mine.py:plan"\n'
        "[[users]]\ntrace = 'monday\\log.csv'\n[[users]]\ntrace = 'tuesday/log.csv'\n",
        "lab/cell.toml",
    )


def test_paths_are_relative_to_the_scenario(with_files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = load_scenario("lab/cell.toml")
    assert scenario.video.source == str(tmp_path / "film.mp4")
    assert scenario.scheduler.policy == f"{tmp_path / 'lab' / 'mine.py'}:plan"
    assert radio_of(scenario)[2] == [1, 2]


def test_a_saved_scenario_takes_its_table_and_logs_along(with_files, tmp_path):
    save_scenario(load_scenario(with_files), tmp_path / "run" / "scenario.toml")
    shutil.rmtree(with_files.parent)
    moved = (tmp_path / "run").rename(tmp_path / "moved")
    assert radio_of(load_scenario(moved / "scenario.toml"))[2] == [1, 2]


def test_a_world_crosses_the_wire(with_files):
    world = load_world(load_scenario(with_files))
    assert msgspec.msgpack.decode(msgspec.msgpack.encode(world), type=World) == world


@pytest.mark.parametrize("name", [*BUILT_IN, "starter"])
def test_a_saved_scenario_repeats_the_run_and_saves_the_same_again(write, tmp_path, name):
    scenario = load_scenario(write(packaged_text(name)))
    save_scenario(scenario, tmp_path / "first.toml")
    saved = load_scenario(tmp_path / "first.toml")
    save_scenario(saved, tmp_path / "second.toml")
    assert radio_of(saved) == radio_of(scenario)
    assert load_scenario(tmp_path / "second.toml") == saved
    assert None not in (saved.cell.radius_m, saved.cell.bandwidth_mhz, saved.cell.power_dbm)


def test_one_value_can_be_changed():
    assert with_value(Scenario(), "cell.airtime", ".5").cell.airtime == 0.5
    assert with_value(Scenario(), "cell.profile", "nr").cell.profile == "nr"
    assert [group.count for group in with_value(Scenario(), "users.2.count", 9).users] == [1, 9, 1, 7]
    for key, message in (
        ("cell.airtim", "'airtime'"),
        ("users.5.count", "from 1 to 4"),
        ("seed.x", "no such"),
    ):
        with pytest.raises(InputError, match=message):
            with_value(Scenario(), key, "1")


def test_init_writes_a_scenario_whose_commented_keys_work_too(write, tmp_path):
    path = tmp_path / "new.toml"
    init.main(Namespace(file=str(path), scenario=None))
    assert load_world(load_scenario(path)).user_count == 12
    write("time,cqi\n0,7\n", "drive.csv")
    everything = load_scenario(write(re.sub(r"(?m)^# (?=\w+ = |\[\[)", "", path.read_text())))
    assert (load_world(everything).user_count, len(everything.events)) == (13, 2)


def test_init_copies_a_built_in_and_overwrites_nothing(tmp_path):
    path = tmp_path / "new.toml"
    init.main(Namespace(file=str(path), scenario="highway"))
    for file, name, message in (
        (path, None, "already exists"),
        (path, "hiway", "did you mean 'highway'"),
        (tmp_path / "none" / "new.toml", None, "cannot write"),
    ):
        with pytest.raises(InputError, match=message):
            init.main(Namespace(file=str(file), scenario=name))
    assert load_scenario(path) == load_scenario("highway")


PAGES_OF_KEYS = ("scenarios", "radio", "repair", "logs")


def test_the_manual_names_every_key():
    pages = (Path(__file__).parents[2] / "docs" / f"{name}.md" for name in PAGES_OF_KEYS)
    manual = "".join(page.read_text(encoding="utf-8") for page in pages)
    sections = (Scenario, types.Cell, types.Video, types.Scheduling, types.UserGroup, types.Event)
    keys = [key for section in sections for key in section.__struct_fields__]
    assert [key for key in keys if not re.search(rf"`\[*{key}\b", manual)] == []
