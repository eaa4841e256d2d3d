"""Values of the manual's examples, read off by eye, and the receivers' known oddities."""

import datetime
import math
import struct

import pytest

from bynav_driver import protocol as p

# The start of an example, and some of its fields.
EXAMPLES = {
    b"BESTPOSA": {
        "height": 79.7665,
        "undulation": -17.0381,
        "longitude_stddev": 1.6209,
        "station_id": "0",
        "satellites_tracked": 28,
        "solution_age": 0.022,
    },
    b"BESTGNSSVELA": {"differential_age": 1.0, "horizontal_speed": 0.0086, "track": 148.677046},
    b"CORRIMUDATAA": {"yaw_rate": -6.7e-7, "longitudinal_acceleration": 0.000102724},
    b"INSPVAXA": {
        "north_velocity": 0.002,
        "east_velocity": -0.0191,
        "roll": 179.789714292,
        "azimuth": 1.405962922,
        "azimuth_stddev": 1.0818,
    },
    b"INSSPDA": {"track": 5.233402789, "vertical_speed": -0.000531521},
    b"INSPTNLPJKSA": {
        "position_type": p.PositionType.NARROW_INT,
        "northing": 3125639.183,
        "azimuth": 114.63328083,
        "roll": 179.502194734,
    },
    b"INSCALSTATUSA": {"offset_type": p.OffsetType.RBV, "z_stddev": 45.0, "source": 7},
    b"RAWIMUA": {"accel_z": -2116037, "accel_minus_y": 15254, "accel_x": -3991, "gyro_x": 3258},
    b"RAWIMUSXA": {"imu_type": p.ImuType.X1_3, "week": 2107, "gyro_z": 3624},
    b"MARK2TIMEA": {"seconds": 37368.803115213, "clock_status": p.ClockStatus.VALID},
    b"BYCHECKA": {"runtime": 1502, "rover_antenna": 1, "check_11": p.CheckResult.UNKNOWN},
    b"BYCONFIG": {"temperature": 55.412, "work_mode": "rover"},
    b"FLASHDNAA": {"unique_id": "3130303133DD5120E459316193122F39", "expired": False},
    b"IPSTATUSA": {"interfaces": ((2, "192.168.8.130", "255.255.0.0", "192.168.1.9"),)},
    b"BYINS": {
        "utc_time": 8378.17,
        "azimuth": 10.127,
        "raw_up_acceleration": 9.817,
        "satellites": 54,
        "gnss_latitude": 28.2324561,
        "warnings": "000000",
        "up_velocity": -0.001,
    },
    b"GPDOP": {"pdop": 1.03, "vdop": 0.83, "gdop": 1.19},
    b"GPGST": {"orientation": 47.3, "latitude_stddev": 5.8, "height_stddev": 22.0},
    b"GPHDT": {"talker": "GP", "heading": 98.397404},
    b"GPNTR": {"north": 5210.449, "east": -16447.587, "station_id": "0004"},
    b"PASHR": {"heading": 37.186, "pitch": -76.837, "heading_stddev": 0.2, "quality": 2},
    b"PTNL,AVR": {"pitch": -76.8374, "quality": p.AvrQuality.RTK_FIXED, "satellites_used": 21},
    b"PTNL,PJK": {
        "date": datetime.date(2017, 11, 16),
        "easting": 684258.136,
        "height": (63.147, True),
    },
    b"GPRMC": {"utc_time": 7550.0, "valid": True, "date": datetime.date(2017, 11, 16), "mode": "A"},
    b"GPZDA": {"day": 16, "month": 11, "year": 2017, "zone_hours": 8},
    b"BDVER": {"firmware": "V7.54_0EC870_T", "fpga": "19060377", "web_interface": "20073004"},
    b"KSXT": {
        "time": datetime.datetime(2019, 12, 19, 9, 31, 15, tzinfo=datetime.timezone.utc),
        "latitude": 28.23315515,
        "roll": None,
        "east": -1075.146,
        "base_satellites": 30,
    },
}
SENTENCES = {
    "GPATR,062743.00,4,0.000,-0.002,0.000,0.006,4,37.19,-76.84": {
        "north": -0.002,
        "heading": 37.19,
    },
    "GPFPD,1975,355908.00,296.248,-71.075,1.579,28.233170896,112.877141017,61.053,-0.157,0.020,"
    "-0.021,3.898,30,29,11": {
        "roll": 1.579,
        "east_velocity": -0.157,
        "ant2_satellites": 29,
        "status": 11,
    },
    "GPHPD,1975,355985.00,296.248,-71.075,292.096,28.233173291,112.877139847,61.040,-492.200,"
    "567.901,-28.918,-0.003,0.001,-0.006,-0.005,-0.003,-0.006,1.808,29,30,1": {
        "track": 292.096,
        "north": 567.901,
        "baseline_length": 1.808,
        "ant2_satellites": 29,
    },
    "GPORI,060723.00,2,3.25000000,30.450000,6.112233,3.2,8": {"heading": 30.45, "z": None},
    "GNTRA,063027.30,101.78,071.19,-00.00,4,10,0.00,0004": {"talker": "GN", "pitch": 71.19},
    "GPVTG,134.395,T,134.395,M,0.019,N,0.035,K,A": {"speed_knots": 0.019, "speed_kmh": 0.035},
    "GPENU,120446.00" + "".join(f",{n}.1,{n}.2,{n}.3,{n % 2}" for n in range(6)) + ",4,24,1.000": {
        "up_1s": 0.3,
        "full_1min": True,
        "north_1h": 3.2,
        "east_24h": 5.1,
        "satellites_used": 24,
    },
    "GPGGA,235960.50,3330.0000,S,07015.0000,W,4,09,0.5,83.684,M,-17.038,M,1.0,0004": {
        "utc_time": 86400.5,
        "latitude": -33.5,
        "longitude": -70.25,
        "undulation": -17.038,
    },
    "GPGGA,,,,,,0,,,,,,,,": {"latitude": None, "quality": p.FixQuality.INVALID, "height": None},
    "GPRMC,,V,,,,,,,,,,N": {"valid": False, "date": None, "mode": "N"},
    "GPRMC,000001,V,,,,,,,000000,3.5,W": {"date": None, "magnetic_variation": -3.5, "mode": None},
    "GPGSV,1,1,00,,,,": {"satellites_in_view": 0, "satellites": ()},
    "GPGSV,3,3,10,26,82,187,47,28,43,056,,1": {
        "satellites": ((26, 82, 187, 47), (28, 43, 56, None))
    },
    "GNGSA,M,3,195,199,,,,,,,,,,,1.1,0.6,0.9,5": {
        "satellites": (195, 199),
        "vdop": 0.9,
        "system": p.NmeaSystem.QZSS,
    },
}
POSITION = "SOL_COMPUTED,SINGLE,1,2,3,4,WGS84,5,6,7,{},0,0,9,8,7,6,0,{},30,13"


def picked(record, names):
    return {name: getattr(record, name) for name in names}


def test_every_example_decodes(wire):
    decoder = p.Decoder()
    decoder.feed(wire.examples)
    assert decoder.stats == p.DecoderStats(frames=len(wire.examples.splitlines()))


@pytest.mark.parametrize("start", EXAMPLES)
def test_example_values(wire, start):
    assert picked(wire.one(wire.example(start)), EXAMPLES[start]) == EXAMPLES[start]


@pytest.mark.parametrize("content", SENTENCES)
def test_sentence_values(wire, content):
    assert picked(wire.one(wire.nmea(content)), SENTENCES[content]) == SENTENCES[content]


@pytest.mark.parametrize(
    "start",
    [
        b"INSPVAXA",
        b"RAWIMUSXA",
        b"BESTGNSSPOSA",
        b"MARK2TIMEA",
        b"BYCONFIG",
        b"GPRMC",
        b"PTNL,PJK",
        b"BDVER",
    ],
)
def test_encoding_prints_as_the_receiver_does(wire, start):
    assert p.encode(wire.one(wire.example(start))) == wire.example(start)


def test_enuavr_has_no_suffix(wire):
    record = wire.one(wire.ascii("ENUAVR", "-1075.1,-98.4,-8.6,-1075.2,-98.5,-8.7,-3.1,-0.1,58"))
    assert (record.ant1_east, record.ant2_up, record.samples) == (-1075.1, -8.7, 58)


def test_headers(wire):
    long, short = (wire.one(wire.example(start)).header for start in (b"INSPVAA", b"INSPVASA"))
    assert long == p.Header(
        p.Form.ASCII,
        p.Port.ICOM4,
        week=2107,
        milliseconds=34_642_000,
        reserved=0x3DE,
        software_version=68,
    )
    assert short == p.Header(p.Form.ASCII, p.Port.NO_PORTS, p.TimeStatus.FINE, 2107, 34_875_000)


@pytest.mark.parametrize("form", [p.Form.BINARY, p.Form.ASCII])
def test_a_short_header_in_week_zero_has_no_time(wire, form):
    record = wire.one(p.encode(p.RawImuS(p.Header(), 0, 12.0), form))
    assert record.header.time_status is p.TimeStatus.UNKNOWN


def test_inspva_is_named_rightly_in_both_text_forms(wire):
    record = wire.one(wire.example(b"INSPVAA"))
    assert p.encode(record, p.Form.ABBREVIATED).startswith(b"<INSPVA ICOM4 ")
    assert type(wire.one(p.encode(record, p.Form.ABBREVIATED))) is p.InsPva


def test_the_second_antennas_trackstat_is_told_by_its_header(wire):
    text = wire.one(wire.ascii("TRACKSTATA_1", "SOL_COMPUTED,SINGLE,5.0,0"))
    binary = wire.one(wire.binary(83, struct.pack("<IIfI", 0, 16, 5.0, 0), kind=2))
    assert (p.log_name(text), text.header.source, binary.header.source) == ("TRACKSTAT", 1, 2)


def test_a_longer_header_and_extra_fields_are_passed_over(wire):
    line = wire.example(b"BESTGNSSVELA")
    body = p.encode(wire.one(line), p.Form.BINARY)[28:-4]
    assert wire.one(wire.binary(1430, body + b"more", header_size=32)).track == 148.677046
    extended = wire.ascii("BESTGNSSVELA", line.decode().split(";")[1][:-11] + ",7,NEW")
    assert wire.one(extended)[1:] == wire.one(line)[1:]


def test_separators_in_quotes_are_text(wire):
    assert wire.one(wire.ascii("BESTPOSA", POSITION.format('"#,*;"', 0))).station_id == "#,*;"


@pytest.mark.parametrize(
    ("name", "body"),
    [
        ("BESTPOSA", "SOL_COMPUTED,SINGLE,1"),
        ("RAWIMUA", "2107,1.0,0,2147483648,0,0,0,0,0"),
        ("PSRDOPA", "1,1,1,1,1,5,4000000000,1"),
    ],
)
def test_missing_fields_and_impossible_counts_are_malformed(wire, name, body):
    decoder = p.Decoder()
    assert decoder.feed(wire.ascii(name, body)) == []
    assert (decoder.stats.malformed, decoder.stats.checksum_errors) == (1, 0)


@pytest.mark.parametrize(
    ("printed", "word", "known"),
    [
        ("X1-3", "X1-3", True),
        ("IMU-5", "X1-5", True),
        ("6", "X1-6", True),
        ("X2-2", "X2-2", False),
        ("41", "41", False),
    ],
)
def test_the_imu_types_word_survives(wire, printed, word, known):
    record = wire.one(wire.ascii("INSCONFIGA", printed + ",0" * 20))
    assert (record.imu_type.word, record.imu_type.is_known) == (word, known)
    assert p.to_dict(record)["imu_type"] == f"{record.imu_type}" == word
    assert wire.one(p.encode(record)).imu_type.word == word


def test_an_unknown_word_equals_no_known_value():
    odd = p.SolutionStatus.from_word("BRAND_NEW")
    assert odd not in [*p.SolutionStatus, p.SolutionStatus.from_word("OTHER")]
    assert p.PositionType(99).name == "UNKNOWN_99"


def test_status_words_have_named_flags(wire):
    record = wire.one(wire.example(b"INSPVAXA"))._replace(
        extended_status=p.InsFlags.from_bits(0x8C040045), height=math.nan
    )
    assert p.InsFlags.CONVERGED in record.extended_status
    assert "CONVERGED" in repr(record)
    assert p.to_dict(record)["height"] is None
    assert p.to_dict(record)["extended_status"] == {
        "value": 0x8C040045,
        "flags": ["POSITION_UPDATE", "ZERO_VELOCITY_UPDATE", "CONVERGED"],
        "alignment": "DUAL_ANTENNA",
        "seed": "INJECTED",
    }


def test_frame_sizes_are_the_manuals():
    bodies = {
        "BESTPOS": 72,
        "BESTUTM": 80,
        "HEADING": 44,
        "HEADING2": 48,
        "INSPVAX": 126,
        "INSSTDEV": 52,
        "INSCALSTATUS": 36,
        "INSATT": 40,
        "INSPOS": 40,
        "INSSPD": 40,
        "INSVEL": 40,
        "MARKTIME": 40,
        "RAWIMUX": 40,
    }
    assert {name: p.LOGS[name].binary_size - 32 for name in bodies} == bodies
    assert (p.LOGS["CORRIMUDATAS"].binary_size, p.LOGS["RANGECMP"].binary_size) == (76, None)


def test_the_catalogue_describes_and_exports_every_log():
    for name, spec in p.LOGS.items():
        assert spec.record.__name__ in p.__all__
        assert spec.summary.endswith("."), name
        assert all(field.help or field.reserved for field in spec.fields), name
        declared = [field.name for field in spec.fields]
        assert list(spec.record._fields) in (declared, ["header", *declared], ["talker", *declared])
