"""RTCM into the real node, from topics and a caster, and out of a base station."""

from contextlib import closing

import pytest
from support.caster import PASSWORD, Caster
from support.graph import level
from support.link import rtcm_frames
from support.process import wait_until

from bynav_driver import protocol as p
from bynav_driver.ros.publishers import message_class
from bynav_driver.sim import SimOptions, SimReceiver, SimServer
from bynav_driver.topics.catalogue import RTCM_TYPES

FRAMES = rtcm_frames(30)


def installed(package):
    return message_class(RTCM_TYPES[package]) or pytest.skip(f"{package} is not installed")


@pytest.mark.parametrize(("package", "field"), [("rtcm_msgs", "message"), ("mavros_msgs", "data")])
def test_rtcm_from_a_topic_is_forwarded_but_no_command_and_nothing_stale(graph, package, field):
    kind, receiver = installed(package), SimReceiver(SimOptions(needs_corrections=True))

    def publish(data, age=None):
        message = kind(**{field: list(data)})
        if age is not None:
            message.header.stamp = graph.node.get_clock().now().to_msg()
            message.header.stamp.sec -= age
        publisher.publish(message)

    with SimServer(receiver) as server:
        publisher, fixes = graph.publisher("rtcm", RTCM_TYPES[package]), graph.listen("gnss/fix")
        driver = graph.start(server.source, {"rtcm.type": package, "rtcm.max_age": 30.0})
        assert wait_until(lambda: fixes, 60)[0].status.status == 0
        wait_until(lambda: publish(FRAMES[0]) or receiver.rtcm)
        publish(FRAMES[1], age=60)
        stream = b"\r\nECUTOFF 33\r\n" + b"".join(FRAMES[2:])
        for start in range(0, len(stream), 180):  # as mavros cuts it
            publish(stream[start : start + 180], age=0)
        wait_until(lambda: FRAMES[-1] in receiver.rtcm)
        assert [frame for frame in receiver.rtcm if frame != FRAMES[0]] == FRAMES[2:]
        assert "ECUTOFF 33" not in receiver.commands
        assert "check the sender's clock" in driver.log
        wait_until(lambda: fixes[-1].status.status == 2)


def test_ntrip_gives_rtk_and_no_secret_is_shown(graph):
    receiver = SimReceiver(SimOptions(needs_corrections=True))
    with SimServer(receiver) as server, closing(Caster(FRAMES[0], needs_gga=True)) as caster:
        arrays, status = graph.listen("/diagnostics"), graph.diagnostics()
        server.refuse("AUTH ADD")
        parameters = {**caster.parameters(), "startup_commands": ["AUTH ADD C0DE1234C0DE"]}
        driver = graph.start(server.source, parameters, BYNAV_NTRIP_PASSWORD=PASSWORD)
        wait_until(lambda: status("solution") and status("solution").message == "INS_RTKFIXED", 60)
        assert caster.uploads[0].startswith(b"$GPGGA,")
        assert (level(status("corrections")), status("corrections").message) == (0, "flowing")
        wait_until(lambda: "AUTH ADD ***" in status("rates").message)
        shown = driver.log + str(list(arrays))
        assert "s3cret" not in shown
        assert "C0DE1234" not in shown


def test_a_base_station_publishes_its_rtcm(graph):
    installed("rtcm_msgs")
    sent = bytearray()
    with SimServer(SimReceiver(SimOptions(model="C1", motion="still")), tap=sent.extend) as server:
        messages = graph.listen("rtcm_out")
        logs = ["RTCM1074 ONTIME 0.5", "RTCM1006 ONTIME 1"]
        server.obey("RTKTYPE BASE", "SAVECONFIG", "REBOOT")
        graph.start(server.source, {"logs.extra": logs})
        wait_until(lambda: len(messages) >= 5, 60)
        published = [bytes(message.message) for message in messages[:5]]
    assert {record.number for record in p.Decoder().feed(b"".join(published))} == {1006, 1074}
    assert all(frame in sent for frame in published)
