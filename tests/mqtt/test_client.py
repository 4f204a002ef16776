import io
import tomllib
from importlib.metadata import version

import pytest
from hypothesis import given
from hypothesis import strategies as st
from packaging.requirements import Requirement

from tests.support.service import ROOT
from tracker.mqtt.client import MAX_PACKET_BYTES, Clipper

# Lengths as the protocol's own table of limits spells them.
LENGTHS = {
    0: b"\x00",
    127: b"\x7f",
    128: b"\x80\x01",
    16_383: b"\xff\x7f",
    16_384: b"\x80\x80\x01",
    2_097_152: b"\x80\x80\x80\x01",
}


def pump(stream, piece, *take):
    source, calls, output = io.BytesIO(stream), iter(range(10**9)), b""

    def receive(size):
        if next(calls) % 3 == 0:
            raise BlockingIOError
        return source.read(min(size, piece))

    clipper = Clipper(receive, *take)
    while True:
        try:
            if not (data := clipper.read(50_000)):
                return output
            output += data
        except BlockingIOError:
            pass


@given(st.lists(st.sampled_from(list(LENGTHS)[:-1]), max_size=5), st.integers(100, 70_000))
def test_ordinary_packets_pass_unchanged_however_they_are_split(sizes, piece):
    stream = b"".join(b"\x30" + LENGTHS[size] + b"\xff" * size for size in sizes)
    assert pump(stream, piece) == stream


def test_an_oversized_packet_is_cut_and_the_next_is_whole():
    stream = b"\x30" + LENGTHS[2_097_152] + b"x" * 2_097_152 + b"\xd0\x00"
    assert pump(stream, 70_000) == b"\x30\x80\x80\x10" + b"x" * MAX_PACKET_BYTES + b"\xd0\x00"


@given(st.lists(st.tuples(st.booleans(), st.sampled_from([0, 127, 128]))), st.integers(1, 400))
def test_packets_that_are_taken_and_those_passed_on_are_all_whole(packets, piece):
    def stream(wanted):
        return b"".join(
            (b"\x30" if taken else b"\x40") + LENGTHS[size] + b"\xff" * size
            for taken, size in packets
            if taken in wanted
        )

    bodies = []

    def take(kind, body):
        return kind == 0x30 and not bodies.append(body)

    assert pump(stream([True, False]), piece, take) == stream([False])
    assert bodies == [b"\xff" * size for taken, size in packets if taken]


def test_an_endless_length_is_refused():
    with pytest.raises(ConnectionError, match="does not speak MQTT"):
        pump(b"\xff" * 9, 1)


def test_pip_cannot_pick_a_later_paho_than_the_one_whose_private_hook_is_tested():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (paho,) = (r for r in map(Requirement, project["dependencies"]) if r.name == "paho-mqtt")
    major, minor, *_ = version("paho-mqtt").split(".")
    assert version("paho-mqtt") in paho.specifier
    assert f"{major}.{int(minor) + 1}.0" not in paho.specifier
