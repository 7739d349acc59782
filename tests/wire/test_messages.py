import json
from contextlib import suppress

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.errors import InputError
from layercast.wire.addresses import Address
from layercast.wire.coding import serialize
from layercast.wire.drops import Malformed
from layercast.wire.signalling import REPORTS
from tests.wire.examples import EXAMPLES

REASONS = {"malformed", "unknown version", "oversized"}
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)
each_kind = pytest.mark.parametrize(("parser", "message"), EXAMPLES.values(), ids=EXAMPLES)


def assert_dropped_or_stable(parser, data):
    try:
        message = parser.parse(data)
    except Malformed as reason:
        assert str(reason) in REASONS
    else:
        assert serialize(parser.parse(serialize(message))) == serialize(message)


def coder(message):
    return msgspec.msgpack if message.is_bulk else msgspec.json


def places(value):
    """Each (container, key) inside a JSON value."""
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from places(value[key])


@each_kind
def test_a_message_reads_back_as_written(parser, message):
    assert serialize(parser.parse(serialize(message))) == serialize(message)


@each_kind
def test_every_truncation_is_malformed(parser, message):
    data = serialize(message)
    for length in range(len(data)):
        with pytest.raises(Malformed, match="malformed"):
            parser.parse(data[:length])


@each_kind
def test_an_unknown_version_is_told_apart(parser, message):
    with pytest.raises(Malformed, match="unknown version"):
        parser.parse(coder(message).encode({**coder(message).decode(serialize(message)), "version": 2}))


@each_kind
@settings(max_examples=60)
@given(place=st.integers(0, 1000), value=VALUES, noise=st.binary(max_size=30))
def test_any_value_in_any_place_is_dropped_or_understood(parser, message, place, value, noise):
    document = coder(message).decode(serialize(message))
    found = list(places(document))
    container, key = found[place % len(found)]
    container[key] = value
    with suppress(OverflowError):  # MessagePack has no such integer
        data = coder(message).encode(document) if message.is_bulk else json.dumps(document).encode()
        assert_dropped_or_stable(parser, data)
    assert_dropped_or_stable(parser, noise)


@pytest.mark.parametrize(
    ("data", "reason"),
    [(b" " * 2**21, "oversized"), (b'{"x":' + b"[" * 99_999, "malformed")],
    ids=["huge", "deep"],
)
def test_huge_and_deep_messages_are_dropped(data, reason):
    with pytest.raises(Malformed, match=reason):
        REPORTS.parse(data)


@given(st.text(max_size=12) | st.from_regex(r"[a-z.]{0,3}:\d{0,6}", fullmatch=True))
def test_an_address_is_understood_or_refused_by_name(text):
    try:
        address = Address.parse(text, 7400)
    except InputError as error:
        assert text in str(error)
    else:
        assert address.host and 0 <= address.port <= 65535
