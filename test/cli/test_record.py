"""`bynav record`, run as a user runs it."""

import gzip
import resource
import signal

import pytest
from support.field import (
    PATIENT,
    assert_one_line,
    decoded,
    on_terminal,
    served,
    simulated_file,
    simulator,
    started,
)
from support.link import free_port
from support.process import bynav, wait_until

from bynav_driver import protocol as p


def size(path):
    return path.stat().st_size if path.exists() else 0


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_the_file_stands_alone_and_a_signal_ends_it_cleanly(tmp_path, ending):
    path, sent = tmp_path / "drive.bin", bytearray()
    with (
        simulator(tap=sent.extend) as server,
        started("record", server.source, path, "--log", "gprmc", *PATIENT) as process,
    ):
        wait_until(lambda: size(path) and b"RMC" in path.read_bytes(), 60)
        process.send_signal(ending)
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == 0, errors
    assert errors.splitlines()[-1].startswith("Saved ")
    data = path.read_bytes()
    kinds = [type(record) for record in decoded(data)[0]]
    assert kinds[:2] == [p.Version, p.InsConfig]
    assert {p.BestPos, p.InsPvaX, p.RawImuSX, p.Rmc} <= set(kinds)
    assert sent.startswith(data.split(b"\r\n", 2)[2])
    assert b"AuthStr" not in data


def test_a_kill_keeps_what_came_before(tmp_path):
    path, data = tmp_path / "out.bin", simulated_file(tmp_path / "in.bin", 1).read_bytes()
    with served(data) as peer, started("record", peer.source, path, "--listen") as process:
        wait_until(lambda: size(path) == len(data), 60)
        assert process.poll() is None
        process.kill()
    assert path.read_bytes() == data


def test_listening_to_a_capture_sends_nothing_and_rotates_between_frames(tmp_path, captures):
    data, path = (captures / "span_moving.bin").read_bytes(), tmp_path / "out.bin"
    (taken := tmp_path / "out.001.bin").write_text("mine")

    def parts():
        return [path, *sorted(set(tmp_path.glob("out.*.bin")) - {taken})]

    options = ("--listen", "--max-megabytes", 0.2, *PATIENT)
    with served(data) as peer, started("record", peer.source, path, *options) as process:
        wait_until(lambda: sum(map(size, parts())) == len(data), 60)
        process.terminate()
        process.wait(60)
    assert (peer.received, taken.read_text()) == (b"", "mine")
    pieces = [part.read_bytes() for part in parts()]
    assert len(pieces) >= 4
    assert b"".join(pieces) == data
    assert sum(decoded(piece)[1].frames for piece in pieces) == decoded(data)[1].frames


def test_a_terminal_shows_progress_until_the_duration_is_over(tmp_path):
    status, shown = on_terminal("record", "sim://", tmp_path / "a.bin", "--duration", 1.5, *PATIENT)
    assert status == 0, shown
    assert "INS_RTKFIXED · Ctrl-C ends" in shown
    assert "Saved " in shown


def test_a_full_disk_is_reported(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    path, data = tmp_path / "out.bin", simulated_file(tmp_path / "in.bin", 1).read_bytes()
    with served(data) as peer:
        result = bynav("record", peer.source, path, "--listen", *PATIENT, preexec_fn=limit)
    assert result.returncode == 1
    assert "File too large" in result.stderr.splitlines()[-1]
    assert path.read_bytes() == data[:10_000]


def test_a_file_is_unpacked(tmp_path):
    data = simulated_file(tmp_path / "in.bin", 1).read_bytes()
    (tmp_path / "in.gz").write_bytes(gzip.compress(data))
    assert bynav("record", tmp_path / "in.gz", tmp_path / "out.bin").returncode == 0
    assert (tmp_path / "out.bin").read_bytes() == data


def test_mistakes_get_one_line_and_leave_no_file(tmp_path):
    nowhere, path = f"tcp://127.0.0.1:{free_port()}", tmp_path / "a.bin"
    assert_one_line(bynav("record", nowhere, path), "Connection refused")
    assert_one_line(bynav("record", nowhere, path, "--listen", "-l", "GPGSV"), "--listen")
    assert not list(tmp_path.iterdir())
    path.write_text("mine")
    assert_one_line(bynav("record", "sim://", path), "exists already")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["mine"]
