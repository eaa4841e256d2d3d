import os
import socket
import time

import pytest
import serial
from support.process import wait_until

from bynav_driver.protocol import Decoder, InsPvaX
from bynav_driver.sim import SimError, SimOptions, SimReceiver, SimServer
from bynav_driver.sim.faults import read_fault
from bynav_driver.sim.line import Lag, OutputQueue

GGA = b"LOG GPGGA ONTIME 0.1\r\n"


def connect(server):
    """A pyserial port either way."""
    if server.path:
        return serial.Serial(server.path, 115200, timeout=0.02)
    return Socket(server)


class Socket:
    def __init__(self, server):
        self.socket = socket.create_connection(("127.0.0.1", int(server.source.split(":")[-1])))
        self.socket.settimeout(0.02)
        self.write = self.socket.sendall

    def read(self, size):
        try:
            if data := self.socket.recv(size):
                return data
        except TimeoutError:
            return b""
        raise ConnectionError

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.socket.close()


def try_connect(server):
    try:
        return connect(server)
    except OSError:
        return None


def read_until(client, enough):
    data = bytearray()

    def step():
        data.extend(client.read(65536))
        return enough in data if isinstance(enough, bytes) else enough(data)

    wait_until(step, what=repr(enough))
    return bytes(data)


def read_for(client, server, seconds):
    """Reads while so many of the receiver's seconds pass."""
    end = server.receiver.time + seconds
    return read_until(client, lambda _: server.receiver.time > end)


@pytest.fixture(params=["tcp", "pty"])
def server(request):
    with SimServer(SimReceiver(), request.param, speed=10) as running:
        yield running


def test_it_answers_and_streams(server):
    with connect(server) as client:
        client.write(GGA)
        data = read_until(client, lambda data: data.count(b"$GNGGA") > 3)
    assert data.startswith(b"<OK\r\n[COM1]\r\n" if server.path else b"<OK\r\n[ICOM1]\r\n")
    assert server.receiver.commands == ["LOG GPGGA ONTIME 0.1"]


def test_logs_saved_without_a_port_follow_the_link():
    saved = ("LOG GPGGA ONTIME 0.1", "LOG COM1 GPRMC ONTIME 1")
    receiver = SimReceiver(SimOptions(saved_commands=saved))
    with SimServer(receiver) as server, connect(server) as client:
        read_until(client, b"GGA")
    receiver.reboot()
    assert (list(receiver.logs("ICOM1")), list(receiver.logs("COM1"))) == (["GPGGA"], ["GPRMC"])


def test_a_dropped_link_comes_back_with_its_logs(server):
    with connect(server) as client:
        client.write(GGA)
        read_until(client, b"GGA")
        server.drop(1000)
        with pytest.raises((ConnectionError, serial.SerialException)):
            read_until(client, b"never")
    assert try_connect(server) is None
    server.drop(0.05)
    with wait_until(lambda: try_connect(server)) as client:
        assert read_until(client, b"GGA")


def test_silence_loses_both_directions(server):
    with connect(server) as client:
        server.silence(1000)
        server.obey("LOG GPGGA ONTIME 0.1")
        client.write(b"LOG VERSION\r\n")
        assert read_for(client, server, 2) == b""
        server.silence(0)
        assert b"BDVER" not in read_until(client, b"GGA")


def seconds_for_an_answer(client):
    asked = time.monotonic()
    client.write(b"LOG VERSION\r\n")
    read_until(client, b"$BDVER")
    return time.monotonic() - asked


def test_a_lag_is_in_the_hosts_time_and_outlasts_the_connection(server):
    read_fault("lag=0.3").inject(server)
    with connect(server) as client:
        assert seconds_for_an_answer(client) >= 0.3
        server.drop(0.05)
    with wait_until(lambda: try_connect(server)) as client:
        assert seconds_for_an_answer(client) >= 0.3


def test_the_end_of_a_lag_gives_the_whole_backlog_in_order(server):
    with connect(server) as client:
        server.lag(1000)
        client.write(b"LOG INSPVAXB ONTIME 0.04\r\n")
        wait_until(server.receiver.logs)
        # More than a serial port's buffer holds.
        assert read_for(client, server, 3) == b""
        ended = server.receiver.time
        server.lag(0)
        data = read_until(client, lambda data: len(data) > (ended + 1) * 25 * 158)
    assert data.startswith(b"<OK")
    headers = [each.header for each in Decoder().feed(data) if isinstance(each, InsPvaX)]
    times = [server.receiver.time_of(each.week, each.seconds) for each in headers]
    assert times[0] < ended - 2.9 < ended < times[-1]
    assert times == pytest.approx([times[0] + 0.04 * step for step in range(len(times))])


@pytest.mark.parametrize("fault", ["drop", "silence"])
def test_what_is_on_its_way_is_lost_in_an_outage(server, fault):
    with connect(server) as client:
        server.lag(1000)
        client.write(b"LOG VERSION\r\n")
        wait_until(lambda: server.receiver.commands)
        read_for(client, server, 1)  # so that a serial line has carried the answer
        getattr(server, fault)(1000)
        server.lag(0)
        later = server.receiver.time + 1
        wait_until(lambda: server.receiver.time > later)
        getattr(server, fault)(0)
        with wait_until(lambda: try_connect(server)) if fault == "drop" else client as reader:
            reader.write(GGA)
            assert b"BDVER" not in read_until(reader, b"GGA")


def test_a_lag_holds_each_byte_for_its_time_and_backs_up_behind_a_stuck_client():
    lag, out = Lag(), bytearray()

    def write_two(data):
        out.extend(data[:2])
        return len(data[:2])

    lag.seconds = 1.0
    assert lag.take(write_two, 10.0, bytearray(b"abc")) == 3
    assert lag.take(write_two, 10.5, bytearray(b"d")) == 1
    lag.deliver(write_two, 10.99)
    assert out == b""
    lag.deliver(write_two, 11.0)
    assert (out, lag.take(write_two, 11.0, bytearray(b"e"))) == (b"ab", 1)
    lag.deliver(lambda _: 0, 11.1)
    assert lag.take(write_two, 11.1, bytearray(b"f")) == 0
    lag.deliver(write_two, 11.49)
    assert out == b"abc"
    lag.deliver(write_two, 11.5)
    assert out == b"abcd"


@pytest.mark.parametrize("seconds", [-1, float("inf"), float("nan")])
def test_a_bad_lag_is_refused(seconds):
    with pytest.raises(SimError, match="lag"):
        SimServer(SimReceiver()).lag(seconds)


def test_another_port_is_obeyed_without_a_word_to_the_client(server):
    with connect(server) as client:
        assert server.obey("SETINSTRANSLATION USER 1 0 0", "LOG VERSION").startswith(b"$BDVER")
        with pytest.raises(SimError, match="refuses"):
            server.obey("LOG NOSUCHLOG")
        server.obey("LOG GPGGA ONTIME 0.1", "SAVECONFIG")
        data = read_until(client, b"GGA")
    assert b"OK" not in data
    assert b"BDVER" not in data
    assert server.receiver.commands == []
    saved = server.receiver.configuration(saved=True)
    assert any(line.startswith("SETINSTRANSLATION USER 1") for line in saved)


def test_a_reboot_forgets_unsaved_logs(server):
    with connect(server) as client:
        client.write(b"LOG GPZDA ONTIME 0.1\r\nSAVECONFIG\r\n" + GGA)
        read_until(client, b"GGA")
        server.reboot(0.05)
        if server.path:
            client.reset_input_buffer()
            assert b"GGA" not in read_until(client, lambda data: data.count(b"ZDA") > 3)
        else:
            with pytest.raises(ConnectionError):
                read_until(client, b"never")
    with wait_until(lambda: try_connect(server)) as client:
        assert b"GGA" not in read_until(client, lambda data: data.count(b"ZDA") > 3)


def test_reply_faults_reach_the_client(server):
    with connect(server) as client:
        server.refuse("gga")
        server.delay_replies(0.05)
        client.write(GGA)
        assert read_until(client, b"\n").startswith(b"<ERROR:")
        server.mute_replies()
        client.write(b"LOG MARK2TIMEA ONNEW\r\nLOG VERSION\r\n")
        assert read_until(client, b"\n").startswith(b"$BDVER")
        server.mark()
        assert read_until(client, b"\n").startswith(b"#MARK2TIMEA")


def test_bit_errors_damage_what_the_tap_sees():
    sent = bytearray()
    with SimServer(SimReceiver(), speed=10, tap=sent.extend) as server, connect(server) as client:
        server.bit_errors(0.01)
        client.write(GGA)
        data = read_until(client, lambda data: len(data) > 2000)
    assert sent.startswith(data)
    assert not data.isascii()
    assert server.frames_damaged > 10


def test_bits_flip_at_the_given_rate():
    queue, out = OutputQueue(seed=1), bytearray()
    queue.set_bit_errors(0.01)
    for _ in range(1000):
        queue.put(bytes(100))
    queue.send(lambda data: out.extend(data) or len(data), None)
    assert int.from_bytes(out, "big").bit_count() == pytest.approx(8000, rel=0.05)


def test_the_wrong_baud_rate_gives_garbage_until_it_is_matched():
    options = SimOptions(baud=460800, saved_commands=("LOG GPGGA ONTIME 0.1",))
    with SimServer(SimReceiver(options), "pty", speed=10) as server, connect(server) as client:
        assert server.source == f"serial://{server.path}?baud=460800"
        read_for(client, server, 0.5)
        client.write(b"LOG VERSION\r\n")
        garbage = read_for(client, server, 2)
        assert garbage
        assert b"GGA" not in garbage
        assert server.receiver.commands == []
        client.baudrate = 460800
        read_until(client, b"$GNGGA")
        client.write(b"SERIALCONFIG COM1 230400\r\n")
        wait_until(lambda: server.receiver.baud == 230400)
        client.baudrate = 230400
        client.write(b"LOG VERSION\r\n")
        read_until(client, b"$BDVER")
    assert not os.path.exists(os.path.dirname(server.path))


def test_a_saturated_line_drops_whole_frames():
    with SimServer(SimReceiver(), "pty", speed=5) as server, connect(server) as client:
        client.write(b"LOG INSPVAXA ONNEW\r\n")
        data = read_until(client, lambda _: server.frames_dropped > 100)
        assert len(data) <= server.receiver.time * 11520
        client.write(b"LOG VERSION\r\n")
        read_until(client, b"$BDVER")
    lines = data.split(b"\r\n")[2:-1]
    assert len(lines) > 10
    assert {(line[:9], line.count(b",")) for line in lines} == {(b"#INSPVAXA", 31)}


def test_a_client_that_never_reads_does_not_stop_it():
    receiver = SimReceiver(SimOptions(saturation=False))
    with SimServer(receiver, "pty", speed=100) as server, connect(server) as client:
        client.write(b"LOG INSPVAXA ONNEW\r\n")
        wait_until(lambda: server.frames_dropped)
        client.write(b"SAVECONFIG\r\n")
        wait_until(lambda: "SAVECONFIG" in receiver.commands)


@pytest.mark.parametrize("arguments", [("usb", 1), ("tcp", 0), ("tcp", float("nan"))])
def test_a_bad_server_is_refused(arguments):
    with pytest.raises(SimError):
        SimServer(SimReceiver(), *arguments)
