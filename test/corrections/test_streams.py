"""Casters and receivers as public bug reports describe them."""

import random
import time
from contextlib import closing

import pynmea2
import pytest
from support.field import simulator
from support.link import Log, Peer, Rig, rtcm_frames, simulated_frames
from support.mapping import Mapped
from support.process import wait_until

from bynav_driver import protocol as p
from bynav_driver.corrections.gga import gga_for_caster
from bynav_driver.corrections.ntrip import NtripClient
from bynav_driver.corrections.stream import BaseWatch, other_format
from bynav_driver.health.rules import problems, unused_corrections
from bynav_driver.link.source import parse_source
from bynav_driver.link.traffic import Traffic
from bynav_driver.nav.output import Output
from bynav_driver.pipeline import Pipeline
from bynav_driver.pipeline.status import take_status
from bynav_driver.receiver.receiver import Receiver
from bynav_driver.settings import NtripSettings, load_settings

RTCM = b"".join(rtcm_frames(3))
CMR = (b"\x02\x00\x00\x04abcd" + bytes(((4 + sum(b"abcd")) % 256, 3))) * 5
RTCM_2 = bytes(random.Random(1).randrange(0x40, 0x80) for _ in range(300))
GGA = b"$GPGGA,1\r\n"


def client_of(peer, deliver, log, timeout=30.0):
    settings = NtripSettings("127.0.0.1", int(peer.source.rpartition(":")[2]), "M", timeout=timeout)
    client = NtripClient(settings, deliver, lambda: GGA, log)
    client.start()
    return client


@pytest.mark.parametrize("head", [b"\r\n", b"\n", b"\r\nServer: x\r\n", b"\r\n\r\n"])
def test_a_head_without_its_blank_line_loses_nothing(head):
    def answer(peer, line):
        if line.startswith("GET"):
            peer.send(b"HTTP/1.1 200 OK" + head)
        elif line.startswith("$GPGGA"):  # like a virtual reference station, it waits for that
            peer.send(RTCM)

    got = bytearray()
    with closing(Peer(answer)) as peer:
        client = client_of(peer, lambda data: got.extend(data) or 1, Log())
        wait_until(lambda: len(got) >= len(RTCM))
        client.stop()
    assert got.startswith(RTCM)


@pytest.mark.parametrize(
    ("data", "words"),
    [(CMR, "it is CMR"), (RTCM_2, "it is RTCM 2"), (b"\xb5b\0\1" * 100, "it is not RTCM 3")],
    ids=["CMR", "RTCM 2", "other"],
)
def test_another_format_is_named_and_is_no_silence(data, words):
    def answer(peer, line):
        if line.startswith("GET"):
            peer.send(b"ICY 200 OK\r\n" + data)

    with closing(Peer(answer)) as peer:
        client = client_of(peer, lambda _: 0, log := Log(), timeout=1.0)
        log.wait_for(words)
        client.stop()
    rig = Rig("tcp://127.0.0.1:1")
    rig.receiver.corrections.inlet()(data * 10)  # as from the topic
    assert words in rig.receiver.notices.current["corrections"].text


def test_real_rtcm_3_is_no_other_format_and_has_its_rate(captures):
    data, watch = (captures / "rtcm3_stream.rtcm3").read_bytes(), BaseWatch()
    assert other_format(data[:3000]) == ""
    for each in p.Decoder().feed(data):
        if isinstance(each, p.Rtcm):
            watch.add(each)
    base = watch.seen()
    assert "GPS" in base.signals
    assert min(base.intervals.values()) == pytest.approx(1.0, abs=0.05)


@pytest.mark.parametrize("log", ["KSXT", "INSPVAXB", "GPRMC", "INSPVASB", "BESTPOSA"])
def test_any_position_log_gives_the_caster_a_gga(log):
    traffic = Traffic(p.DecoderStats())
    data = b"".join(simulated_frames(f"{log} ONTIME 1", motion="still", start_time=1_400_000_000))
    traffic.count(p.Decoder().feed_frames(data), time.monotonic())
    gga = pynmea2.parse(gga_for_caster(traffic).decode().strip(), check=True)
    assert (gga.latitude, gga.longitude) == pytest.approx((28.2332, 112.8771), abs=2e-5)
    assert (gga.gps_qual, f"{gga.timestamp:%H:%M:%S}") == (1, "16:53:03")


def test_unused_corrections_name_a_far_base_and_otherwise_list_the_causes():
    watch, nav = BaseWatch(), Mapped().status
    base = "RTKTYPE BASE", "FIX POSITION 28 112 0"
    frames = simulated_frames("RTCM1005 ONTIME 1", "RTCM1074 ONTIME 1", saved_commands=base)
    for each in p.Decoder().feed(b"".join(frames)):
        watch.add(each)
    assert "the base is 111 km away" in unused_corrections(watch.seen(), (29, 112, 0), nav).advice
    assert "likely causes" in unused_corrections(BaseWatch().seen(), (29, 112, 0), nav).advice


@pytest.mark.parametrize(
    ("saved", "parameters", "code"),
    [
        ("RTKTYPE BASE", {}, "base role"),
        ("RTKTYPE ROVER", {"logs.extra": ["RTCM1074 ONTIME 1"]}, "RTCM logs"),
    ],
)
def test_a_role_that_does_not_fit_the_use_is_reported(saved, parameters, code, monkeypatch):
    monkeypatch.setattr("bynav_driver.receiver.supervisor._RTCM_PATIENCE", -1.0)
    settings = load_settings({"logs.imu": False, "rates.ins": 10.0, **parameters})
    with simulator(saved) as server:
        pipeline = Pipeline(source := parse_source(server.source), settings, Output(), Log())
        receiver = Receiver(source, settings, pipeline, Log())
        receiver.start()
        try:
            wait_until(
                lambda: (
                    code
                    in [each.code for each in problems(take_status(settings, pipeline, receiver))]
                )
            )
        finally:
            receiver.stop()
