import os
import socket
import subprocess
from collections import Counter

import pytest
from support.process import BYNAV, bynav, environment

from bynav_driver import protocol as p
from bynav_driver.sim import SimError
from bynav_driver.sim.faults import read_fault


def start(*arguments):
    command = [*BYNAV, "sim", "--exit-with-stdin", *arguments]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment())


def test_it_serves_until_its_input_closes():
    with start("--set", "model=C1", "--fault", "refuse=GGA") as process:
        host, port = process.stdout.readline().removeprefix("tcp://").split(":")
        assert host == "127.0.0.1"
        with socket.create_connection((host, int(port)), timeout=20) as client:
            client.sendall(b"LOG GPGGA\r\nLOG INSPVAXB ONNEW\r\nLOG VERSION\r\n")
            with client.makefile("rb") as stream:
                starts = [stream.readline()[:6].strip() for _ in range(5)]
    assert starts == [b"<ERROR", b"<ERROR", b"<OK", b"[ICOM1", b"$BDVER"]
    assert process.returncode == 0


def test_a_pty_is_removed_when_it_is_terminated():
    with start("--pty") as process:
        path, baud = process.stdout.readline().strip().removeprefix("serial://").split("?")
        assert (os.path.exists(path), baud) == (True, "baud=115200")
        process.terminate()
        assert process.wait(20) == 0
    assert not os.path.lexists(path)


def test_it_ends_after_its_duration():
    result = bynav("sim", "--duration", 0.2, "--fault", "drop=1@0.1", "--fault", "swapped")
    assert (result.returncode, result.stderr) == (0, "")


def test_a_recording_stands_alone_and_is_not_overwritten(tmp_path):
    path = tmp_path / "drive.bin"
    assert bynav("sim", "--output", path, "--duration", 2).returncode == 0
    data = path.read_bytes()
    assert data.startswith(b"$BDVER")
    assert data.split(b"\r\n")[1].startswith(b"#INSCONFIGA")
    counts = Counter(type(record) for record in p.Decoder().feed(data))
    assert [counts[kind] for kind in (p.InsPvaX, p.RawImuSX, p.BestPos)] == [250, 250, 20]

    again = bynav("sim", "--output", path, "--duration", 1)
    assert again.returncode != 0
    assert "exists" in again.stderr
    assert path.read_bytes() == data


def test_a_recording_of_chosen_logs(tmp_path):
    path = tmp_path / "nmea.log"
    bynav("sim", "--model", "C1", "--output", path, "--duration", 2, "--log", "GPGGA ONTIME 1")
    assert [line[:6] for line in path.read_text().split()] == ["$BDVER", "$GNGGA", "$GNGGA"]


@pytest.mark.parametrize(
    "arguments",
    [("--set", "colour=red"), ("--output", "x"), ("--output", "x", "--duration", 1, "--log", "NO")],
)
def test_a_mistake_gets_one_line(arguments, tmp_path):
    result = bynav("sim", *arguments, cwd=tmp_path)
    assert result.returncode != 0
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "text",
    ["flood", "lag=-1", "drop=soon", "drop@-1", "bit-errors=2", "refuse=(", "baud=7", "swapped@3"],
)
def test_a_bad_fault_is_refused(text):
    with pytest.raises(SimError, match="fault"):
        read_fault(text)
