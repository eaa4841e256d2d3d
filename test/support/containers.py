"""Builds packet captures and rosbags. The packets are packed here, not by the reader's library."""

import struct
from ipaddress import ip_address

import dpkt  # noqa: F401 (the reader needs it, so without it these tests are skipped)
import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from bynav_driver import protocol as p

RECEIVER, HOST = ("192.0.2.1", 1111), ("192.0.2.2", 50000)
FIN, SYN, ACK = 1, 2, 16
RAW, SENTENCE = "novatel_oem7_msgs/msg/Oem7RawMsg", "nmea_msgs/msg/Sentence"
STRING = "std_msgs/msg/String"


def pieces(data, size):
    return [data[at : at + size] for at in range(0, len(data), size)]


def ip(source, destination, protocol, body, identification=0, fragment=None):
    """`fragment` is an offset, and whether more follow."""
    addresses = ip_address(source).packed + ip_address(destination).packed
    offset, more = fragment or (0, False)
    if ":" in source:
        if fragment:
            body = struct.pack(">BxHI", protocol, offset | more, identification) + body
            protocol = 44
        return struct.pack(">IHBB", 6 << 28, len(body), protocol, 64) + addresses + body
    fields = 20 + len(body), identification, more << 13 | offset // 8, 64, protocol
    return struct.pack(">BxHHHBB2x", 0x45, *fields) + addresses + body


def tcp(data, sequence, source=RECEIVER, destination=HOST, flags=ACK):
    header = struct.pack(
        ">HHI4xBBH4x", source[1], destination[1], sequence % 2**32, 0x50, flags, 65535
    )
    return ip(source[0], destination[0], 6, header + data)


def tcp_packets(data, size=500, start=1000, **ends):
    return [tcp(piece, start + n * size, **ends) for n, piece in enumerate(pieces(data, size))]


def udp_packets(data, size=500, source=RECEIVER, destination=HOST, mtu=None):
    packets = []
    for number, piece in enumerate(pieces(data, size), 1):
        body = struct.pack(">HHH2x", source[1], destination[1], 8 + len(piece)) + piece
        parts = pieces(body, mtu or len(body))
        for n, part in enumerate(parts):
            fragment = (n * mtu, n + 1 < len(parts)) if len(parts) > 1 else None
            packets.append(ip(source[0], destination[0], 17, part, number, fragment))
    return packets


def framed(packet, link):
    """The link type's number, and the packet inside that link's frame."""
    kind = b"\x08\0" if packet[0] >> 4 == 4 else b"\x86\xdd"
    return {
        "ethernet": (1, (bytes(12) + kind + packet).ljust(60, b"\xee")),
        "vlan": (1, bytes(12) + b"\x81\0\0\7" + kind + packet),
        "qinq": (1, bytes(12) + b"\x88\xa8\0\1\x81\0\0\7" + kind + packet),
        "cooked": (113, bytes(14) + kind + packet),
        "cooked2": (276, kind + bytes(18) + packet),
        "loopback": (0, b"\2\0\0\0" + packet),
        "raw": (101, packet),
        "wifi": (105, packet),
    }[link]


def pcap(packets, link="ethernet", order="<", magic=0xA1B2C3D4, snaplen=262144):
    out = [struct.pack(f"{order}IHH8xII", magic, 2, 4, snaplen, framed(b"\x45", link)[0])]
    for number, packet in enumerate(packets):
        frame = framed(packet, link)[1]
        time = divmod(10**9 + 100 * number, 10**6)
        out += struct.pack(f"{order}4I", *time, len(frame[:snaplen]), len(frame)), frame[:snaplen]
    return b"".join(out)


def pcapng(packets, links=("ethernet",), order="<"):
    """The packets take turns on the interfaces."""

    def block(kind, body):
        body += bytes(-len(body) % 4)
        length = struct.pack(f"{order}I", len(body) + 12)
        return struct.pack(f"{order}I", kind) + length + body + length

    out = [block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1))]
    nanoseconds = struct.pack(f"{order}HHB3x4x", 9, 1, 9)
    for link in links:
        out.append(block(1, struct.pack(f"{order}H6x", framed(b"\x45", link)[0]) + nanoseconds))
    for number, packet in enumerate(packets):
        index = number % len(links)
        frame = framed(packet, links[index])[1]
        fields = index, 0, 100_000 * number, len(frame), len(frame)
        out.append(block(6, struct.pack(f"{order}5I", *fields) + frame))
    return b"".join([*out, block(5, bytes(12))])


def frames_of(data):
    return [raw for _, raw in p.Decoder().feed_frames(data)]


def write_bag(path, topics, storage="mcap", compression=None):
    """`topics` maps a name to a type and its messages' bytes. `storage` may be "ros1"."""
    is_ros1 = storage == "ros1"
    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
    for kind in {kind for kind, _ in topics.values()} - {STRING}:
        field = "string sentence" if kind == SENTENCE else "uint8[] message_data"
        store.register(get_types_from_msg(f"std_msgs/Header header\n{field}", kind))
    if is_ros1:
        writer = rosbag1.Writer(path)
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        plugin = rosbag2.StoragePlugin[storage.upper()]
        writer = rosbag2.Writer(path, version=8, storage_plugin=plugin)
        if compression:
            mode = rosbag2.CompressionMode[compression]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    stamp = store.types["builtin_interfaces/msg/Time"](1, 2)
    header = store.types["std_msgs/msg/Header"](*[7] * is_ros1, stamp, "gps_1")
    serialize = store.serialize_ros1 if is_ros1 else store.serialize_cdr
    with writer:
        for name, (kind, messages) in topics.items():
            connection = writer.add_connection(name, kind, typestore=store)
            for number, data in enumerate(messages):
                if kind == STRING:
                    fields = [data.decode()]
                elif kind == SENTENCE:
                    fields = [header, data.decode()]
                else:
                    fields = [header, np.frombuffer(data, np.uint8)]
                writer.write(connection, number + 1, serialize(store.types[kind](*fields), kind))
    return path


def in_container(kind, folder, data):
    """A SOURCE that chooses `data` from a capture or a bag which has a second receiver too."""
    other = b"".join(frames_of(data)[:20])
    if kind == "pcap":
        packets = udp_packets(other, source=("192.0.2.9", 3333)) + tcp_packets(data)
        (folder / "both.pcap").write_bytes(pcap(packets))
        return f"{folder}/both.pcap?flow=2"
    topics = {"/a/raw": (RAW, frames_of(other)), "/b/raw": (RAW, frames_of(data))}
    return f"{write_bag(folder / 'both', topics)}?topic=/b/raw"
