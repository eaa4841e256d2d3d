"""Every log and query comes out whole, and other people's decoders read it as meant."""

import pytest

from bynav_driver import protocol as p
from bynav_driver.protocol import commands
from bynav_driver.sim import SimOptions, SimReceiver, rtcm
from bynav_driver.sim.catalogue import find

START = 2438 * 604800 + 36376
SUFFIXES = {p.Form.BINARY: "B", p.Form.ASCII: "A", p.Form.ABBREVIATED: ""}


def make(*lines, **options):
    receiver = SimReceiver(SimOptions(**{"noise": False, "start_time": START, **options}))
    receiver.advance(10)
    receiver.obey(*lines)
    return receiver


def decode(data):
    decoder = p.Decoder()
    # An abbreviated log may end only with the next line.
    records = decoder.feed(data + b"<OK\r\n")[:-1]
    stats = decoder.stats
    assert (stats.unknown, stats.checksum_errors, stats.malformed, stats.skipped_bytes) == (0,) * 4
    return records


def requests():
    for name, spec in p.LOGS.items():
        for form in spec.forms:
            if form == p.Form.NMEA and name != "VERSION":
                yield spec, form, spec.tag.replace("--", "GP").replace(",", "")
            elif form in SUFFIXES and "EPHEM" not in name:
                yield spec, form, name + SUFFIXES[form]


@pytest.mark.parametrize("options", [{}, {"alignment": 99}, {"cold_start": 99}], ids=str)
def test_every_log_comes_in_every_form(options):
    receiver = make("RAWIMUOUT ON", "LOG COM2 GPGGA ONTIME 1", **options)
    for spec, form, message in requests():
        if not find(message).is_on(receiver.options.model):
            continue
        records = decode(receiver.obey(f"LOG {message} ONCE"))
        if spec.name != "GSV" or "cold_start" not in options:
            assert {type(each) for each in records} == {spec.record}, message
        assert form == p.Form.NMEA or records[0].header.form == form, message


@pytest.mark.parametrize("model", ["M21", "C1"])
def test_every_log_comes_through_the_real_states(model):
    options = {"startup": 5, "outage_start": 9, "outage": 3, "propagation": 1, "free_after": 2}
    receiver = SimReceiver(SimOptions(model=model, start_time=START, **options))
    receiver.obey(*["RAWIMUOUT ON"] * receiver.has_ins)
    messages = [
        (spec, message)
        for spec, _, message in requests()
        if find(message).is_on(model) and (receiver.has_ins or not find(message).needs_ins)
    ]
    while receiver.time < 25:
        for spec, message in messages:
            records = decode(receiver.obey(f"LOG {message} ONCE"))
            assert {type(each) for each in records} == {spec.record}, (message, receiver.time)
        receiver.advance(0.5 if receiver.time < 12 else 2)


@pytest.mark.parametrize("name", p.QUERIES)
def test_every_query_is_answered(name):
    query = p.QUERIES[name]
    records = decode(make().obey(query.command))
    assert all(map(query.accepts, records))
    assert {type(each) for each in p.parse_query(name, records)} == {query.record}


@pytest.mark.parametrize(
    ("line", "query", "expected"),
    [
        ("SERIALCONFIG COM2 9600", "LOG COMCONFIG", "COM2 9600 N 8 1"),
        ("INTERFACEMODE COM3 RTCM BYNAV", "LOG COMCONFIG", "COM3 115200 N 8 1 IN:RTCM OUT:BYNAV"),
        ("ICOMCONFIG ICOM2 UDP host:20", "LOG ICOMCONFIG", "ICOM2 UDP host:20 IN:"),
        ("CCOMCONFIG CCOM1 NODE1 J1939 126720 7 FE", "LOG CCOMCONFIG", "NODE1 J1939 126720 7 FE"),
        ("IPCONFIG STATIC 10.0.0.2", "LOG IPCONFIG", "IPCONFIG STATIC 10.0.0.2 255.255.0.0"),
        ("DNSCONFIG 1 10.0.0.9", "LOG IPSTATUSA", '1,"10.0.0.9"*'),
        (
            "NTRIPCONFIG NCOM2 CLIENT V2 c:1 M u Pw ALL",
            "LOG NTRIPCONFIG",
            "CLIENT v2 c:1 M u Pw IN",
        ),
        ("NMEATALKER GP", "LOG GPZDA", "$GPZDA"),
        ("SET SHIFTDATUM 1 2 3", "LOG SHIFTDATUM", "ShiftDatum :1.000 2.000 3.000"),
        ("SET PJKPARA 6378245 298.3 0 114 0 500000", "LOG PJKPARA", "L0:114.000000;"),
        ("AUTH ADD ABC123", "LOG AUTHORIZATION", "ABC123;"),
        ("ECUTOFF 15", "ECUTOFF", "ECUTOFF 15\r\n"),
        ("DUALANTENNAPOWER OFF", "LOG HEADING2A", "SOL_COMPUTED,NONE"),
        ("OUTPUTSOURCE RAW", "LOG BESTPOSA", "SOL_COMPUTED,NARROW_INT"),
        ("SETINSPROFILE MARINE", "LOG INSCONFIGA", "MARINE"),
        ("SETINSUPDATE ZUPT DISABLE", "LOG INSCONFIGA", "0000021b"),
    ],
)
def test_a_setting_shows_once_it_is_in_effect(line, query, expected):
    receiver = make(line, boot_time=0)
    assert (expected in receiver.obey(query).decode()) != commands.parse(line).needs_reboot
    assert expected in receiver.obey("SAVECONFIG", "REBOOT", query).decode()


def test_every_settings_query_prints_its_command():
    receiver = make()
    for name, spec in commands.COMMANDS.items():
        for form in spec.forms:
            if form.is_query and name != "LOG":
                assert receiver.obey(f"{name} {form.syntax}").startswith(f"{name} ".encode())


def test_pynmea2_reads_the_truth_from_the_sentences():
    pynmea2 = pytest.importorskip("pynmea2")
    receiver = make(latitude=-33.9, longitude=-70.6)
    text = receiver.obey("LOG GPGGA", "LOG GPRMC", "LOG GPHDT", "LOG GPVTG").decode()
    gga, rmc, hdt, vtg = (pynmea2.parse(line, check=True) for line in text.split())
    truth = receiver.truth(frame="baseline")
    speed = abs(complex(*truth.velocity_enu[:2]))
    assert (gga.latitude, gga.longitude) == pytest.approx(
        (truth.latitude, truth.longitude), abs=2e-9
    )
    assert gga.altitude + float(gga.geo_sep) == pytest.approx(truth.height, abs=1e-3)
    assert rmc.datetime.timestamp() == 1790503558 + 10
    assert rmc.spd_over_grnd * 0.514444 == pytest.approx(speed, abs=1e-3)
    assert vtg.spd_over_grnd_kmph / 3.6 == pytest.approx(speed, abs=1e-3)
    assert float(hdt.heading) == pytest.approx(truth.azimuth, abs=1e-5)


def test_the_makers_own_sentences_hold_the_truth():
    receiver = make()
    ksxt, byins, hpd, ntr = decode(receiver.obey("LOG KSXT", "LOG BYINS", "LOG GPHPD", "LOG GPNTR"))
    antenna, ins = receiver.truth(frame="baseline"), receiver.truth()
    assert (ksxt.height, ksxt.heading) == pytest.approx((antenna.height, antenna.azimuth), abs=0.01)
    assert (byins.height, byins.roll) == pytest.approx((ins.height, ins.roll), abs=1e-3)
    assert byins.forward_velocity == pytest.approx(ins.velocity_body[0], abs=1e-3)
    assert hpd.north_velocity == pytest.approx(antenna.velocity_enu[1], abs=1e-3)
    assert (ksxt.east, ksxt.north) == (hpd.east, hpd.north) == (ntr.east, ntr.north)
    assert (ntr.east, ntr.north) == pytest.approx((800, -600), abs=60)


def test_ranges_change_as_their_doppler_says():
    receiver = make("LOG RANGECMPB ONTIME 1")
    before, after = (each.observations for each in decode(receiver.advance(2)))
    assert len(before) == 56
    for old, new in zip(before, after, strict=True):
        doppler = (old.doppler + new.doppler) / 2
        assert new.carrier_phase - old.carrier_phase == pytest.approx(-doppler, abs=0.02)
        assert 19e6 < new.pseudorange < 29e6
        assert 30 < new.carrier_to_noise < 52


def test_trackstat_of_the_second_antenna_follows_the_cutoff():
    (everything,) = decode(make().obey("LOG TRACKSTATB_1"))
    (high,) = decode(make(saved_commands=("ECUTOFF 45",)).obey("LOG TRACKSTATA_1"))
    assert (everything.header.source, high.header.source) == (1, 1)
    assert 0 < len(high.channels) < len(everything.channels)


@pytest.mark.parametrize("number", sorted(rtcm.NUMBERS))
def test_pyrtcm_reads_a_base_stations_frames(number):
    pyrtcm = pytest.importorskip("pyrtcm")
    receiver = make("DGPSTXID RTCMV3 42", motion="still", saved_commands=("RTKTYPE BASE",))
    message = pyrtcm.RTCMReader.parse(receiver.obey(f"LOG RTCM{number}"))
    assert (number, 42) == (message.DF002, message.DF003)
    if number in (1005, 1006):
        place = (message.DF025, message.DF026, message.DF027)
        assert place == pytest.approx(receiver.truth(frame="ant1").ecef, abs=1e-4)
    if number // 10 == 107:
        first = decode(receiver.obey("LOG RANGECMPB"))[0].observations[0]
        fine = message.DF405_01 if number >= 1076 else message.DF400_01
        distance = (message.DF397_01 + message.DF398_01 + fine) * 299_792.458
        assert (message.DF004, message.NSat) == (36_386_000, 8)
        assert distance == pytest.approx(first.pseudorange, abs=0.02)
