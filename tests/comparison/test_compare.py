import pytest

import testbed
from layercast import InputError
from testbed.comparison.intervals import critical_t, estimate
from tests.driving import Results, layercast, run, scenario

RIVALS = ["single-layer", "simulcast", "single-layer-av1", "simulcast-av1"]
SCHEMES = ["optimal", *RIVALS, "fixed-slot", "greedy", "conventional", "opportunistic"]
NOTHING = "from layercast import Plan\ndef choose(p): return Plan([[0] * len(p.slot_us) for _ in p.layers])"


def test_a_comparison_from_the_command_and_from_python(tmp_path, film):
    cell, out = scenario(tmp_path, video={"layers": "auto"}), tmp_path / "out"
    printed = layercast("compare", film, "--scenario", cell, "--out", out).stdout
    rows = {row["scheme"]: row for row in Results(out).rows("compare.csv")}
    assert list(rows) == SCHEMES
    assert all(f"{float(row['mean_psnr_db']):.2f}" in printed for row in rows.values())

    for policy in ("optimal", "fixed-slot"):
        summary = run(tmp_path / "run", film, "--scenario", cell, "--simulate", "--policy", policy).summary
        for name in ("mean_psnr_db", "worst_psnr_db", "frozen_share", "airtime_share"):
            assert float(rows[policy][name]) == summary[name]
    assert all(float(row["airtime_share"]) <= 1 for row in rows.values())
    assert float(rows["opportunistic"]["frozen_share"]) > 0 == float(rows["simulcast"]["frozen_share"])

    page = (out / "report.html").read_text(encoding="utf-8")
    assert "single-layer beats optimal on" in page and "single-layer beats optimal on" in printed
    floors = [row for row in Results(out).rows("compare-floors.csv") if row["scheme"] == "optimal"]
    single_db = float(rows["single-layer"]["worst_psnr_db"])
    assert all(float(row["worst_psnr_db"]) >= single_db - float(row["floor_db"]) for row in floors)
    assert float(floors[0]["mean_psnr_db"]) < float(floors[-1]["mean_psnr_db"])

    from_python = testbed.compare(film, scenario=cell, quiet=True)
    assert [{key: str(value) for key, value in row.items()} for row in from_python] == list(rows.values())
    assert "--overwrite" in layercast("compare", film, "--scenario", cell, "--out", out, code=2).stderr


def test_a_users_policy_joins_in(tmp_path, film):
    (tmp_path / "idle.py").write_text(NOTHING)
    rows = testbed.compare(film, scenario=scenario(tmp_path), policies=[f"{tmp_path}/idle.py:choose"])
    assert (rows[-1]["scheme"], rows[-1]["frozen_share"]) == ("idle.py:choose", 1)


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ({"cell.airtim": [0.1]}, "airtime"),
        ({"cell.airtime": [0.1, 7]}, "cell.airtime = 7"),
        ({"cell.airtime": [0.1, "0.10"]}, "are the same"),
        ({"cell.airtime": 0.1}, "a list of values"),
        ({"seed": [1, 2]}, "--seeds"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_starts(tmp_path, film, vary, cause):
    with pytest.raises(InputError, match=cause):
        testbed.sweep(film, vary=vary, out=tmp_path / "out", quiet=True)
    assert not (tmp_path / "out").exists()


def test_intervals_follow_the_table_of_students_t():
    table = {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776, 9: 2.262, 30: 2.042, 1000: 1.962}
    assert {freedom: round(critical_t(freedom), 3) for freedom in table} == table
    assert estimate([1, 2, 3]) == (2, pytest.approx(4.303 / 3**0.5, abs=1e-3))
    assert estimate([5]) == (5, None)
