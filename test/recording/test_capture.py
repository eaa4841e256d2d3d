"""Packet captures as recordings."""

import gzip
import io
import random
import tracemalloc

import pytest
from support.containers import (
    ACK,
    FIN,
    HOST,
    RECEIVER,
    SYN,
    frames_of,
    pcap,
    pcapng,
    pieces,
    tcp,
    tcp_packets,
    udp_packets,
)
from support.mapping import INS_LOGS, SIM_START, simulate

from bynav_driver import protocol as p
from bynav_driver.errors import BynavError
from bynav_driver.recording.files import read_recording, read_stream
from bynav_driver.recording.losses import Losses
from bynav_driver.sim import SimOptions


def output(seconds, *logs, **options):
    return simulate(SimOptions(start_time=SIM_START, **options), seconds, logs)[1]


def only(kind, data):
    return [raw for record, raw in p.Decoder().feed_frames(data) if isinstance(record, kind)]


DATA = output(2, *INS_LOGS, "GPGGA ONTIME 0.2")
GGA = b"".join(only(p.Gga, DATA))
RMC = only(p.Rmc, output(2, "GPRMC ONTIME 1"))[0]
RTCM = bytes.fromhex("d300133ed7d30202980edeef34b4bd62ac0941986f33360b98") * 20
CASTER, LIDAR = ("198.51.100.1", 8002), ("192.0.2.201", 2368)
IPV6 = {"source": ("2001:db8::1", 1111), "destination": ("2001:db8::2", 50000)}
PACKETS = tcp_packets(DATA)


@pytest.fixture
def read(tmp_path):
    def read(capture, choice=""):
        path, losses = tmp_path / f"{len(list(tmp_path.iterdir()))}.cap", Losses()
        path.write_bytes(capture)
        return b"".join(read_recording(f"{path}{choice}", None, losses)), str(losses)

    return read


def twice(packets):
    return [packet for packet in packets for _ in range(2)]


def shuffled(packets):
    return random.Random(1).sample(packets, len(packets))


def with_options(packet):
    """Such a packet is left to dpkt, so this holds the short cut to the library."""
    length = (len(packet) + 4).to_bytes(2, "big")
    return b"\x46\0" + length + packet[4:20] + b"\1\1\1\0" + packet[20:]


def without_length(packet):
    at = 2 if packet[0] >> 4 == 4 else 4
    return packet[:at] + b"\0\0" + packet[at + 2 :]


@pytest.mark.parametrize("ends", [{}, IPV6], ids=["ipv4", "ipv6"])
@pytest.mark.parametrize("packets", [tcp_packets, udp_packets])
@pytest.mark.parametrize(
    "link", ["ethernet", "vlan", "qinq", "cooked", "cooked2", "loopback", "raw"]
)
def test_each_link_and_protocol(read, link, packets, ends):
    assert read(pcap(packets(DATA, **ends), link)) == (DATA, "")


WHOLE = {
    "big-endian": lambda: pcap(PACKETS, order=">"),
    "nanoseconds": lambda: pcap(PACKETS, magic=0xA1B23C4D),
    "gzipped": lambda: gzip.compress(pcap(PACKETS)),
    "joined": lambda: pcap(PACKETS[:9]) + pcap(PACKETS[9:], "cooked"),
    "pcapng": lambda: pcapng(PACKETS),
    "pcapng, big-endian and gzipped": lambda: gzip.compress(pcapng(PACKETS, order=">")),
    "three interfaces": lambda: pcapng(PACKETS, ("ethernet", "cooked2", "raw")),
    "two sections": lambda: pcapng(PACKETS[:9]) + pcapng(PACKETS[9:], ("raw",), ">"),
    "padded": lambda: pcap(tcp_packets(DATA, 5)),
    "offloaded": lambda: pcap(map(without_length, tcp_packets(DATA, 9000)), "vlan"),
    "offloaded IPv6": lambda: pcap(map(without_length, tcp_packets(DATA, 9000, **IPV6)), "vlan"),
    "IP options": lambda: pcap(map(with_options, tcp_packets(DATA, 7))),
    "IP options in a copy": lambda: pcap(
        each for packet in udp_packets(DATA) for each in (packet, with_options(packet))
    ),
    "out of order": lambda: pcap(shuffled(PACKETS)),
    "overlapping": lambda: pcap(shuffled(PACKETS + tcp_packets(DATA, 333))),
    "wrapping": lambda: pcap(shuffled(tcp_packets(DATA, start=2**32 - 2222))),
    "whole connection": lambda: pcap(
        twice([tcp(b"", 999, flags=SYN), *PACKETS, tcp(b"", 1000 + len(DATA), flags=FIN | ACK)])
    ),
    "keep-alive": lambda: pcap([*PACKETS[:2], tcp(b"?", 1999), *PACKETS[2:]]),
    "UDP twice": lambda: pcap(twice(udp_packets(DATA)), "cooked"),
    "UDP twice, IPv6": lambda: pcapng(twice(udp_packets(DATA, **IPV6)), ("raw", "vlan")),
    "UDP that repeats itself": lambda: pcap(udp_packets(DATA, 2, **IPV6)),
    "fragments": lambda: pcap(udp_packets(DATA, 4000, mtu=1480)),
    "fragments, IPv6": lambda: pcap(udp_packets(DATA, 4000, mtu=1232, **IPV6)),
    "fragments twice, backwards": lambda: pcap(twice(udp_packets(DATA, 60000, mtu=1480)[::-1])),
}


@pytest.mark.parametrize("name", WHOLE)
def test_all_of_the_stream_comes_out_once_and_in_order(read, name):
    assert read(WHOLE[name]()) == (DATA, "")


def test_a_pipe_that_gives_a_few_bytes_at_a_time():
    class Pipe(io.BytesIO):
        def read1(self, _size):
            return super().read1(5)

    for capture in (pcapng(PACKETS), gzip.compress(pcap(PACKETS))):
        assert b"".join(read_stream(Pipe(capture))) == DATA


@pytest.mark.parametrize(
    "ends",
    [{"destination": (HOST[0], 50001)}, {"source": (RECEIVER[0], 1112)}, {}],
    ids=["the client's new port", "the receiver as a client", "the same ports"],
)
def test_a_reconnection_goes_on_in_the_same_flow(read, ends):
    before, after = DATA[:10_000], DATA[10_000:]
    again = [tcp(b"", 76, flags=SYN, **ends), *tcp_packets(after, start=77, **ends)]
    assert read(pcap(tcp_packets(before) + again)) == (DATA, "")


def test_what_the_capture_missed_is_counted(read):
    data, losses = read(pcap(PACKETS[:3] + PACKETS[5:]))
    assert data == DATA[:1500] + DATA[2500:]
    assert losses == "the capture missed 1000 bytes of the TCP stream"
    fragments = udp_packets(DATA, 2000, mtu=1480)
    data, losses = read(pcap(fragments[:2] + fragments[3:]))
    assert data == DATA[:2000] + DATA[4000:]
    assert "lacks fragments of 1 UDP datagrams" in losses


@pytest.mark.parametrize(("packets", "kept"), [(tcp_packets, 346), (udp_packets, 358)])
def test_a_short_snapshot_length_is_named(read, packets, kept):
    data, losses = read(pcap(twice(packets(DATA)), snaplen=400))
    assert data == b"".join(piece[:kept] for piece in pieces(DATA, 500))
    assert f"snapshot length cut {len(DATA) - len(data)} bytes" in losses
    assert "missed" not in losses
    with pytest.raises(BynavError, match=r"no receiver data.*snapshot length"):
        read(pcap(packets(DATA), snaplen=68))


@pytest.mark.parametrize("form", [pcap, pcapng])
def test_a_cut_or_damaged_file_gives_what_it_has(read, form):
    data, losses = read(form(PACKETS)[:10_000])
    assert DATA.startswith(data)
    assert len(data) > 8000
    assert losses == "the capture was cut short inside a packet, so its end is missing"
    for filler in (b"\0", b"\xff"):
        data, losses = read(form(PACKETS[:10]) + filler * 999)
        assert data == DATA[:5000]
        assert "damaged after packet 10" in losses


@pytest.mark.parametrize("form", [pcap, pcapng])
def test_changed_bytes_never_give_a_traceback(read, form):
    chance, outcomes = random.Random(2), set()
    whole = form(udp_packets(DATA[:900], 300, mtu=160, **IPV6) + tcp_packets(DATA[:900], 90))
    for _ in range(300):
        capture = bytearray(whole[: chance.randrange(12, 2 * len(whole))])
        for _ in range(10):
            capture[chance.randrange(12, len(capture) + 1) - 1] = chance.randrange(256)
        try:
            outcomes.add(bool(read(bytes(capture))[0]))
        except BynavError:
            outcomes.add("refused")
    assert outcomes >= {True, "refused"}


def other_traffic():
    noise = random.Random(3).randbytes(60_000)
    published = [b"RTPS" + bytes(20) + frame for frame in frames_of(DATA)]
    dds = {"source": (HOST[0], 7400), "destination": ("239.255.0.1", 7401)}
    client = HOST[0], 40000
    return [
        *tcp_packets(b"LOG BESTPOSB ONTIME 1\r\n" + RTCM, source=HOST, destination=RECEIVER),
        *tcp_packets(b"ICY 200 OK\r\n" + RTCM, source=CASTER, destination=client),
        *tcp_packets(b"GET /M HTTP/1.0\r\n\r\n" + GGA, source=client, destination=CASTER),
        *udp_packets(noise, 1206, source=LIDAR, destination=(HOST[0], 2368)),
        *udp_packets((bytes(206) + RMC).ljust(512, b"\0") * 9, 512, source=(LIDAR[0], 8308)),
        *(packet for each in published for packet in udp_packets(each, 9999, **dds)),
    ]


def test_other_traffic_is_ignored(read):
    assert read(pcap(shuffled(other_traffic() + PACKETS))) == (DATA, "")
    with pytest.raises(BynavError, match="packet capture with no receiver data") as refusal:
        read(pcap(other_traffic()))
    for words in ("UDP 192.0.2.201:2368 to", "RTCM", "GGA for an NTRIP caster", "RMC among other"):
        assert words in str(refusal.value)


def test_gga_that_is_answered_with_rtcm_is_taken_only_if_there_is_nothing_better(read):
    exchange = [
        *tcp_packets(GGA, source=(HOST[0], 40000), destination=CASTER),
        *tcp_packets(RTCM, source=CASTER, destination=(HOST[0], 40000)),
    ]
    assert read(pcap(exchange + PACKETS)) == (DATA, "")
    assert read(pcap(exchange)) == (GGA, "")
    assert read(pcap(exchange), "?flow=2") == (RTCM, "")


def test_two_flows_at_once_are_listed_and_one_can_be_chosen(read):
    second = tcp_packets(DATA[:5000], destination=(HOST[0], 50001))
    capture = pcap(PACKETS[:4] + second + PACKETS[4:])
    with pytest.raises(BynavError, match=r"2 flows.*flow 2 \(TCP \S+ to 192.0.2.2:50001.*\?flow="):
        read(capture)
    assert read(capture, "?flow=1") == (DATA, "")
    assert read(capture, "?flow=2") == (DATA[:5000], "")


@pytest.mark.parametrize(
    ("capture", "choice", "words"),
    [
        (pcap(PACKETS), "?flow=2", "has no flow '2'. It holds flow 1"),
        (pcap(PACKETS), "?flow=", "has no flow ''"),
        (pcap(PACKETS), "?topic=/raw", "is not a rosbag"),
        (DATA, "?flow=1", "is not a packet capture"),
        (pcap([]), "", "no TCP or UDP data"),
        (pcap([])[:10], "", "cut short"),
        (pcap(PACKETS, "wifi"), "", "link type 105"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(read, capture, choice, words):
    with pytest.raises(BynavError, match=words):
        read(capture, choice)


def test_memory_is_flat_behind_a_segment_that_never_comes(tmp_path):
    def peak(megabytes):
        data, path = DATA * (megabytes * 10**6 // len(DATA)), tmp_path / f"{megabytes}.pcap"
        packets = tcp_packets(data, 9000)
        path.write_bytes(pcap(packets[:99] + packets[100:]))
        tracemalloc.start()
        try:
            assert sum(map(len, read_recording(path))) == len(data) - 9000
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(30) < 1.2 * peak(6)
