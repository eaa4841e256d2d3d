"""Only whole, intact, fresh RTCM frames reach the receiver."""

import random
import socket
import threading

import pytest
from support.link import Rig, free_port, rtcm_frame, rtcm_frames, say_ok, simulated_frames
from support.process import wait_until

from bynav_driver.corrections.forwarding import MAX_WAITING_FRAMES
from bynav_driver.settings import ParameterError

LISTEN = {"configure": False, "link.timeout": 0.0, "rtcm.max_age": 60.0}
FRAMES = rtcm_frames(40)


def test_only_whole_intact_frames_are_forwarded_however_they_are_cut(peer, connect):
    far, chance = peer(say_ok), random.Random(5)
    corrections = connect(far.source, LISTEN).receiver.corrections
    feed = corrections.inlet()
    junk = [b"\r\nFRESET\r\n", FRAMES[0][:-1] + b"?", FRAMES[1][:50], b"\xd3\x03\xff", b"<OK\r\n"]
    junk += simulated_frames("GPGGA ONTIME 1", "BESTPOSB ONTIME 1")
    stream = b"".join(chance.choice(junk) + frame for frame in FRAMES)
    size = len(stream)
    while stream:
        cut = chance.randint(1, 300)
        feed(stream[:cut])
        stream = stream[cut:]
    wait_until(lambda: len(far.rtcm) == len(FRAMES))
    assert far.received == b"".join(FRAMES)
    assert corrections.rejected_bytes == size - len(far.received)


@pytest.mark.parametrize(
    "text", [b"\r\nFRESET\r\n", b"\nunlog COM2 GPRMC\n", b"\x80rebootx", b"\rFIX NONE\r"]
)
def test_a_command_inside_a_valid_frame_is_not_forwarded(peer, connect, text):
    far = peer(say_ok)
    feed = connect(far.source, LISTEN).receiver.corrections.inlet()
    feed(rtcm_frame(b"\x43\x20" + text) + FRAMES[0])
    assert wait_until(lambda: far.rtcm) == [FRAMES[0]]


def test_every_real_message_type_passes(captures, peer, connect):
    data, far = (captures / "rtcm3_all_types.rtcm3").read_bytes(), peer(say_ok)
    assert connect(far.source, LISTEN).receiver.corrections.inlet()(data) == 35
    wait_until(lambda: len(far.rtcm) == 35)
    assert all(frame in data for frame in far.rtcm)


def test_corrections_never_land_in_the_middle_of_a_command(peer, connect):
    far, frames = peer(say_ok), rtcm_frames(300, 1000)
    receiver = connect(far.source, {**LISTEN, "link.command_timeout": 20.0}).receiver
    wait_until(lambda: receiver.connection.conversation)
    feeder = threading.Thread(target=receiver.corrections.inlet(), args=[b"".join(frames)])
    feeder.start()
    lines = [f"ECUTOFF {number}" for number in range(60)]
    assert all(receiver.send(line).success for line in lines)
    feeder.join()
    wait_until(lambda: len(far.rtcm) == len(frames), 60)
    assert (far.lines, far.rtcm) == (lines, frames)


def test_frames_that_went_stale_during_an_outage_are_dropped(simulate, connect):
    server = simulate()
    server.drop(3600)
    rig = connect(server.source, {"rtcm.max_age": 1.0})
    feed = rig.receiver.corrections.inlet()
    feed(b"".join(FRAMES[1:]))
    wait_until(lambda: rig.receiver.corrections.dropped == len(FRAMES) - 1)
    server.drop(0)
    rig.wait_for_set_up()
    wait_until(lambda: feed(FRAMES[0]) and server.receiver.rtcm)
    assert set(server.receiver.rtcm) == {FRAMES[0]}
    assert len(rig.log.containing("corrections are being dropped: the link is down")) == 1


def test_the_queue_is_bounded_and_keeps_the_newest(simulate, connect):
    server, frames = simulate(), rtcm_frames(MAX_WAITING_FRAMES + 100, 10)
    server.drop(3600)
    corrections = connect(server.source, LISTEN).receiver.corrections
    corrections.inlet()(b"".join(frames))
    assert corrections.dropped == 100
    server.drop(0)
    assert wait_until(lambda: server.receiver.rtcm == frames[100:])


def test_a_blocked_write_never_stalls_reading(peer, connect):
    far, logs = peer(), simulated_frames("BESTPOSB ONTIME 0.1")
    rig = connect(far.source, {**LISTEN, "rtcm.max_age": 0.5})
    feed, frames = rig.receiver.corrections.inlet(), b"".join(rtcm_frames(20, 1000))
    wait_until(lambda: feed(frames) and rig.log.containing("takes no more bytes"), 60)
    far.send(b"".join(logs))
    wait_until(lambda: len(rig.frames) == len(logs))
    assert not rig.receiver.send("ECUTOFF 5").success
    assert far.connections == 1


@pytest.mark.parametrize("link", ["tcp", "pty"])
def test_a_second_port_takes_the_corrections_and_is_reopened(simulate, peer, connect, link):
    main, second = peer(say_ok), simulate(link)
    rig = connect(main.source, {**LISTEN, "rtcm.port": second.source})
    feed = rig.receiver.corrections.inlet()
    feed(b"".join(FRAMES[1:]))
    wait_until(lambda: second.receiver.rtcm == FRAMES[1:])
    second.drop(0.2)
    wait_until(lambda: feed(FRAMES[0]) and FRAMES[0] in second.receiver.rtcm)
    assert main.received == b""
    assert not second.receiver.commands


def test_a_second_port_on_udp_sends_to_its_address(peer, connect, stack):
    port = free_port(socket.SOCK_DGRAM)
    rig = connect(peer().source, {**LISTEN, "rtcm.port": f"udp://127.0.0.1:{port}"})
    feed = rig.receiver.corrections.inlet()
    feed(FRAMES[0])
    wait_until(lambda: rig.receiver.corrections.forwarded)  # with nobody there yet
    far = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    far.bind(("127.0.0.1", port))
    far.settimeout(20)
    feed(FRAMES[1])
    assert far.recv(2000) == FRAMES[1]


def test_a_second_port_must_be_a_port(peer):
    with pytest.raises(ParameterError, match=r"rtcm\.port"):
        Rig(peer().source, {"rtcm.port": "sim://"})
