"""Packed messages, held to rclpy's own deserialiser."""

import random
import struct

import pytest
from rclpy.serialization import deserialize_message
from support.mapping import types

from bynav_driver.ros.publishers import definitions, message_class
from bynav_driver.topics.catalogue import CLOCK, DIAGNOSTICS, TOPICS
from bynav_driver.topics.cdr import Layout

TYPES = sorted(
    {spec.type for spec in (*TOPICS.values(), CLOCK, DIAGNOSTICS)} | {"mavros_msgs/RTCM"}
)


def random_value(layout, leaf, rng, length):
    if leaf.path in layout.items:
        return [random_row(layout.items[leaf.path], rng, length) for _ in range(rng.randrange(4))]
    if leaf.sequence:
        return [
            random_value(layout, leaf._replace(sequence=False), rng, 0)
            for _ in range(rng.randrange(6))
        ]
    if leaf.code in ("f", "d"):
        return rng.randrange(-(2**20), 2**20) / 64
    if leaf.code == "?":
        return rng.random() < 0.5
    if leaf.code:
        return struct.unpack("<" + leaf.code, rng.randbytes(struct.calcsize("<" + leaf.code)))[0]
    size = length if leaf.path == "header.frame_id" else rng.randrange(12)
    return "".join(
        rng.choices("ab_/°", weights=[9, 9, 9, 9, leaf.path != "header.frame_id"], k=size)
    )


def random_row(layout, rng, length):
    return [random_value(layout, leaf, rng, length) for leaf in layout.leaves]


def read_row(layout, message):
    row = []
    for leaf in layout.leaves:
        value = message
        for part in filter(None, leaf.path.split(".")):  # an item of a string[] has no path
            value = value[int(part)] if part.isdigit() else getattr(value, part)
        if leaf.path in layout.items:
            value = [read_row(layout.items[leaf.path], item) for item in value]
        elif leaf.sequence:
            value = list(value)
        row.append(value[0] if isinstance(value, bytes) else value)
    return row


@pytest.mark.parametrize("name", TYPES)
def test_rclpy_reads_back_what_was_packed_for_frame_ids_of_every_length(name):
    kind = message_class(name)
    if kind is None:
        pytest.skip(f"{name} is not installed")
    layout, rng = Layout(definitions, name), random.Random(name)
    assert layout.leaves == Layout(types().definitions, name).leaves
    paths = [leaf.path for leaf in layout.leaves]
    strings = ("header.frame_id" in paths) + ("child_frame_id" in paths)
    for length in (*range(66), 255, 256, 1001):
        row = random_row(layout, rng, length)
        assert read_row(layout, deserialize_message(layout.pack(row), kind)) == row
        if strings:
            row[:2] = rng.randrange(2**31), rng.randrange(10**9)
            sent = []
            send = layout.sender(sent.append, row[2 : 2 + strings])
            send(row[0] * 10**9 + row[1], row[2 + strings :])
            assert read_row(layout, deserialize_message(sent[0], kind)) == row
