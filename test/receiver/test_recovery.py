"""Outages of every kind are noticed, told once, and put right."""

import os
import socket
import threading
import time
import tracemalloc

import pytest
from support.link import OK, Log, Rig, free_port, say_nothing, simulated_frames
from support.process import wait_until

from bynav_driver import protocol as p
from bynav_driver.link.recovery import Backoff, Outages
from bynav_driver.nav.mounting.lever_arms import Mounting
from bynav_driver.sim import SimReceiver

QUICK = {"link.timeout": 1.5}
LISTEN = {"configure": False, "link.timeout": 0.0}
FRAMES = simulated_frames("BESTPOSB ONTIME 0.1", "GPGGA ONTIME 0.5", seconds=2)


def raw(rig):
    return [data for _, data in rig.frames]


@pytest.mark.parametrize("link", ["tcp", "pty"])
def test_a_pulled_cable_is_noticed_by_its_silence_and_the_receiver_set_up_again(
    simulate, connect, link
):
    server = simulate(link)
    # A slow start-up log must not make the driver think that silence is normal.
    rig = connect(server.source, {**QUICK, "startup_commands": ["LOG BESTUTMB ONTIME 10"]})
    rig.wait_for_set_up().wait_for_fresh()
    server.silence(3600)
    server.reboot(0.0 if link == "pty" else 0.1)
    rig.log.wait_for("nothing has arrived for 1.5 s")
    assert rig.receiver.connection.problem
    server.silence(0)
    rig.wait_for_fresh()
    assert wait_until(lambda: rig.log.containing("reconnected"))
    assert wait_until(lambda: "BESTUTMB" in server.receiver.logs())


@pytest.mark.parametrize("link", ["tcp", "pty"])
def test_unplugging_backs_off_logs_once_and_delivers_nothing(simulate, connect, link):
    server = simulate(link)
    rig = connect(server.source, {"link.timeout": 30.0}).wait_for_set_up()
    rig.wait_for_fresh()
    attempts = []
    rig.on_interrupt = lambda: attempts.append(time.monotonic())
    server.drop(3600)
    wait_until(lambda: len(attempts) >= 2)
    count = len(rig.frames)
    wait_until(lambda: len(attempts) >= 5)
    assert attempts[4] - attempts[1] > 1.0
    assert len(rig.frames) == count
    assert 1 <= len(rig.log.containing("waiting for the receiver")) <= 3  # the loss, and its cause
    assert len(set(rig.log.warnings)) == len(rig.log.warnings)
    server.drop(0)
    rig.wait_for_fresh()
    assert rig.receiver.connection.reconnections == 1


def test_a_reboot_behind_factory_logs_is_noticed(simulate, connect):
    server = simulate("pty", factory_logs=True)
    stated = Mounting(ant1=(2.0, 0.0, 1.0))
    rig = connect(server.source, {"link.timeout": 2.0}, stated).wait_for_set_up()
    rig.wait_for_fresh(p.RawImuSX, 150)
    server.reboot(0.1)
    wait_until(lambda: "INSPVAXB" in server.receiver.logs(), 40)
    rig.wait_for_fresh()
    wait_until(lambda: "BESTPOSA" not in server.receiver.logs())
    wait_until(lambda: not stated.differences(Mounting.from_config(rig.records(p.InsConfig)[-1])))


def test_one_log_that_stops_is_asked_for_again_without_a_gap_in_the_others(simulate, connect):
    server = simulate()
    rig = connect(server.source, {"link.command_timeout": 10.0}).wait_for_set_up()
    rig.wait_for_fresh(p.Heading2, 2)
    assert rig.receiver.connection.conversation.send("UNLOG HEADING2B").success  # not as the user
    rig.log.wait_for("HEADING2B stopped")
    rig.wait_for_fresh(p.Heading2)
    assert server.receiver.commands.count("UNLOGALL ICOM1") == 1


def test_a_reboot_before_the_first_log_is_noticed(peer, connect):
    simulated = SimReceiver()

    def chatter(far):
        while True:
            far.send(b"$GPGGA,,,,,,0,,,,,,,,*66\r\n")
            time.sleep(0.2)

    far = peer(lambda far, line: far.send(simulated.write(line.encode() + b"\r\n")), chatter)
    connect(far.source)
    wait_until(lambda: sum("BESTPOSB" in line for line in far.lines) >= 2)
    assert far.connections == 1


def test_a_receiver_that_wakes_during_the_set_up_gets_all_of_it(peer, connect):
    simulated, awake = SimReceiver(), threading.Event()

    def answer(far, line):
        if "HEADING2B" in line:
            awake.set()
        if awake.is_set():
            far.send(simulated.write(line.encode() + b"\r\n"))

    rig = connect(peer(answer).source, {"link.timeout": 30.0}, Mounting(ant1=(2.0, 0.0, 1.0)))
    wait_until(lambda: "BESTPOSB" in simulated.logs())
    assert rig.receiver.supervisor.identity.imu_model == "X1-5"
    assert any(line.startswith("SETINSTRANSLATION ANT1") for line in simulated.commands)


@pytest.mark.parametrize("clear", [True, False])
def test_logs_requested_blind_are_replaced_once_the_receiver_answers(simulate, connect, clear):
    server = simulate("pty", factory_logs=True, baud=230400)
    server.delay_replies(1.0)
    rig = connect(server.source, {"link.command_timeout": 0.6, "logs.clear": clear})
    rig.log.wait_for("INS with IMU X1-5")
    assert any("CORRIMUDATASB ONNEW" in line for line in server.receiver.commands)
    wait_until(lambda: "CORRIMUDATASB" not in server.receiver.logs())
    assert "RAWIMUSXB" in server.receiver.logs()
    assert ("BESTPOSA" in server.receiver.logs()) != clear


def test_the_users_logs_outlast_a_reboot(simulate, connect):
    server = simulate()
    rig = connect(server.source, {"link.command_timeout": 10.0}).wait_for_set_up()
    assert rig.receiver.send("LOG BESTUTMB ONTIME 0.5").success
    assert rig.receiver.send("UNLOG HEADING2B").success
    server.reboot(0.1)
    wait_until(lambda: "BESTUTMB" in server.receiver.logs())
    assert "HEADING2B" not in server.receiver.logs()


def test_silence_is_no_fault_once_the_user_has_stopped_every_log(simulate, connect):
    rig = connect(simulate().source, QUICK).wait_for_set_up()
    assert wait_until(lambda: rig.receiver.send("UNLOGALL ICOM1").success)
    warnings = len(rig.log.warnings)
    time.sleep(2.5)
    assert len(rig.log.warnings) == warnings


def test_a_receiver_that_calls_in_is_set_up_each_time(connect):
    port = free_port()
    rig = connect(f"tcp-listen://127.0.0.1:{port}", {"link.command_timeout": 10.0})
    rig.log.wait_for("nothing has connected")
    for _ in range(2):
        simulated = SimReceiver()
        with socket.create_connection(("127.0.0.1", port), 20) as far:
            while "BYCHECKB" not in simulated.logs():
                far.sendall(simulated.write(far.recv(4096)))
        assert "INSPVAXB" in simulated.logs()


def test_udp_lines_split_over_datagrams_arrive_whole_and_a_reboot_is_put_right(connect, stack):
    port = free_port(socket.SOCK_DGRAM)
    rig = connect(f"udp://127.0.0.1:{port}", QUICK)
    rig.log.wait_for("nothing has arrived")
    far = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    far.connect(("127.0.0.1", port))
    far.settimeout(20)
    stream = b"".join(FRAMES)
    for start in range(0, len(stream), 50):
        far.send(stream[start : start + 50])
    wait_until(lambda: raw(rig) == FRAMES)
    rig.log.wait_for("nothing has arrived for")
    far.setblocking(False)
    with pytest.raises(BlockingIOError):
        list(iter(lambda: far.recv(4096), None))
    far.settimeout(20)
    assert any(b"BESTPOSB" in far.recv(4096) for _ in range(50))


def test_garbage_and_bit_errors_are_counted_and_skipped(peer, connect):
    damaged = bytearray(FRAMES[0])
    damaged[40] ^= 1
    noise = bytes(range(128, 208)) * 10
    far = peer()
    rig = connect(far.source, LISTEN)
    far.send(noise + FRAMES[0][30:] + damaged + b"".join(FRAMES))
    wait_until(lambda: raw(rig)[-len(FRAMES) :] == FRAMES)
    stats = rig.receiver.traffic.stats
    assert (stats.frames, stats.checksum_errors) == (len(FRAMES), 1)
    assert stats.skipped_bytes >= len(noise) + len(damaged)


def test_empty_fields_and_zero_satellites_are_normal_input(peer, connect):
    lines = [b"$GPGGA,,,,,,0,,,,,,,,*66", b"$GPRMC,,V,,,,,,,,,,N*53", b"$GPGSV,1,1,00,,,,*79"]
    far = peer()
    rig = connect(far.source, LISTEN)
    far.send(b"\r\n".join([*lines, b""]))
    wait_until(lambda: len(rig.frames) == 3)
    assert [p.log_name(record) for record, _ in rig.frames] == ["GGA", "RMC", "GSV"]
    assert not rig.log.warnings


@pytest.mark.parametrize(
    "false_sync", [b"\xaa\x44\x12\x1c\x2a\0\0\0\xff\x3f", b"\xd3\x03\xff", b'#BESTPOSA,"']
)
def test_a_false_sync_does_not_hold_back_the_frames_behind_it(peer, connect, false_sync):
    far = peer()
    rig = connect(far.source, LISTEN)
    far.send(false_sync + FRAMES[0] + FRAMES[1])
    assert wait_until(lambda: raw(rig) == FRAMES[:2])


def test_a_slow_frame_is_not_mistaken_for_a_false_sync(peer, connect):
    far = peer()
    rig = connect(far.source, LISTEN)
    for start in range(0, len(FRAMES[0]), 30):
        far.send(FRAMES[0][start : start + 30])
        time.sleep(0.15)
    assert wait_until(lambda: raw(rig) == FRAMES[:1])


@pytest.mark.parametrize("unit", [b"\xaa\x44\x12\x1c", b"\xd3\x03", b"$G", b"endless "])
def test_a_stream_of_sync_bytes_or_one_endless_line_takes_no_memory(peer, connect, stack, unit):
    far, block, blocks = peer(), unit * (10_000 // len(unit)), 6 if len(unit) < 8 else 300
    rig = connect(far.source, LISTEN)
    if len(unit) == 8:  # tracing slows the others, which are examined byte by byte
        tracemalloc.start()
        stack.callback(tracemalloc.stop)
    for _ in range(blocks):
        far.send(block)
    far.send(b"\r\n" + b"".join(FRAMES))
    wait_until(lambda: raw(rig) == FRAMES, 60)
    assert rig.receiver.traffic.stats.skipped_bytes >= blocks * len(block)
    assert tracemalloc.get_traced_memory()[1] < 1_500_000


def test_garbage_alone_ends_the_connection_with_a_hint(peer, connect):
    def noise(far):
        while True:
            far.send(bytes(range(128, 160)))
            time.sleep(0.02)

    rig = connect(peer(say_nothing, noise).source, {"link.timeout": 1.0})
    assert "Bynav receiver's port" in rig.log.wait_for("bytes arrive, but no valid frame")


def test_a_listener_that_raises_is_logged_once_and_reading_goes_on(peer, stack):
    far = peer()
    rig = Rig(far.source, LISTEN)
    rig.on_frames = lambda frames: 1 / 0
    stack.callback(rig.receiver.stop)
    rig.receiver.start()
    for count in (1, 2, 3):
        far.send(OK[:5])
        wait_until(lambda count=count: rig.receiver.traffic.received == 5 * count)
    assert len(rig.log.containing("ZeroDivisionError")) == 1


def test_reconnecting_and_stopping_leave_no_thread_or_descriptor(simulate, connect):
    server = simulate()
    threads, descriptors = set(threading.enumerate()), len(os.listdir("/proc/self/fd"))
    rig = connect(server.source)
    for _ in range(3):
        rig.wait_for_fresh()
        server.drop(0.0)
        count = rig.receiver.connection.reconnections
        wait_until(lambda count=count: rig.receiver.connection.reconnections > count)
    rig.receiver.stop()
    wait_until(lambda: set(threading.enumerate()) <= threads)
    assert wait_until(lambda: len(os.listdir("/proc/self/fd")) <= descriptors)


def test_a_flapping_link_is_logged_once_and_again_after_it_was_steady():
    log = Log()
    outages = Outages("port", log)
    for second in range(100):
        outages.up(second, None)
        outages.data_came(second + 0.1)
        outages.down("closed")
    assert [line.split()[0] for line in log.lines] == ["connected", "port:", "reconnected", "port:"]
    outages.up(100, None)
    outages.data_came(102)
    outages.down("closed")
    assert log.lines[4:] == ["reconnected to port", "port: closed; waiting for the receiver"]


def test_back_off_doubles_up_to_its_limit():
    backoff = Backoff(1.0, 5.0)
    assert [backoff.next() for _ in range(5)] == [1, 2, 4, 5, 5]
    backoff.reset()
    assert backoff.next() == 1
