"""`bynav decode` on a live source."""

import json

from support.field import assert_one_line, served, simulator
from support.link import free_port
from support.process import bynav


def test_a_serial_port_is_only_listened_to():
    with simulator("LOG COM1 GPGGA ONTIME 0.1", link="pty") as server:
        result = bynav("decode", server.source, "--duration", 1)
    assert result.returncode == 0, result.stderr
    assert {json.loads(line)["log"] for line in result.stdout.splitlines()} == {"GGA"}
    assert server.receiver.commands == []


def test_a_served_capture_gives_what_its_file_gives(captures):
    path = captures / "oem7_mixed.bin"
    with served(path.read_bytes(), hang_up=True) as peer:
        live = bynav("decode", peer.source)
    assert live.returncode == 0, live.stderr
    assert live.stdout == bynav("decode", path).stdout != ""
    assert peer.received == b""


def test_an_unreachable_source_gets_one_line():
    assert_one_line(bynav("decode", f"tcp://127.0.0.1:{free_port()}"), "Connection refused")
