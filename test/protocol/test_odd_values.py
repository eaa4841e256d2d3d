"""An odd value costs the record only where the record is no good without it."""

import math

import pytest

from bynav_driver import protocol as p

INSPVAX = "WAITING_AZIMUTH,NONE" + ",0.0" * 19 + ",00000000,272213"
BESTPOS = (
    'SOL_COMPUTED,SINGLE,28.2,112.8,79.7,-17.0,WGS84,1.0,1.5,2.0,"0",0.0,0.0,28,27,27,27,0,0,0,0'
)
HEADING = 'SOL_COMPUTED,NARROW_INT,1.5,30.0,0.5,0.0,0.2,0.4,"",20,19,19,19,0,0,0,0'
GGA = "GPGGA,062134.00,2813.99,N,11252.62,E,1,28,0.5,83.6,M,-17.0,M,1.0,0000"
RMC = "GPRMC,020550.00,A,2813.99,N,11252.62,E,0.033,315.7,161117,0.0,E,A"
KSXT = "KSXT,20191219093115.00,112.8,28.2,65.5,30.0,0.0,336.6,0.01,,3,3,20,23,,,,0.0,0.0,0.0,1.0,9,"


def changed(text, place, token):
    tokens = text.split(",")
    tokens[place] = token
    return ",".join(tokens)


def is_malformed(frame):
    decoder = p.Decoder()
    records = decoder.feed(frame)
    return (records, decoder.stats.malformed, decoder.stats.checksum_errors) == ([], 1, 0)


def test_the_second_of_the_week_as_time_since_update(wire):
    frame = wire.ascii("INSPVAXA", INSPVAX)
    record = wire.one(frame)
    assert record.time_since_update == 272213
    assert wire.one(b"\0" + frame) == wire.one(p.encode(record)) == record
    assert wire.one(p.encode(record, p.Form.ABBREVIATED))[1:] == record[1:]
    with pytest.raises(p.EncodeError):
        p.encode(record, p.Form.BINARY)


@pytest.mark.parametrize("value", [-1, 2**32, 10**30])
def test_every_whole_number_keeps_its_value(wire, value):
    kept = 0
    for record in wire.decode(wire.examples):
        for field in p.LOGS[p.log_name(record)].fields:
            is_whole = "int" in field.type and not field.wire.repeated
            is_essential = field.unit == "count" or isinstance(record, p.MarkEvent)
            named = field.wire.named
            if is_whole and not is_essential and not (named and issubclass(named, p.OpenEnum)):
                odd = wire.one(p.encode(record._replace(**{field.name: value})))
                assert getattr(odd, field.name) == value, field.name
                assert wire.one(p.encode(odd)) == odd
                kept += 1
    assert kept > 60


@pytest.mark.parametrize("form", [p.Form.ASCII, p.Form.ABBREVIATED])
def test_the_headers_numbers_keep_their_values(wire, form):
    head = "COM1,-1,-5.0,FINESTEERING,2438,1.000,1ffffffff,12345,70000"
    header = wire.one(p.encode(wire.one(wire.ascii("BESTPOSA", BESTPOS, head)), form)).header
    assert header[6:] == (-1, -5.0, 0x1FFFFFFFF, 0x12345, 70000)


def test_list_items_keep_their_values_or_give_way(wire):
    assert wire.one(wire.ascii("PSRDOPA", "1,1,1,1,1,5,3,-1,4294967296,x")).satellites == (
        -1,
        2**32,
        0,
    )
    body = "SOL_COMPUTED,SINGLE,5.0,1,40000,0,1ffffffff,2e7,1.0,,1.0,0.0,NEW,1.0"
    (channel,) = wire.one(wire.ascii("TRACKSTATA", body)).channels
    assert (channel.satellite, channel.status, channel.reject.word) == (40000, 2**33 - 1, "NEW")
    assert math.isnan(channel.carrier_to_noise)
    assert wire.one(wire.nmea("GPGSA,A,3,40000,x,07" + "," * 10 + "1,1,1")).satellites == (40000, 7)
    in_view = wire.one(wire.nmea("GPGSV,1,1,03,40000,-5,400,--,x,1,2,3,07,1,2,,1")).satellites
    assert in_view == ((40000, -5.0, 400.0, None), (7, 1.0, 2.0, None))


@pytest.mark.parametrize(
    ("place", "token", "name", "value"),
    [
        (6, "9" * 5000, "datum", "9" * 5000),
        (7, "", "latitude_stddev", None),
        (10, '"LONG STATION"', "station_id", "LONG STATION"),
        (10, '"é"', "station_id", "Ã©"),
        (11, "1e60", "differential_age", 1e60),
        (11, "-nan(ind)", "differential_age", None),
        (13, "28.0", "satellites_tracked", 28),
        (13, "", "satellites_tracked", 0),
        (20, "f" * 5000, "gps_glonass_signals", {"value": 0, "flags": []}),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_log_outlives_an_odd_field(wire, place, token, name, value):
    values = p.to_dict(wire.one(wire.ascii("BESTPOSA", changed(BESTPOS, place, token))))
    assert (values["latitude"], values[name]) == (28.2, value)


@pytest.mark.parametrize(
    ("sentence", "place", "token", "name", "value"),
    [
        (GGA, 7, "-1", "satellites_used", -1),
        (GGA, 7, "12.0", "satellites_used", 12),
        (GGA, 7, "--", "satellites_used", None),
        (GGA, 8, "N/A", "hdop", None),
        (GGA, 13, " ", "differential_age", None),
        (RMC, 2, "D", "valid", None),
        (RMC, 9, "310217", "date", None),
        (RMC, 9, "0080", "date", None),
        (RMC, 10, "E", "magnetic_variation", None),
        (KSXT, 1, "20191319093115.00", "time", None),
        (KSXT, 5, "x", "heading", None),
    ],
)
def test_a_sentence_outlives_an_odd_field(wire, sentence, place, token, name, value):
    odd = wire.one(wire.nmea(changed(sentence, place, token)))
    assert odd == wire.one(wire.nmea(sentence))._replace(**{name: value})


@pytest.mark.parametrize(
    ("sentence", "place", "token"),
    [
        *((GGA, 1, time) for time in ("240000", "066100", "062161", "-1", "nan", "inf", "x")),
        *((GGA, 2, north) for north in ("9000.01", "2875.0", "-0050.0", "nan", "inf", "x")),
        (GGA, 4, "18100.0"),
        (GGA, 9, "x"),
        (KSXT, 1, "20191219253115.00"),
        (KSXT, 3, "x"),
    ],
)
def test_a_sentence_with_an_impossible_time_or_place_is_malformed(wire, sentence, place, token):
    assert is_malformed(wire.nmea(changed(sentence, place, token)))


def test_a_leap_second_and_minutes_rounded_up_are_possible(wire):
    record = wire.one(wire.nmea(changed(changed(GGA, 1, "235960.50"), 2, "2760.0000")))
    assert (record.utc_time, record.latitude) == (86400.5, 28.0)


@pytest.mark.parametrize(
    ("name", "body"),
    [
        ("BESTPOSA", changed(BESTPOS, 2, "")),
        ("BESTPOSA", changed(BESTPOS, 5, "x")),
        ("HEADINGA", changed(HEADING, 3, "x")),
        ("INSPVAXA", changed(INSPVAX, 9, "")),
        ("MARK2TIMEA", "4294967296,1.0,0.0,0.0,0.0,VALID"),
        ("PSRDOPA", "1,1,1,1,1,5,-1,1"),
    ],
)
def test_a_log_without_its_measurement_is_malformed(wire, name, body):
    assert is_malformed(wire.ascii(name, body))


@pytest.mark.parametrize(("week", "seconds"), [(-1, 1.0), (65536, 1.0), (2438, -1.0), (2438, 1e7)])
def test_an_impossible_time_passes_only_as_unknown(wire, week, seconds):
    head = f"COM1,0,50.0,{{}},{week},{seconds},0,0,784"
    assert is_malformed(wire.ascii("BESTPOSA", BESTPOS, head.format("FINESTEERING")))
    header = wire.one(wire.ascii("BESTPOSA", BESTPOS, head.format("UNKNOWN"))).header
    assert (header.time_status, header.week, header.seconds) == (
        p.TimeStatus.UNKNOWN,
        week,
        seconds,
    )


def test_without_a_checksum_an_unreadable_field_may_be_damage(wire):
    block = p.encode(wire.one(wire.ascii("BESTPOSA", BESTPOS)), p.Form.ABBREVIATED)
    assert is_malformed(block.replace(b" 28 ", b" 2x "))
