"""No record that the decoder lets through can make the mapping raise, or publish a NaN pose."""

import math
import random
import struct
import zlib
from collections import Counter

import numpy as np
import pytest
from support.mapping import INS_LOGS, SIM_START, Mapped, simulate

from bynav_driver import protocol as p
from bynav_driver.sim import SimOptions
from bynav_driver.sim.catalogue import find

BATCH = 70
ODD_WORDS = [b"", b"nan", b"inf", b"-1", b"0", b"1e300", b"-1e300", b"1e-320", b"99999999999", b"X"]
ODD_NUMBERS = [math.nan, math.inf, -math.inf, 1e300, -1e300, 0.0, 5e-324, 90.0, -180.0]


@pytest.fixture(scope="module", params=["X1-5", "M21"])
def frames(request):
    names = [
        f"{name}{suffix}"
        for name, spec in p.LOGS.items()
        for suffix, form in (("A", p.Form.ASCII), ("B", p.Form.BINARY))
        if spec.topic and form in spec.forms and not name.startswith(("ENUAVR", "BYCONFIG"))
    ]
    names += [
        "GPGGA",
        "GPGST",
        "GPRMC",
        "GPVTG",
        "GPHDT",
        "GPZDA",
        "GPDOP",
        "GPGSA",
        "GPORI",
        "KSXT",
        "RADMI",
        "GPIMU",
    ]
    # The simulator prints no ephemeris.
    names = [name for name in names if find(name).is_on(request.param) and "EPHEM" not in name]
    logs = [f"{name} {'ONNEW' if 'IMU' in name else 'ONTIME 0.1'}" for name in names]
    options = SimOptions(model=request.param, start_time=SIM_START, obs_freq=10, factory_logs=False)
    # A receiver takes at most 80 logs, so they come in batches of one second each.
    receiver, data = simulate(options, 0.0, INS_LOGS)
    for start in range(0, len(logs), BATCH):
        receiver.obey("UNLOGALL", *(f"LOG {log}" for log in (*INS_LOGS, *logs[start:][:BATCH])))
        data += receiver.advance(1.0)
    found = p.Decoder().feed_frames(data)
    counts, kept = Counter(), []
    for record, raw in found:
        counts[type(record)] += 1
        if counts[type(record)] < 30 and raw[:1] in b"#%$\xaa":
            kept.append(raw)
    return kept


def crc(data):
    return zlib.crc32(data, 0xFFFFFFFF) ^ 0xFFFFFFFF


def spoiled(raw, rng):
    if raw[0] == 0xAA:
        body = bytearray(raw[:-4])
        at = rng.randrange(8, len(body) - 7, 4)
        odd = rng.choice(
            [struct.pack("<d", rng.choice(ODD_NUMBERS)), rng.randbytes(8), b"\xff" * 8]
        )
        body[at : at + 8] = odd
        return bytes(body) + struct.pack("<I", crc(body))
    fields = raw[1:].rpartition(b"*")[0].split(b",")
    fields[rng.randrange(1, len(fields))] = rng.choice(ODD_WORDS)
    body = b",".join(fields)
    checksum = (
        b"%02X" % np.bitwise_xor.reduce(list(body)) if raw[:1] == b"$" else b"%08x" % crc(body)
    )
    return raw[:1] + body + b"*" + checksum + b"\r\n"


def numbers(value):
    if isinstance(value, float | np.ndarray):
        yield from np.ravel(value)
    elif isinstance(value, list) or hasattr(value, "__msgtype__"):
        for part in value if isinstance(value, list) else vars(value).values():
            yield from numbers(part)


@pytest.mark.parametrize("seed", range(12))
def test_odd_values_under_a_valid_checksum(frames, seed):
    rng = random.Random(seed)
    parameters = {
        "publish_tf": True,
        "stamp": rng.choice(["host", "gnss"]),
        "odom.origin": rng.choice(["first_fix", "utm"]),
        "frames.base": rng.choice(["", "bynav_ant1"]),
    }
    mapped = Mapped(parameters)
    without_ins = [raw for raw in frames if raw[0] != 0xAA and b"INS" not in raw]
    kept = frames if seed % 3 else without_ins
    for _ in range(3):
        mapped.feed(*(spoiled(raw, rng) if rng.random() < 0.6 else raw for raw in kept))
    assert mapped["odom"]
    for topic in (
        "odom",
        "imu/data",
        "imu/data_raw",
        "heading",
        "gnss/velocity",
        "/tf",
        "/tf_static",
    ):
        assert np.isfinite(list(numbers(mapped[topic]))).all(), topic
