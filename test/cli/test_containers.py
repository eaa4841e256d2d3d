"""Each command on a packet capture and on a rosbag, run as a user runs it."""

import shutil
import signal
import subprocess
from functools import cache

import pytest
from support.containers import in_container, pcapng, tcp_packets
from support.field import PATIENT, assert_one_line, decoded, simulator
from support.mapping import INS_LOGS, SIM_START, simulate
from support.process import bynav, environment, wait_until

from bynav_driver import protocol as p
from bynav_driver.recording.files import read_recording
from bynav_driver.sim import SimOptions

LOGS = [*INS_LOGS, "VERSION", "GPGGA ONTIME 1"]
DATA = simulate(SimOptions(start_time=SIM_START, alignment=0.5), 3, LOGS)[1]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    path = tmp_path_factory.mktemp("plain") / "plain.bin"
    path.write_bytes(DATA)
    return path


@cache
def once(*arguments):
    """For a run on the plain file, which each container is compared with."""
    return bynav(*arguments)


@pytest.fixture(params=["pcap", "bag"])
def source(request, tmp_path):
    return in_container(request.param, tmp_path, DATA)


@pytest.mark.parametrize("command", ["decode", "calibrate", "doctor", "config dump"])
def test_a_command_prints_what_it_does_for_the_plain_file(source, plain, command):
    expected, found = once(*command.split(), plain), bynav(*command.split(), source)
    assert expected.stdout
    assert found.returncode == expected.returncode
    assert found.stdout.replace(source, str(plain)) == expected.stdout


def test_bag_record_report_and_monitor(source, plain, tmp_path):
    counts = bynav("bag", source, tmp_path / "a").stdout
    assert "/odom" in counts
    assert counts == once("bag", plain, plain.with_name("b")).stdout
    assert bynav("record", source, tmp_path / "copy.bin").returncode == 0
    assert decoded((tmp_path / "copy.bin").read_bytes())[0] == decoded(DATA)[0]
    assert bynav("report", source).returncode == 0
    assert "INSPVAX" in (tmp_path / "both.html").read_text()
    assert "INS_SOLUTION_GOOD" in bynav("monitor", source, "-p", "replay.rate:=0.0").stdout


def test_export(source, plain, tmp_path):
    assert bynav("export", source, tmp_path / "a.tum").returncode == 0
    assert once("export", plain, plain.with_name("b.tum")).returncode == 0
    assert (tmp_path / "a.tum").read_text() == plain.with_name("b.tum").read_text()


def test_without_a_choice_one_line_says_how_to_choose(source, tmp_path):
    file, _, choice = source.partition("?")
    for arguments in (("decode", file), ("bag", file, tmp_path / "out")):
        assert_one_line(bynav(*arguments), f"?{choice.partition('=')[0]}=")


def test_a_missing_library_is_named(source, plain, tmp_path):
    library = "dpkt" if "pcap" in source.rpartition("/both")[2] else "rosbags"
    (tmp_path / "sitecustomize.py").write_text(f"import sys\nsys.modules['{library}'] = None\n")
    lacking = environment()
    lacking["PYTHONPATH"] = f"{tmp_path}:{lacking['PYTHONPATH']}"
    assert_one_line(bynav("decode", source, env=lacking), f"pip install --upgrade {library}")
    assert bynav("decode", plain, env=lacking).returncode == 0


def test_a_capture_on_standard_input_and_the_warning_of_a_gap():
    packets = tcp_packets(DATA)
    whole = bynav("decode", "-", input=pcapng(packets), text=False)
    assert whole.stdout == bynav("decode", "-", input=DATA, text=False).stdout != b""
    gapped = bynav("decode", "-", input=pcapng(packets[:9] + packets[10:]), text=False)
    assert b"the capture missed 500 bytes" in gapped.stderr


@pytest.mark.skipif(not shutil.which("tcpdump"), reason="needs tcpdump")
@pytest.mark.parametrize("link", ["-i lo", "-i any --time-stamp-precision=nano"])
def test_tcpdump_saves_the_same_records_as_bynav_record(tmp_path, link):
    capture, recording = tmp_path / "drive.pcap", tmp_path / "drive.bin"
    with simulator() as server, capture.open("wb") as file:
        port = server.source.rpartition(":")[2]
        command = ["tcpdump", *link.split(), "-U", "-w", "-", f"host 127.0.0.1 and tcp port {port}"]
        with subprocess.Popen(command, stdout=file, stderr=subprocess.PIPE, text=True) as tcpdump:
            try:
                if not any("listening on" in line for line in tcpdump.stderr):
                    pytest.skip("tcpdump is not permitted to capture")
                done = bynav("record", server.source, recording, "--duration", 2, *PATIENT)
                assert done.returncode == 0, done.stderr
                saved = [raw for _, raw in p.Decoder().feed_frames(recording.read_bytes())]
                wait_until(lambda: saved[-1][-24:] in capture.read_bytes())
            finally:
                tcpdump.send_signal(signal.SIGINT)
    # The recorder writes VERSION and INSCONFIG first, and stops before the link is closed.
    expected = decoded(recording.read_bytes())[0][2:]
    found, stats = decoded(b"".join(read_recording(capture)))
    assert len(expected) > 100
    assert found[: len(expected)] == expected
    assert stats.checksum_errors == 0
