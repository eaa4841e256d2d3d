"""share.address: the tools and gpsd look in while the port is held."""

import json
import os
import shutil
import socket
import subprocess
from contextlib import suppress

import pytest
from support.field import PATIENT, assert_one_line, decoded, simulator
from support.link import Rig, free_port
from support.process import bynav, wait_until

from bynav_driver import protocol as p

GPSD = shutil.which("gpsd", path=f"{os.environ['PATH']}:/usr/sbin")


@pytest.fixture(scope="module")
def node():
    with simulator(link="pty", baud=460800) as server:
        parameters = {"share.address": "127.0.0.1:0", "share.nmea_address": "127.0.0.1:0"}
        parameters |= {"rates.ins": 10.0, "link.timeout": 30.0}
        rig = Rig(server.source, parameters | {"link.command_timeout": 10.0})
        rig.receiver.start()
        rig.wait_for_set_up()
        rig.server = server
        rig.copy, rig.nmea = (f"tcp://{each.server.address}" for each in rig.receiver.shares)
        yield rig
        rig.receiver.stop()


def test_the_copy_begins_with_the_present_identity_hides_secrets_and_takes_no_commands(node):
    assert node.receiver.send("SETINSTRANSLATION USER 0 2 0").success
    with socket.create_connection(node.copy[6:].split(":"), 30) as client:
        data = client.recv(10_000)
        client.sendall(b"FRESET\r\n")
        node.receiver.query("AUTHORIZATION")
        while b"NavSys" not in data or b"read-only" not in data:
            data += client.recv(10_000)
    (version, config, *_), stats = decoded(data)
    assert (type(version), stats.checksum_errors) == (p.Version, 0)
    assert any(each.offset_type.name == "USER" and each.y == 2 for each in config.translations)
    assert (b"AuthStr" in data, b"5EC2E7C0DE" in data) == (True, False)
    assert "FRESET" not in node.server.receiver.commands


def test_the_tools_just_listen_to_it(node, tmp_path):
    report = json.loads(bynav("doctor", node.copy, "--json", "--duration", 2, *PATIENT).stdout)
    states = {each["subject"]: each["state"] for each in report["findings"]}
    assert report["verdict"] != "fault"
    assert (states["settings"], states["position"], states["lever arms"]) == (
        "not checked",
        "ok",
        "ok",
    )
    assert "RTK fixed" in bynav("monitor", node.copy, "--duration", 2, *PATIENT).stdout
    assert bynav("record", node.copy, tmp_path / "d", "--duration", 1, *PATIENT).returncode == 0
    assert p.InsPvaX in map(type, decoded((tmp_path / "d").read_bytes())[0])
    assert_one_line(bynav("send", node.copy, "REBOOT", *PATIENT), "read-only copy")


def test_a_tool_that_finds_the_port_busy_says_who_has_it(node):
    result = bynav("doctor", node.server.source)
    assert_one_line(result, f"process {os.getpid()}")
    assert "share.address" in result.stderr


def test_the_nmea_copy_has_no_binary_byte_to_mislead_gpsd(node):
    host, port = node.nmea.removeprefix("tcp://").split(":")
    with socket.create_connection((host, int(port)), 60) as client, client.makefile("rb") as lines:
        data = b"".join(lines.readline() for _ in range(4))
    frames = p.Decoder().feed_frames(data)
    assert p.Gga in {type(record) for record, _ in frames}
    assert b"".join(raw for _, raw in frames if raw.startswith(b"$")) == data


@pytest.mark.skipif(not GPSD, reason="gpsd is not installed")
def test_gpsd_gets_a_position(node):
    def connect():
        with suppress(ConnectionRefusedError):
            return socket.create_connection(("127.0.0.1", port), 60)

    with subprocess.Popen(
        [GPSD, "-N", "-n", "-b", "-S", str(port := free_port()), node.nmea]
    ) as gpsd:
        try:
            with wait_until(connect) as client:
                client.sendall(b'?WATCH={"enable":true,"json":true}\n')
                fix = next(each for each in map(json.loads, client.makefile()) if "lat" in each)
        finally:
            gpsd.terminate()
    assert (fix["lat"], fix["lon"]) == pytest.approx((28.233, 112.877), abs=0.002)


def test_an_address_that_is_not_there_yet_is_tried_again():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        rig = Rig("tcp://127.0.0.1:1", {"share.address": f"127.0.0.1:{taken.getsockname()[1]}"})
        assert "already in use" in rig.receiver.notices.current["share.address"].text
    rig.receiver.shares[0].listen()
    assert "share.address" not in rig.receiver.notices.current
    rig.receiver.stop()
