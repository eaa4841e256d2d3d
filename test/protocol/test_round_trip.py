"""Encoding and decoding undo each other, and no body makes the decoder raise."""

import datetime
import json
import pickle
import struct

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from bynav_driver import protocol as p
from bynav_driver.protocol.layout import fields_of

SEEDED = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=12,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
WITH_HEADER = [spec for spec in p.LOGS.values() if "header" in spec.record._fields]
SENTENCES = [spec for spec in p.LOGS.values() if p.Form.NMEA in spec.forms]
# Sixteenths are exact in float32 and in the decimals that ASCII prints.
REALS = st.integers(-1_000_000, 1_000_000).map(lambda n: n / 16)
WORDS = st.text("ABCxyz019", min_size=1, max_size=4)
SPECIAL = {
    "chip_id": st.binary(min_size=8, max_size=8).map(lambda packed: packed.hex().upper()),
    "zone_letter": st.sampled_from("CSU"),
    "message": st.sampled_from(["BESTPOSA", "RAWIMUSXB", "INSPVA", "INSPVAA", "TIME", "ID9B"]),
    "date": st.dates(datetime.date(1980, 1, 6), datetime.date(2079, 12, 31)),
    "time": st.integers(0, 2**33).map(
        lambda n: datetime.datetime.fromtimestamp(n / 4, datetime.timezone.utc)
    ),
    "utc_time": st.integers(0, 8_640_099).map(lambda n: n / 100),
    "observations": st.lists(st.binary(min_size=24, max_size=24), max_size=3),
}


def name_of(spec):
    return spec.name


def integers(code):
    span = 1 << 8 * struct.calcsize(code)
    return st.integers(-span // 2, span // 2 - 1) if code.islower() else st.integers(0, span - 1)


def values(field):
    wire = field.wire
    if field.name == "observations":
        return SPECIAL[field.name].map(lambda items: tuple(map(wire.load, items)))
    if field.name in SPECIAL:
        return SPECIAL[field.name]
    if wire.type == "ProjectedHeight":
        return st.builds(p.ProjectedHeight, REALS, st.booleans())
    if wire.named and issubclass(wire.named, tuple):
        one = st.builds(wire.named, *map(values, fields_of(wire.named)))
        if wire.named is p.SatelliteInView:
            one = one.map(lambda each: each._replace(number=each.number % 999))
    elif wire.named and issubclass(wire.named, p.OpenEnum):
        one = st.sampled_from(wire.named) | st.integers(0, 255).map(wire.named)
    elif wire.named:
        one = integers(wire.code).map(wire.named.from_bits)
    elif wire.joined:
        one = st.integers(-90 * 16, 90 * 16).map(lambda n: n / 16)
    else:
        kinds = {"float32": REALS, "float64": REALS, "string": WORDS, "bool": st.booleans()}
        one = kinds[wire.type] if wire.type in kinds else integers(wire.code)
    return st.lists(one, max_size=3).map(tuple) if wire.repeated else one


def headers(spec, form):
    time = {"week": st.integers(1, 65535), "milliseconds": st.integers(0, 604_799_999)}
    if spec.short_header:
        fixed = {"port": st.just(p.Port.NO_PORTS), "time_status": st.just(p.TimeStatus.FINE)}
        return st.builds(lambda **k: p.Header(form, **k), **time, **fixed)
    return st.builds(
        lambda **k: p.Header(form, **k),
        port=st.sampled_from([p.Port.COM1, p.Port.COM3]),
        time_status=st.sampled_from(p.TimeStatus),
        source=st.integers(0, 2),
        sequence=integers("H"),
        idle_percent=st.integers(0, 200).map(lambda n: n / 2),
        receiver_status=integers("I"),
        reserved=integers("H"),
        software_version=integers("H"),
        **time,
    )


def assert_round_trip(wire, record):
    back = wire.one(p.encode(record))
    assert (type(back), back) == (type(record), record)
    assert json.loads(json.dumps(p.to_dict(back), allow_nan=False))["log"] == p.log_name(record)


@pytest.mark.parametrize("spec", WITH_HEADER, ids=name_of)
@SEEDED
@given(data=st.data())
def test_logs_round_trip_in_every_form(wire, spec, data):
    header = data.draw(headers(spec, p.Form.BINARY))
    body = data.draw(st.tuples(*map(values, spec.fields)))
    for form in {*spec.forms, p.Form.ASCII} - {p.Form.TEXT}:
        record = spec.record(header._replace(form=form), *body)
        assert_round_trip(wire, record)
        # After noise the decoder takes its general path instead of the generated one.
        assert wire.one(b"\0" + p.encode(record)) == record
        if form is p.Form.BINARY and spec.binary_size:
            assert len(p.encode(record)) == spec.binary_size


@pytest.mark.parametrize("spec", SENTENCES, ids=name_of)
@SEEDED
@given(data=st.data())
def test_sentences_round_trip(wire, spec, data):
    talker = data.draw(st.sampled_from(["GP", "GN", "BD"])) if "--" in spec.tag else ""
    fields = [values(f) if f.wire.repeated else values(f) | st.none() for f in spec.fields]
    assert_round_trip(wire, spec.record(talker, *data.draw(st.tuples(*fields))))


@pytest.mark.parametrize("spec", [*WITH_HEADER, *SENTENCES], ids=name_of)
@SEEDED
@given(data=st.data())
def test_a_wrong_body_under_a_valid_checksum_never_raises(wire, spec, data):
    odd = [
        "",
        "0",
        "1",
        "1",
        "-1",
        "4294967296",
        "1e999",
        "nan",
        "x",
        '"a,b"',
        "N",
        " ",
        "9" * 5000,
    ]
    body = ",".join(data.draw(st.lists(st.sampled_from(odd), min_size=1, max_size=45)))
    if spec in SENTENCES:
        frames = [wire.nmea(f"{spec.tag.replace('--', 'GP')},{body}"[:30_000].replace('"', ""))]
    else:
        frames = [wire.ascii(spec.tag, body[:30_000].replace('"', ""))]
    if spec.id is not None:
        size = data.draw(st.integers(0, 300))
        frames.append(wire.binary(spec.id, data.draw(st.randoms()).randbytes(size)))
    decoder = p.Decoder()
    for record in decoder.feed(b"".join(frames)):
        json.dumps(p.to_dict(record), allow_nan=False)
    assert decoder.stats.frames + decoder.stats.malformed == len(frames)


@pytest.mark.parametrize(
    "record",
    [p.Reply(True), p.Reply(False, "No such log"), p.Prompt("ICOM2"), p.Text("Some words")],
)
def test_replies_round_trip(wire, record):
    assert_round_trip(wire, record)


def test_records_survive_pickling(wire):
    records = wire.decode(wire.examples + wire.ascii("INSCONFIGA", "X2-2" + ",0" * 20))
    copies = pickle.loads(pickle.dumps(records))
    assert copies == records
    assert copies[-1].imu_type.name == "X2-2"


@pytest.mark.parametrize(
    ("record", "form", "reason"),
    [
        (p.Gga(), p.Form.BINARY, "no BINARY form"),
        (p.RefStation(p.Header(), 0, 0, 0), p.Form.BINARY, "no BINARY form"),
        (p.RawImu(p.Header(), 1, 1.0, accel_x=2**31), None, "RawImu"),
        (p.Gga(station_id="1*2"), None, "reserved character"),
        (p.Gsa(satellites=tuple(range(13))), None, "12 satellites"),
        (p.Text("two\nlines"), None, "line break"),
        ((1, 2), None, "not a record"),
    ],
)
def test_what_cannot_be_encoded_is_refused(record, form, reason):
    with pytest.raises(p.EncodeError, match=reason):
        p.encode(record, form)
