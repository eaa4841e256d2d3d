"""Real receivers' output, held to its twins and to independent decoders."""

import io
import json
import math
from collections import Counter

import pytest
from support.rinex import rinex_epochs

from bynav_driver import protocol as p

COUNTS = {
    "span_moving.bin": {
        "BESTPOS": 2288,
        "INSPVAX": 2289,
        "CORRIMUDATA": 2289,
        "TIME": 115,
        "REPLY": 1145,
        "PROMPT": 1145,
    },
    "span_rawimu_at_rest.bin": {
        "RAWIMUSX": 15953,
        "CORRIMUDATAS": 796,
        "INSPVAS": 796,
        "BESTGNSSPOS": 80,
        "BESTGNSSVEL": 80,
    },
    "span_never_aligned.bin": {"INSPVAX": 260},
    "oem7_heading2.bin": {"HEADING2": 12},
    "oem7_insconfig.bin": {"INSCONFIG": 1},
    "oem7_mixed.bin": {"BESTUTM": 8},
    "oemv_twin.bin": {"GPSEPHEM": 38},
    "oemv_twin.asc": {"GPSEPHEM": 38},
    "oemv_rangecmp.bin": {"RANGECMP": 46, "TRACKSTAT": 50, "GLOEPHEMERIS": 8, "BESTPOS": 49},
    "rtcm3_all_types.rtcm3": {"RTCM": 35},
    "rtcm3_stream.rtcm3": {"RTCM": 429},
    "nmea_rtk.log": {"GGA": 122, "RMC": 122},
    "bynav_m20.bin": {"BESTPOS": 2, "TIME": 3, "LOGLIST": 1, "GSV": 11, "UNKNOWN": 0},
    "bynav_m21.asc": {"TRACKSTAT": 1, "GPIMU": 2, "UNKNOWN": 0},
    "bynav_fw78x.asc": {"RAWIMU": 1, "VERSION": 2, "UNKNOWN": 1},
    "bynav_replies.txt": {"REPLY": 2, "PROMPT": 1, "TEXT": 1, "TIME": 1, "LOGLIST": 1},
}
# Frames cut off at the end of the file, and lone `#` comment marks.
SKIPPED = {"span_never_aligned.bin": 124, "oemv_rangecmp.bin": 13, "nmea_rtk.log": 6}
# RINEX's letter, what to take off the satellite's number, and its code for each signal type.
RINEX = {
    p.SatelliteSystem.GPS: ("G", 0, {0: "1C", 9: "2W", 14: "5Q", 17: "2S"}),
    p.SatelliteSystem.GLONASS: ("R", 37, {0: "1C", 1: "2C", 5: "2P"}),
    p.SatelliteSystem.SBAS: ("S", 100, {0: "1C"}),
    p.SatelliteSystem.GALILEO: ("E", 0, {1: "1C", 12: "5Q", 17: "7Q"}),
    p.SatelliteSystem.QZSS: ("J", 192, {0: "1C", 14: "5Q", 17: "2S"}),
    p.SatelliteSystem.BEIDOU: (
        "C",
        0,
        {0: "2I", 4: "2I", 1: "7I", 5: "7I", 2: "6I", 6: "6I", 9: "5P", 7: "1P"},
    ),
}


@pytest.fixture
def read(wire, captures):
    def records(name, kind=None):
        found = wire.decode((captures / name).read_bytes())
        return [record for record in found if kind in (None, type(record))]

    return records


def flat(value):
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, tuple | list):
        return [leaf for item in value for leaf in flat(item)]
    return [value]


def roughly(values, tolerance):
    return [pytest.approx(each, **tolerance) if type(each) is float else each for each in values]


def assert_alike(first, second, tolerance):
    assert type(first) is type(second)
    assert first.header[2:5] == second.header[2:5]
    assert flat(first[1:]) == roughly(flat(second[1:]), tolerance)


@pytest.mark.parametrize("name", COUNTS)
def test_counts_however_the_file_is_cut(captures, read, name):
    data, decoder = (captures / name).read_bytes(), p.Decoder()
    step = 1 if len(data) < 10_000 else 333
    records = [r for n in range(0, len(data), step) for r in decoder.feed(data[n : n + step])]
    assert records + decoder.flush() == read(name)
    counts = Counter(map(p.log_name, records))
    assert {log: counts[log] for log in COUNTS[name]} == COUNTS[name]
    stats = decoder.stats
    assert (stats.checksum_errors, stats.malformed, stats.skipped_bytes) == (
        0,
        0,
        SKIPPED.get(name, 0),
    )


def test_bynavs_binary_frames_encode_back_byte_for_byte(captures):
    frames = p.Decoder().feed_frames((captures / "bynav_m20.bin").read_bytes())
    binary = [(record, raw) for record, raw in frames if raw[0] == 0xAA]
    assert len(binary) == 13
    assert [p.encode(record) for record, _ in binary] == [raw for _, raw in binary]


@pytest.mark.parametrize(
    "kind", [p.BestPos, p.BestVel, p.Time, p.PsrDop, p.PsrVel, p.IonUtc, p.ByCheck]
)
def test_bynavs_twins_agree(wire, read, kind):
    binary, text = read("bynav_m20.bin", kind)[:2]
    assert_alike(binary, text, {"abs": 5e-4})
    # Printed as the receiver prints it, the binary log is its twin to the last digit.
    assert_alike(wire.one(p.encode(binary, p.Form.ASCII)), text, {"rel": 1e-9, "abs": 1e-30})


def test_novatels_twins_agree(read):
    binary, text = (
        [record for record in read(name) if "header" in record._fields]
        for name in ("oemv_twin.bin", "oemv_twin.asc")
    )
    assert len(binary) == 44
    for first, second in zip(binary, text, strict=True):
        assert_alike(
            first, second, {"rel": 1e-5, "abs": 1e-30 if type(first) is p.GpsEphem else 1e-4}
        )


@pytest.mark.parametrize("name", [name for name in COUNTS if name.startswith(("span", "oem"))])
def test_edie_agrees_on_every_field(wire, captures, name):
    oem = pytest.importorskip("novatel_edie.oem")
    seen = Counter()
    for record, raw in p.Decoder().feed_frames((captures / name).read_bytes()[:150_000]):
        seen[type(record)] += 1
        if (
            "header" in record._fields
            and type(record) is not p.RangeCmp
            and seen[type(record)] < 20
        ):
            assert_edie_agrees(oem, record, raw)
    assert seen


def assert_edie_agrees(oem, record, raw):
    parser = oem.Parser()
    parser.write(raw)
    theirs = next(iter(parser)).to_dict()
    header = theirs.pop("header")
    assert (header["week"], header["milliseconds"]) == record.header[3:5]
    ours = []
    for field in p.LOGS[p.log_name(record)].fields:
        value = getattr(record, field.name)
        ours += [len(value), value] if field.wire.repeated else [value]
    ours = flat(ours)
    if type(record) is p.BestUtm:
        ours[3] = ord(record.zone_letter)
    assert ours == roughly(flat(theirs), {"rel": 1e-7, "abs": 1e-30}), p.log_name(record)


def test_edie_reads_the_binary_logs_that_no_capture_has(wire):
    oem = pytest.importorskip("novatel_edie.oem")
    for start in (
        b"INSATTA",
        b"INSCALSTATUSA",
        b"INSPOSA",
        b"INSPVAA",
        b"INSSPDA",
        b"INSVELA",
        b"INSSTDEVA",
        b"MARK2TIMEA",
        b"RAWIMUA",
        b"RAWIMUSA",
        b"RAWIMUXA",
    ):
        raw = p.encode(wire.one(wire.example(start)), p.Form.BINARY)
        assert_edie_agrees(oem, wire.one(raw), raw)


@pytest.mark.parametrize("name", ["rtcm3_all_types.rtcm3", "rtcm3_stream.rtcm3"])
def test_pyrtcm_finds_the_same_frames(captures, read, name):
    pyrtcm = pytest.importorskip("pyrtcm")
    data = (captures / name).read_bytes()
    theirs = pyrtcm.RTCMReader(io.BytesIO(data[data.index(b"\xd3") :]))
    assert read(name, p.Rtcm) == [(int(parsed.identity[:4]), raw) for raw, parsed in theirs]


def test_gpsd_agrees_on_nmea(wire, captures):
    checked, sentence = Counter(), None
    for line in (captures / "expected/nmea_rtk.gpsd.json").read_bytes().splitlines():
        if line.startswith(b"$"):
            sentence = wire.one(line)
        elif (fix := json.loads(line))["class"] == "TPV":
            checked[type(sentence)] += 1
            place = sentence.latitude, sentence.longitude
            assert place == pytest.approx((fix["lat"], fix["lon"]), abs=1e-9)
            if type(sentence) is p.Gga:
                assert sentence.height + sentence.undulation == pytest.approx(fix["altHAE"])
                assert {2: 2, 4: 3, 5: 4}.get(sentence.quality) == fix.get("status")
            else:
                day, clock = fix["time"][:-1].split("T")
                hours, minutes, seconds = map(float, clock.split(":"))
                assert sentence.date.isoformat() == day
                assert sentence.utc_time == pytest.approx(3600 * hours + 60 * minutes + seconds)
                assert sentence.track == fix["track"]
                assert sentence.speed_knots * 1852 / 3600 == pytest.approx(fix["speed"], abs=1e-3)
    assert checked[p.Rmc] > 100
    assert checked[p.Gga] > 0


@pytest.mark.parametrize(("name", "least"), [("bynav_m20", 73), ("oemv_rangecmp", 1300)])
def test_rangecmp_agrees_with_rinex(captures, read, name, least):
    epochs, compared = rinex_epochs(captures / f"expected/{name}.obs"), 0
    for record, expected in zip(read(f"{name}.bin", p.RangeCmp), epochs, strict=True):
        ours = {}
        for seen in record.observations:
            letter, offset, codes = RINEX[seen.status.system]
            values = seen.pseudorange, seen.carrier_phase, seen.doppler, seen.carrier_to_noise
            for kind, value in zip("CLDS", values, strict=True):
                ours[
                    f"{letter}{seen.satellite - offset:02}", kind + codes[seen.status.signal_type]
                ] = value
        assert {key: ours[key] for key in expected} == pytest.approx(expected, abs=6e-4, rel=0)
        compared += sum(column[0] == "C" for _, column in expected)
    assert compared >= least


def test_the_phases_that_rinex_lacks_match_their_ranges(read):
    (record,) = read("bynav_m20.bin", p.RangeCmp)
    metres = []
    for seen in record.observations:
        signal = seen.status.system.name, seen.status.signal_type
        channel = seen.frequency_number - 7
        megahertz = {
            ("GALILEO", 1): 1575.42,
            ("GLONASS", 0): 1602 + 0.5625 * channel,
            ("GLONASS", 1): 1246 + 0.4375 * channel,
        }
        if signal in megahertz:
            metres.append(seen.carrier_phase * 299.792458 / megahertz[signal] - seen.pseudorange)
    assert (len(record.observations), len(metres)) == (80, 15)
    # One wrong rollover would be 1,600 km.
    assert max(map(abs, metres)) < 1000


def rinex_orbit(captures, satellite):
    body = (captures / "expected/bynav_m20.nav").read_text().split("END OF HEADER")[1]
    lines = body[body.index(satellite) :].splitlines()[: 4 if satellite[0] == "R" else 8]
    text = lines[0][23:] + "".join(line[4:] for line in lines[1:])
    return [float(text[n : n + 19].replace("D", "E")) for n in range(0, len(text), 19)]


def kepler(e):
    return [
        *(e.crs, e.mean_motion_difference, e.mean_anomaly, e.cuc, e.eccentricity, e.cus),
        *(e.root_semi_major_axis, e.ephemeris_time, e.cic, e.right_ascension, e.cis, e.inclination),
        *(e.crc, e.argument_of_perigee, e.right_ascension_rate, e.inclination_rate),
    ]


def test_ephemerides_agree_with_rinex(captures, read):
    (r,), (e,), (c,) = (
        read("bynav_m20.bin", kind) for kind in (p.GloEphemeris, p.GalEphemeris, p.BdsEphemeris)
    )
    close = {"rel": 1e-11, "abs": 1e-30}

    expected = rinex_orbit(captures, f"R{r.satellite - 37}")
    axes = [
        getattr(r, axis + part) / 1000
        for axis in "xyz"
        for part in ("", "_velocity", "_acceleration")
    ]
    assert axes == pytest.approx(expected[3:6] + expected[7:10] + expected[11:14], **close)
    assert [-r.tau_n, r.gamma, r.frequency_number - 7] == pytest.approx(
        [*expected[:2], expected[10]], **close
    )

    expected = rinex_orbit(captures, f"E{e.satellite}")
    ours = [e.inav_clock_bias, e.inav_clock_drift, e.inav_clock_drift_rate, e.iodnav, *kepler(e)]
    ours += [e.e1_e5a_group_delay, e.e1_e5b_group_delay]
    assert ours == pytest.approx(expected[:20] + expected[25:27], **close)

    expected = rinex_orbit(captures, f"C{c.satellite:02}")
    ours = [
        c.clock_bias,
        c.clock_drift,
        c.clock_drift_rate,
        c.aode,
        *kepler(c),
        c.week,
        c.b1_group_delay,
    ]
    assert ours == pytest.approx([*expected[:20], expected[21], expected[25]], **close)


@pytest.mark.parametrize(("kind", "hours"), [(p.GpsEphem, 11.967), (p.QzssEphemeris, 23.934)])
def test_the_orbits_that_rinex_lacks_have_their_known_periods(read, kind, hours):
    (orbit,) = read("bynav_m20.bin", kind)
    period = 2 * math.pi * math.sqrt(orbit.semi_major_axis**3 / 3.986005e14)
    assert period / 3600 == pytest.approx(hours, abs=0.02)
