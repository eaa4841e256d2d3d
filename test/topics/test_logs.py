"""The `logs/` topics hold each record's own values."""

import math

import pytest
from support.mapping import Mapped, header, inspvax
from support.process import ROOT

from bynav_driver import protocol as p
from bynav_driver.topics.catalogue import LOG_TOPICS


def assert_same(message, record):
    for name, value in vars(message).items():
        if name.isupper() or name in ("header", "__msgtype__"):
            continue
        original = record.header if name == "receiver" else getattr(record, name)
        if name == "receiver":
            assert_same(value, original)
        elif isinstance(value, list):
            for item, original_item in zip(value, original, strict=True):
                assert_same(item, original_item)
        elif original is None:
            assert not value or math.isnan(value)
        else:
            assert (tuple(value) if isinstance(original, tuple) else value) == original, name


def check(file):
    mapped, decoder = Mapped(file=file), p.Decoder()
    records = decoder.feed(file.read_bytes()) + decoder.flush()
    kinds = {type(record) for record in records} & LOG_TOPICS.keys()
    for kind in kinds:
        logged = [record for record in records if type(record) is kind]
        for message, record in zip(mapped[LOG_TOPICS[kind].name], logged, strict=True):
            assert_same(message, record)
    return kinds


def test_the_manuals_examples():
    [examples] = (ROOT / "test").rglob("examples.asc")
    assert len(check(examples)) > 20


@pytest.mark.parametrize(
    "name", ["bynav_m20.bin", "bynav_m21.asc", "oem7_mixed.bin", "oemv_twin.bin"]
)
def test_a_capture(captures, name):
    assert check(captures / name)


def test_sentences_and_rtcm_pass_untouched():
    empty = b"\xd3\x00\x00\x47\xea\x4b"
    mapped = Mapped().feed("GPGSV,1,1,00,,,,", "GPNEW,1,2", empty)
    assert [each.sentence for each in mapped["nmea"]] == ["$GPGSV,1,1,00,,,,*79", "$GPNEW,1,2*48"]
    assert [bytes(each.message) for each in mapped["rtcm_out"]] == [empty]


def test_a_number_too_big_for_its_field_saturates():
    head = header(form=p.Form.ASCII, sequence=-1, software_version=70000)
    channel = p.TrackedChannel(-40000, 40000, p.ChannelStatus.from_bits(2**32), 2e7, 1.0, 45.0)
    mapped = Mapped().feed(
        inspvax(header=head, time_since_update=272213),
        p.PsrDop(head, 1.0, 1.0, 1.0, 1.0, 1.0, 5.0, (-1, 7, 2**32)),
        p.TrackStat(head, p.SolutionStatus.SOL_COMPUTED, p.PositionType.SINGLE, 5.0, (channel,)),
        "GPGGA,062134.00,2813.99,N,11252.62,E,1,99999999999,0.5,83.6,M,-17.0,M,,",
    )
    [ins], [dop], [gga] = mapped["logs/inspvax"], mapped["logs/psrdop"], mapped["logs/gga"]
    assert (ins.time_since_update, ins.latitude) == (65535, 28.0)
    assert (ins.receiver.sequence, ins.receiver.software_version) == (0, 65535)
    assert list(dop.satellites) == [0, 7, 2**32 - 1]
    [item] = mapped["logs/trackstat"][0].channels
    assert (item.satellite, item.frequency_number, item.status) == (-32768, 32767, 2**32 - 1)
    assert (gga.satellites_used, gga.height) == (2**32 - 1, 83.6)
