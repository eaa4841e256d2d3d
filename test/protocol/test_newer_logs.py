"""The logs of the M2x, from bytes that are put together here and not by the encoder."""

import math
import struct

import pytest

from bynav_driver import protocol as p
from bynav_driver.protocol import compiled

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


def values_of(record):
    """What `bynav decode` shows, with each status word as its number."""
    shown = {k: v for k, v in p.to_dict(record).items() if k not in ("log", "header", "talker")}
    return {k: v["value"] if isinstance(v, dict) else v for k, v in shown.items()}


def test_bestpvt_is_bestpos_and_then_the_velocity(wire):
    position = struct.pack("<IIdddfI", 0, 56, 28.25, 112.5, 80.125, -17.0, 61)
    position += struct.pack("<fff4sff8B", 0.5, 0.25, 2, b"7", 1, 3, 30, 29, 28, 27, 0, 1, 17, 51)
    body = position + struct.pack("<Ifdddff", 50, 0.125, 4.5, -30.0, -0.75, 0.0625, 0.375)
    assert (len(position), len(body)) == (72, 112)
    text = (
        'SOL_COMPUTED,INS_RTKFIXED,28.25,112.5,80.125,-17.0,WGS84,0.5,0.25,2.0,"7",1.0,3.0,'
        "30,29,28,27,00,01,11,33,NARROW_INT,0.125,4.5,-30.0,-0.75,0.0625,0.375"
    )
    binary = wire.one(wire.binary(10000, body))
    assert values_of(binary) == values_of(wire.one(wire.binary(42, position))) | {
        "velocity_type": "NARROW_INT",
        "latency": 0.125,
        "horizontal_speed": 4.5,
        "track": -30.0,
        "vertical_speed": -0.75,
        "horizontal_speed_stddev": 0.0625,
        "vertical_speed_stddev": 0.375,
    }
    assert (type(binary), binary.latitude, binary.satellites_used) == (p.BestPvt, 28.25, 29)
    assert wire.one(wire.ascii("BESTPVTA", text))[1:] == binary[1:]
    assert p.encode(binary) == wire.binary(10000, body)


def test_efuseid_keeps_every_byte(wire):
    frame = wire.binary(10091, b"\x00\x12\xab\x00\xcd\xef\x34\x00")
    for data in (frame, *(wire.ascii("EFUSEIDA", f"{q}0012ab00cdef3400{q}") for q in ("", '"'))):
        assert values_of(wire.one(data)) == {"chip_id": "0012AB00CDEF3400"}
    assert p.encode(wire.one(frame)) == frame
    with pytest.raises(p.EncodeError, match="16 hexadecimal digits"):
        p.encode(p.EfuseId(p.Header(), "0012"))


RADMI = "RADMI,36376.020,1CB,1.5,2.5,3.5,4.5,8.0,9.0,-12.25,-1,-1"


def test_radmi_may_end_in_either_checksum(wire):
    with_crc = b"$%b*%08x\r\n" % (RADMI.encode(), wire.crc(RADMI.encode()))
    assert wire.one(with_crc) == wire.one(wire.nmea(RADMI))
    assert values_of(wire.one(with_crc)) == {
        "seconds": 36376.02,
        "status": 0x1CB,
        "front_left": 1.5,
        "front_right": 2.5,
        "rear_left": 3.5,
        "rear_right": 4.5,
        "steering_angle": -12.25,
        "gear": -1,
        "direction": -1,
    }
    for frame in (with_crc, wire.nmea(RADMI)):
        assert wire.decode(frame.replace(b"1.5", b"1.6")) == []


@pytest.mark.parametrize(
    ("status", "valid"),
    [
        ("1", "front_left"),
        ("2", "front_right"),
        ("4", "rear_left"),
        ("8", "rear_right"),
        ("40", "steering_angle"),
        ("80", "gear"),
        ("100", "direction"),
        *((nothing, "") for nothing in ("30", "", "what")),
    ],
)
def test_each_of_radmis_status_bits_vouches_for_one_value(wire, status, valid):
    values = values_of(wire.one(wire.nmea(RADMI.replace("1CB", status))).only_valid())
    kept = {name for name, value in values.items() if value is not None} - {"seconds", "status"}
    assert kept == set(valid.split())


def test_byins2_is_packed_in_303_bytes(wire):
    groups = {
        "IId": "utc_hour utc_minute utc_seconds",
        "IIdddf": "ins_status position_type latitude longitude height undulation",
        "3d": "north_velocity east_velocity up_velocity",
        "5d": "forward_velocity right_velocity body_up_velocity pitch azimuth",
        "II": "gnss_status gnss_position_type",
        "dddff": "gnss_latitude gnss_longitude gnss_height gnss_undulation gnss_age",
        "Ifff": "heading_type baseline_length heading baseline_pitch",
        "fddd": "latency horizontal_speed track vertical_speed",
        "ddd": "raw_right_acceleration raw_forward_acceleration raw_up_acceleration",
        "6d": "raw_right_rate raw_forward_rate raw_up_rate right_rate forward_rate up_rate",
        "BB": "ant1_satellites_tracked ant1_satellites_used",
        "2B": "ant2_satellites_tracked ant2_satellites_used",
        "I4sBB": "differential_age station_id base_satellites common_satellites",
        "3B": "ant1_carrier_to_noise ant2_carrier_to_noise base_carrier_to_noise",
        "4B": "ant1_single_frequency base_single_frequency "
        "ant1_double_frequency base_double_frequency",
        "BBff": "ant1_triple_frequency base_triple_frequency base_distance temperature",
    }
    # Each field has a number of its own, so that two cannot change places unseen.
    expected = {name: n for n, name in enumerate(" ".join(groups.values()).split(), 1)}
    body = struct.pack("<" + "".join(groups), *(expected | {"station_id": b"AB12"}).values())
    assert len(body) == 303
    record = wire.one(wire.binary(42274, body))
    assert record._asdict() == {"header": record.header, **expected, "station_id": "AB12"}
    assert p.encode(record) == wire.binary(42274, body)


def test_bychecks_last_two_flags_go_by_number_and_by_meaning(wire):
    body = struct.pack("<IIf12I", 42, 2438, 1.0, *[1] * 10, 0, 1)
    new, old = wire.one(wire.binary(42272, body)), wire.one(wire.binary(42272, body[:-8]))
    assert new.corrections_received is new.check_11 is p.CheckResult.NO
    assert new.base_coordinates is new.check_12 is p.CheckResult.YES
    assert old.corrections_received is old.base_coordinates is p.CheckResult.UNKNOWN


def test_tracking_state_24_has_a_name():
    assert p.ChannelStatus.from_bits(0x0810_1C38).state.name == "FFT_SKY_SEARCH"


@pytest.mark.parametrize(
    ("name", "number", "novatels"),
    [
        ("CCOM1", 0x16C7, 0x1EA0),
        ("CCOM2", 0x16C8, 0x1FA0),
        ("CCOM3", 0x16C9, 0x20A0),
        ("CCOM4", 0x16CA, 0x21A0),
    ],
)
def test_a_can_port_is_known_by_its_number_and_its_low_byte(wire, name, number, novatels):
    (entry,) = wire.one(wire.binary(5, struct.pack("<4IddI", 1, number, 42, 2, 1, 0, 0))).logs
    frame = bytearray(wire.binary(10091, bytes(8))[:-4])
    frame[7] = number & 0xFF
    header = wire.one(frame + struct.pack("<I", wire.crc(frame))).header
    assert entry.port is header.port is p.Port(novatels) is p.Port[name]
    assert p.Port[name] == number


def test_com4_is_a_port_and_prompts_without_a_line_end(wire):
    log = wire.ascii("EFUSEIDA", "00" * 8, wire.HEAD.replace("COM1", "COM4"))
    prompt, record = wire.decode(b"[COM4]" + log)
    assert (prompt.port, record.header.port) == ("COM4", p.Port.COM4)


def test_inspvax_with_ten_more_bytes_reads_the_same_on_both_paths(wire):
    numbers = [28.25, 112.5, 80.0, -17.0, *range(1, 16)]
    body = struct.pack("<IIdddf6d9fIH", 3, 56, *numbers, 0x53, 7)
    text = ",".join(["INS_SOLUTION_GOOD", "INS_RTKFIXED", *map(str, numbers), "00000053", "7"])
    longer, more = wire.binary(1465, body + b"\xff" * 10), text + ",0,01fffffb,0"
    expected = (3, 56, *numbers, 0x53, 7)
    for frame in (longer, wire.ascii("INSPVAXA", more)):
        # After noise the decoder takes its general path instead of the generated one.
        assert wire.one(frame)[1:] == wire.one(b"\0" + frame)[1:] == expected
    spec, head = p.LOGS["INSPVAX"], [b"", b"1.0", b"0", b"0", b"0"]
    assert compiled.binary_decoder(spec, False)(longer)[1:] == expected
    assert compiled.ascii_decoder(spec, False)([0] * 6, head, more.encode())[1:] == expected
    assert wire.decode(wire.binary(1465, body[:-1])) == []
