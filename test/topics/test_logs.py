"""The `logs/` topics hold each record's own values."""

import math

import pytest
from support.mapping import Mapped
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
    mapped = Mapped().feed("GPGSV,1,1,00,,,,", "GPIMU,1,2", empty)
    assert [each.sentence for each in mapped["nmea"]] == ["$GPGSV,1,1,00,,,,*79", "$GPIMU,1,2*45"]
    assert [bytes(each.message) for each in mapped["rtcm_out"]] == [empty]
