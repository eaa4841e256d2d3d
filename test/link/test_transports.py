"""One contract for every transport, and then what is special to each."""

import os
import resource
import select
import socket
import subprocess
import sys
import threading
import tty
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from support.link import free_port, simulated_frames
from support.process import environment, wait_until

from bynav_driver import protocol as p
from bynav_driver.link.source import SourceError, parse_source
from bynav_driver.link.transports import transport_for
from bynav_driver.link.transports.base import LinkError, WriteBlockedError

FRAMES = simulated_frames("INSPVAXB ONTIME 0.1", "GPGGA ONTIME 0.2", "BESTPOSA ONTIME 0.5")
EVERY_BYTE = bytes(range(256))


class Line:
    """A transport, and the far end where the receiver would be."""

    def __init__(self, kind, stack, folder):
        self.kind, self._stack, self._path = kind, stack, folder / "source"
        self.far = self._listener = None
        if kind in ("tcp", "udp-connect"):
            style = socket.SOCK_STREAM if kind == "tcp" else socket.SOCK_DGRAM
            self._listener = stack.enter_context(socket.socket(type=style))
            self._listener.bind(("127.0.0.1", 0))
            self.address = self._listener.getsockname()
        else:
            style = socket.SOCK_DGRAM if kind == "udp" else socket.SOCK_STREAM
            self.address = "127.0.0.1", free_port(style)
        place = self._path if kind == "serial" else "{}:{}".format(*self.address)
        self.transport = transport_for(parse_source(f"{kind.removesuffix('-connect')}://{place}"))
        stack.callback(self.transport.release)

    def open(self):
        getattr(self, "_open_" + self.kind.replace("-", "_"))()
        self._stack.enter_context(self.far)

    def send(self, data):
        os.write(self.far.fileno(), data)

    def far_read(self, size):
        data = b""
        while len(data) < size:
            assert select.select([self.far], [], [], 20)[0]
            data += os.read(self.far.fileno(), 65536)
        return data

    def read(self, size):
        data = b""
        while len(data) < size:
            data += wait_until(lambda: self.transport.read(0.1))
        return data

    def _open_serial(self):
        master, slave = os.openpty()
        tty.setraw(slave)
        self._path.unlink(missing_ok=True)
        self._path.symlink_to(os.ttyname(slave))
        self.transport.open()
        os.close(slave)
        self.far = os.fdopen(master, "r+b", buffering=0)

    def _open_tcp(self):
        self._listener.listen()
        self.transport.open()
        self.far = self._listener.accept()[0]

    def _open_tcp_listen(self):
        with pytest.raises(LinkError, match="nothing has connected"):
            self.transport.open()
        self.far = socket.create_connection(self.address)
        self.transport.open()

    def _open_udp(self):
        self.transport.open()
        if self.far is None:
            self.far = socket.socket(type=socket.SOCK_DGRAM)
            self.far.connect(self.address)
        self.send(b"!")
        self.read(1)

    def _open_udp_connect(self):
        self.transport.open()
        self.transport.write(b"!")
        self.far = self._listener
        self.far.connect(self.far.recvfrom(1)[1])


STREAMS = ("serial", "tcp", "tcp-listen")
LIVE = (*STREAMS, "udp", "udp-connect")


@pytest.fixture
def line(kind, stack, tmp_path):
    line = Line(kind, stack, tmp_path)
    line.open()
    return line


@pytest.mark.parametrize("kind", LIVE)
def test_frames_cut_anywhere_arrive_whole_and_in_order(line):
    stream = b"".join(FRAMES)
    for start in range(0, len(stream), 97):
        line.send(stream[start : start + 97])
    assert [raw for _, raw in p.Decoder().feed_frames(line.read(len(stream)))] == FRAMES


@pytest.mark.parametrize("kind", LIVE)
def test_every_byte_value_passes_both_ways(line):
    line.send(EVERY_BYTE)
    line.transport.write(EVERY_BYTE)
    assert line.read(256) == line.far_read(256) == EVERY_BYTE


@pytest.mark.parametrize("kind", LIVE)
def test_a_quiet_line_reads_as_empty(line):
    assert line.transport.read(0.02) == b""


@pytest.mark.parametrize("kind", [*STREAMS, "udp"])
def test_it_works_again_after_closing(line):
    line.transport.close()
    line.transport.close()
    line.open()
    line.send(FRAMES[0])
    assert line.read(len(FRAMES[0])).startswith(FRAMES[0])


@pytest.mark.parametrize("kind", LIVE)
def test_a_closed_transport_raises_link_errors(line):
    line.transport.close()
    with pytest.raises(LinkError):
        line.transport.read(0.0)
    with pytest.raises(LinkError):
        line.transport.write(b"LOG VERSION\r\n")


@pytest.mark.parametrize("kind", STREAMS)
def test_the_end_of_the_far_side_is_a_link_error(line):
    line.far.close()
    with pytest.raises(LinkError):
        line.read(10**6)


@pytest.mark.parametrize("kind", STREAMS)
def test_a_blocked_write_gives_up_and_never_leaves_half_a_frame(line):
    taken = b""
    with suppress(WriteBlockedError):
        for number in range(20_000):
            frame = number.to_bytes(2, "big") * 499
            line.transport.write(frame)
            taken += frame
    assert number < 19_999
    line.send(b"still read")
    assert line.read(10) == b"still read"
    with ThreadPoolExecutor() as pool:
        arrived = pool.submit(line.far_read, len(taken) + 4)
        wait_until(lambda: _is_taken(line.transport, b"next"))
        assert arrived.result() == taken + b"next"


def _is_taken(transport, data):
    with suppress(WriteBlockedError):
        transport.write(data)
        return True


@pytest.mark.parametrize("kind", ["tcp-listen", "udp"])
def test_releasing_frees_the_port(line):
    line.transport.release()
    style = socket.SOCK_DGRAM if line.kind == "udp" else socket.SOCK_STREAM
    with socket.socket(type=style) as successor:
        successor.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, line.kind != "udp")
        successor.bind(line.address)
        assert successor.getsockname() == line.address


@pytest.mark.parametrize("kind", ["tcp-listen"])
def test_a_listener_gives_up_a_dead_connection_for_a_new_one(line):
    with socket.create_connection(line.address) as rebooted:
        rebooted.sendall(b"back")
        with pytest.raises(LinkError, match="a new one is waiting"):
            line.read(1)
        line.transport.close()
        line.transport.open()
        assert line.read(4) == b"back"


@pytest.mark.parametrize("kind", ["udp"])
def test_udp_still_reaches_a_receiver_that_has_fallen_silent(line):
    line.transport.close()
    line.transport.open()
    line.transport.write(b"wake up")
    assert line.far_read(7) == b"wake up"


@pytest.mark.parametrize("kind", ["udp"])
def test_udp_commands_follow_a_receiver_to_its_new_port(line, stack):
    moved = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))

    def is_followed():
        moved.sendto(b"!", line.address)
        line.read(1)
        line.transport.write(b"?")
        return select.select([moved], [], [], 0.1)[0]

    assert wait_until(is_followed)


def test_a_missing_port_is_named_and_awaited(simulate, connect):
    server = simulate("pty")
    server.drop(3600)
    rig = connect(server.source)
    assert "plug it in" in rig.log.wait_for("does not exist")
    server.drop(0)
    rig.wait_for_fresh()


def test_a_busy_port_is_named_and_awaited(simulate, connect, stack):
    server = simulate("pty")
    other = transport_for(parse_source(server.source))
    stack.callback(other.close)
    other.open()
    rig = connect(server.source)
    assert f"process {os.getpid()})" in rig.log.wait_for("another program has the port")
    other.close()
    rig.wait_for_fresh()


def test_a_forbidden_port_names_the_group_to_join(simulate):
    device = os.path.realpath(simulate("pty").path)
    os.chmod(device, 0)
    program = f"""
import os
from bynav_driver.link.transports.serial_port import SerialTransport
transport = SerialTransport({device!r}, 115200)
if os.getuid() == 0:
    os.setuid(65534)
try:
    transport.open()
except Exception as error:
    print(repr(error))
"""
    said = subprocess.check_output([sys.executable, "-c", program], env=environment(), text=True)
    assert said.startswith("LinkError('permission denied: run `sudo usermod -aG ")
    assert "-aG root" not in said


def test_a_busy_listening_port_is_named(connect, stack):
    taken = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
    rig = connect(f"tcp-listen://127.0.0.1:{taken.getsockname()[1]}")
    assert "name a free port" in rig.log.wait_for("cannot listen")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no source given"),
        ("tcp://127.0.0.1", "give a host and a port"),
        ("127.0.0.1:1111", "did you mean tcp://"),
        ("serial:///dev/ttyUSB0?baud=1234", "baud is auto or one of"),
        ("serial://dev/ttyUSB0", "three slashes"),
        ("udp://127.0.0.1:1?mode=both", "listen or connect"),
        ("ftp://127.0.0.1:1", "is unknown"),
    ],
)
def test_a_wrong_source_says_how_to_write_it(text, words):
    with pytest.raises(SourceError, match=words):
        parse_source(text)


def test_the_simulator_may_be_released_from_several_threads_at_once():
    transport = transport_for(parse_source("sim://"))
    transport.open()
    together = threading.Barrier(8)

    def release(_):
        together.wait()
        transport.release()

    with ThreadPoolExecutor(together.parties) as pool:
        list(pool.map(release, range(together.parties)))
    with pytest.raises(LinkError, match="refused"):
        transport.open()


@pytest.mark.parametrize("scheme", ["tcp", "udp"])
def test_a_descriptor_beyond_1023_can_be_read(scheme, stack):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 2048)), hard))
    stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard))
    kind = socket.SOCK_STREAM if scheme == "tcp" else socket.SOCK_DGRAM
    server = stack.enter_context(socket.socket(type=kind))
    server.bind(("127.0.0.1", 0))
    if scheme == "tcp":
        server.listen()
    for _ in range(1024):
        stack.callback(os.close, os.dup(server.fileno()))
    transport = transport_for(parse_source(f"{scheme}://127.0.0.1:{server.getsockname()[1]}"))
    transport.open()
    stack.callback(transport.release)
    transport.write(b"?")
    if scheme == "tcp":
        stack.enter_context(server.accept()[0]).send(b"data")
    else:
        server.sendto(b"data", server.recvfrom(1)[1])
    assert transport.read(30.0) == b"data"
