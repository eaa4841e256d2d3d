"""The logs of the M2x, from bytes that are put together here and not by the encoder."""

import math

import pytest

from bynav_driver import protocol as p

GPIMU = (
    "GPIMU,12.500000000,00020,FFFFFFFF,00000002,80000000,7FFFFFFF,FFFFFF00,07D00000,"
    "2438,36376.010203000,1,2,3,4,5,6,00000EDB,00000000"
)


def test_gpimu_has_signed_counts_in_wire_order(wire):
    record = wire.one(wire.nmea(GPIMU))
    assert p.to_dict(record) == {
        "log": "GPIMU",
        "talker": "",
        "uptime": 12.5,
        "gyro_x": -1,
        "gyro_y": 2,
        "gyro_z": -(2**31),
        "accel_x": 2**31 - 1,
        "accel_y": -256,
        "accel_z": 131_072_000,
        "week": 2438,
        "seconds": 36376.010203,
    }
    assert p.encode(record) == wire.nmea(GPIMU)


@pytest.mark.parametrize("count", ["100000000", "-1", "12G4"])
def test_gpimu_with_a_wrong_count_is_no_sample(wire, count):
    decoder = p.Decoder()
    assert decoder.feed(wire.nmea(GPIMU.replace("00000002", count))) == []
    assert decoder.stats.malformed == 1


def test_a_real_m21s_gpimu_measures_gravity_at_100_hz(wire, captures):
    lines = (captures / "bynav_m21.asc").read_bytes().splitlines()
    lines = [line + b"\r\n" for line in lines if line.startswith(b"$GPIMU")]
    first, second = samples = list(map(wire.one, lines))
    assert (first.gyro_x, first.gyro_y, first.accel_z) == (-19_100_467, 6_687_948, 143_740_108)
    assert (first.week, second.seconds - first.seconds) == (2437, pytest.approx(0.01, abs=1e-4))
    for each in samples:
        force = math.hypot(each.accel_x, each.accel_y, each.accel_z) * 7.48188018798828e-08
        assert force == pytest.approx(9.8, abs=1.2)  # the car was moving
    assert list(map(p.encode, samples)) == lines
