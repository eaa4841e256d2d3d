"""Every command that takes a file says how much of it was not understood, and why."""

import random
import textwrap

import pytest
from support.mapping import SIM_START, simulate
from support.process import bynav

from bynav_driver.recording.reader import RecordingReader
from bynav_driver.sim import SimOptions

BINARY = simulate(SimOptions(start_time=SIM_START), 1)[1]
TEXT = simulate(SimOptions(start_time=SIM_START), 2, ["GPGGA ONTIME 0.1", "INSPVAXA ONTIME 0.1"])[1]
NOISE = random.Random(1).randbytes(20_000)
COMMANDS = {
    "decode": ["decode", "in"],
    "bag": ["bag", "in", "out"],
    "report": ["report", "in"],
    "doctor": ["doctor", "in"],
    "monitor": ["monitor", "in", "--rate", "100"],
    "calibrate": ["calibrate", "in"],
    "config dump": ["config", "dump", "in"],
    "export": ["export", "in", "out.csv"],
    "record": ["record", "in", "out.bin"],
}


@pytest.mark.parametrize("is_damaged", [False, True], ids=["clean", "damaged"])
@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_warns_of_a_damaged_file_alone(tmp_path, command, is_damaged):
    (tmp_path / "in").write_bytes(BINARY[:9000] + bytes(4000 * is_damaged) + BINARY[9000:])
    result = bynav(*COMMANDS[command], cwd=tmp_path)
    assert result.stdout or result.returncode == 0, result.stderr
    said = " ".join((result.stdout + result.stderr).split())
    assert ("not understood" in said) == is_damaged, said
    assert ("as after a power cut" in said) == is_damaged


@pytest.mark.parametrize("command", ["bag", "export"])
def test_single_records_that_are_left_out_are_counted(tmp_path, command):
    lines = [each for each in TEXT.splitlines(keepends=True) if each.startswith(b"#INSPVAX")]
    lines[5], lines[6] = lines[6], lines[5]
    for index in (10, 12):
        lines[index] = lines[index].replace(b"INS_", b"1NS_")
    (tmp_path / "in").write_bytes(b"".join(lines))
    said = bynav(*COMMANDS[command], cwd=tmp_path).stderr
    assert "records that came after a newer one were left out: 1" in said
    assert "damaged frames were left out: 2" in said


def warning(tmp_path, data):
    (tmp_path / "in").write_bytes(data)
    reader = RecordingReader(tmp_path / "in")
    assert any(list(reader))
    return reader.warning()


CAUSES = {
    "bytes were lost": b"".join(BINARY[n : n + 499] for n in range(0, len(BINARY), 500)),
    "lost or changed": TEXT.replace(b"INS_SOL", b"INS_S0L", 3),
    "baud rate": BINARY + NOISE + BINARY,
    "saved binary data as text": BINARY.decode(errors="replace").encode(),
    "hex view": TEXT + b"".join(NOISE[n : n + 16].hex(" ").encode() + b"\n" for n in range(99)),
    "wrapped": "\n".join(
        part for line in TEXT.decode().splitlines() for part in textwrap.wrap(line, 100)
    ).encode(),
    "control codes": TEXT.replace(b",INS_RTK", b",\x1b[0mINS_RTK"),
    "no checksums": TEXT + b"$GPHDT,30.0,T\r\n" * 20,
    "spreadsheet": TEXT.replace(b",", b";"),
    "u-blox": BINARY + (b"\xb5b\x01\x07" + bytes(40)) * 20 + BINARY,
    "another program": TEXT + "温度正常\r\n".encode() * 20 + TEXT,
}


@pytest.mark.parametrize("cause", CAUSES)
def test_the_cause_is_the_true_one(tmp_path, cause):
    assert cause in warning(tmp_path, CAUSES[cause])


def test_frames_cut_at_the_ends_and_a_title_are_a_trace(tmp_path):
    assert warning(tmp_path, BINARY[5000:7000]) == ""
    assert warning(tmp_path, b"Drive of Monday, rover 2\r\n" + TEXT[:-30]) == ""


def test_a_damaged_first_log_is_not_taken_for_a_cut_one(tmp_path):
    logs = TEXT[TEXT.index(b"#INSPVAXA") :]
    assert "lost or changed" in warning(tmp_path, logs.replace(b"INS_SOL", b"INS_S0L", 1))


def test_real_captures_have_no_loss(captures):
    paths = [path for path in captures.glob("*.*") if path.suffix != ".md"]
    assert paths
    for path in paths:
        reader = RecordingReader(path)
        assert any(list(reader))
        assert reader.loss() == "", path
        assert reader.warning() == "" or reader.decoder.stats.unknown, path
