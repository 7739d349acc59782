import json
import math
import re

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast import InputError, Layer, Problem
from layercast.model.problem_file import MAX_FILE_BYTES, read_problems
from scheduler import solve
from tests.scheduler.judging import small_problems

LAYER = {"packets": 4, "threshold": 1, "slope": 1.5, "bonus": 2}
GOOD = {"airtime_us": 20, "slot_us": [3, 1], "users": [1, 2], "layers": [LAYER, {"gains": [0, 1.5]}]}
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from([*LAYER, "gains"]), inner),
    max_leaves=6,
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("problems") / "problem.json"

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return [entry.problem for entry in read_problems(path)]

    return read


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"airtime_us": -1}, "airtime_us"),
        ({"airtime_us": math.nan}, "airtime_us"),
        ({"airtime_us": math.inf}, "airtime_us"),
        ({"airtime_us": 10**400}, "airtime_us"),
        ({"airtime_us": "soon"}, "airtime_us"),
        ({"airtime_us": True}, "airtime_us"),
        ({"airtime": 3}, "did you mean 'airtime_us'"),
        ({"slot_us": [3, 0]}, "slot_us[1]"),
        ({"slot_us": []}, "slot_us"),
        ({"slot_us": [1] * 65}, "slot_us must have 1 to 64"),
        ({"users": [1]}, "users needs one entry for each"),
        ({"users": [1, -2]}, "users[1]"),
        ({"users": [1, 2.5]}, "users[1]"),
        ({"users": [1, 10**13]}, "users[1]"),
        ({"weights": [1, [1]]}, "weights[1]"),
        ({"weights": [1, [1, -1]]}, "weights[1][1]"),
        ({"users": [0, 2], "weights": [1, 1]}, "weights[0]"),
        ({"min_layers": -1}, "min_layers"),
        ({"min_utility": math.nan}, "min_utility"),
        ({"full_coverage": "perhaps"}, "full_coverage"),
        ({"version": 2}, "version"),
        ({"layers": []}, "layers"),
        ({"layers": [LAYER] * 65}, "layers must have 1 to 64"),
        ({"layers": [{"packets": 60_000}] * 2}, "layers hold 120,000 packets"),
        ({"layers": [LAYER | {"packets": 10**9}]}, "layers[0]: packets"),
        ({"layers": [LAYER, LAYER | {"threshold": 5}]}, "layers[1]: threshold"),
        ({"layers": [LAYER | {"slope": -0.1}]}, "layers[0]: slope"),
        ({"layers": [LAYER | {"bonus": math.inf}]}, "layers[0]: bonus"),
        ({"layers": [LAYER | {"gains": [1] * 4}]}, "layers[0]: give either gains"),
        ({"layers": [{"gains": [1, math.nan]}]}, "layers[0]: gains[1]"),
        ({"layers": [{"slop": 1}]}, "did you mean 'slope'"),
        ({"layers": [{}]}, "layers[0]: a layer needs"),
    ],
)
def test_a_bad_field_is_named(read, changes, named):
    with pytest.raises(InputError, match=re.escape(named)):
        read(GOOD | changes)


@pytest.mark.parametrize("field", GOOD)
def test_a_missing_field_is_named(read, field):
    with pytest.raises(InputError, match=f"missing field `{field}`"):
        read({name: value for name, value in GOOD.items() if name != field})


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        pytest.param(b" \n", "holds no problem", id="empty"),
        pytest.param(b'{"airtime_us": 1,\n oops}', "line 2, column 2: not valid JSON", id="broken"),
        pytest.param(b'{"users": [1], "users": [2]}', "'users' is given twice", id="repeated"),
        pytest.param(json.dumps(GOOD).encode() + b"\n\n7", "line 3: expected `object`", id="second"),
        pytest.param(b"[" * 100_000, "nested too deeply", id="deep"),
        pytest.param(b"1" * 5000, "too many digits", id="long"),
    ],
)
def test_a_bad_file_is_refused_with_the_place(read, content, fault):
    with pytest.raises(InputError, match=fault):
        read(content)


def test_an_oversized_file_is_refused(read):
    with pytest.raises(InputError, match="limit of 20 MB"):
        read(b" " * (MAX_FILE_BYTES + 1))


def test_python_refuses_the_same_and_takes_arrays():
    with pytest.raises(InputError, match=r"gains\[0\]"):
        Layer(gains=[-1.0])
    with pytest.raises(InputError, match="full_coverage"):
        Problem(airtime_us=1, slot_us=[1], users=[1], layers=[Layer(packets=1)], full_coverage="no")
    layers = [Layer(**LAYER), Layer(gains=np.array([0, 1.5]))]
    problem = Problem(airtime_us=np.int64(20), slot_us=(3, 1), users=np.array([1, 2]), layers=layers)
    assert problem == msgspec.convert(GOOD, Problem)


def test_counts_may_be_written_as_floats(read):
    assert read(GOOD | {"users": [1.0, 2.0]}) == read(GOOD)


@settings(max_examples=50)
@given(
    problems=st.lists(small_problems(fair=True), min_size=1, max_size=2),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    indent=st.sampled_from([None, 2]),
)
def test_problems_come_back_however_they_were_saved(read, problems, encoding, line_end, indent):
    values = msgspec.to_builtins(problems)
    named = [{"name": "é", "problem": value, "optimum": 1} for value in values]
    for top_level in (values, named, [values]):
        text = "\n".join(json.dumps(value, indent=indent, ensure_ascii=False) for value in top_level)
        assert read(text.replace("\n", line_end).encode(encoding)) == problems


@settings(max_examples=200)
@given(field=st.sampled_from(Problem.__struct_fields__), value=JSON)
def test_any_value_is_solved_or_its_field_named(read, field, value):
    try:
        [problem] = read(GOOD | {field: value})
    except InputError as error:
        assert field in str(error)
    else:
        assert solve(problem).status in ("optimal", "infeasible")


@settings(max_examples=200)
@given(start=st.integers(0, 150), length=st.integers(0, 5), junk=st.binary(max_size=3))
def test_a_damaged_file_is_read_or_named(read, start, length, junk):
    good = json.dumps(GOOD).encode()
    try:
        assert len(read(good[:start] + junk + good[start + length :])) == 1
    except InputError as error:
        assert "problem.json" in str(error)
