"""Terminals' logs, hex views and text-mode files give the receiver's bytes back."""

import itertools
import random
import shutil
import subprocess
import tracemalloc

import pytest
from support.mapping import SIM_START, bestpos, simulate

from bynav_driver import protocol as p
from bynav_driver.protocol.checksums import crc32
from bynav_driver.recording.losses import Losses
from bynav_driver.recording.saved_text import as_sent
from bynav_driver.sim import SimOptions

OPTIONS = SimOptions(start_time=SIM_START)
TEXT = simulate(OPTIONS, 1, ["GPGGA ONTIME 0.2", "INSPVAXA ONTIME 0.2", "BESTPOSA ONTIME 0.2"])[1]
BINARY = simulate(OPTIONS, 0.5)[1] + TEXT[:-1] + b"\n"
BOTH = pytest.mark.parametrize("data", [TEXT, BINARY], ids=["text", "binary"])
COMMAND = "LOG VERSION\r\n"
# What stands before each read, and all that is written for a command.
TERMINALS = {
    "SSCOM": ("\r\n[12:00:00.007]收←◆", f"\r\n[12:00:00.009]发→◇{COMMAND}□"),
    "SSCOM in English": ("\r\n[12:00:00.007]IN←◆", f"\r\n[12:00:00.009]OUT→◇{COMMAND}□"),
    "XCOM": (
        "\r\n[2026-09-27 12:00:00.007]\r\nRX\uff1a",
        f"\r\n[2026-09-27 12:00:00.009]\r\nTX\uff1a{COMMAND}",
    ),
    "NetAssist": (
        "\r\n\r\n[2026-09-27 12:00:00.007]# RECV ASCII>\r\n",
        f"\r\n\r\n[2026-09-27 12:00:00.009]# SEND ASCII>\r\n{COMMAND}",
    ),
    "NetAssist 5": (
        "\r\n\r\n[2026-09-27 12:00:00.007]# RECV ASCII/30 from 127.0.0.1 :1111 <<<\r\n",
        "\r\n\r\n[2026-09-27 12:00:00.009]# Server connected",
    ),
    "labels": ("\r\nRX: ", f"\r\nTX: {COMMAND}"),
    "stamp and label": ("\n12:00:00.007 [RX] ", f"\n12:00:00.009 [TX] {COMMAND}"),
    "stamp": ("\r\n[2026-09-27 12:00:00.007] ", ""),
    "stamp with no break": ("[12:00:00.007]", ""),
    "stamp on its own line": ("\r\n[2026-09-27 12:00:00.007]\r\n", ""),
    "Arduino": ("\r\n12:00:00.007 -> ", ""),
}


def cut(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]


def restored(saved, size=1 << 16, losses=None):
    return b"".join(as_sent(iter(cut(saved, size)), Losses() if losses is None else losses))


def records(data):
    decoder = p.Decoder()
    return decoder.feed(data) + decoder.flush(), decoder.stats.skipped_bytes


def logged(reads, terminal="SSCOM", code="gbk"):
    mark, sent = (text.encode(code) for text in TERMINALS[terminal])
    return b"".join(mark + read + (sent if n % 3 == 1 else b"") for n, read in enumerate(reads))


def random_reads(data):
    generator = random.Random(1)
    ends = [0, *sorted(generator.sample(range(1, len(data)), len(data) // 60)), len(data)]
    return [data[start:end] for start, end in itertools.pairwise(ends)]


@BOTH
@pytest.mark.parametrize("code", ["gbk", "utf-8"])
@pytest.mark.parametrize("terminal", TERMINALS)
def test_marks_and_commands_inside_frames_are_removed(terminal, code, data):
    saved = logged(random_reads(data), terminal, code)
    for size in (7, 1000, len(saved)):
        assert records(restored(saved, size)) == records(data), size


@BOTH
@pytest.mark.parametrize(("read", "chunk"), [(1, 4096), (2, 999), (61, 1), (61, 5), (500, 99_999)])
def test_sscom_gives_the_very_bytes_wherever_a_read_or_a_chunk_ends(data, read, chunk):
    assert restored(logged(cut(data, read)), chunk) == data


@pytest.mark.parametrize("back", [0, 1, 2])
@pytest.mark.parametrize("chunk", [1, 9999])
def test_a_read_may_end_before_inside_or_after_a_line_end(back, chunk):
    ends = [0, *(n + 1 - back for n, byte in enumerate(TEXT) if byte == 10), len(TEXT)]
    reads = [TEXT[start:end] for start, end in itertools.pairwise(ends) if end > start]
    assert restored(logged(reads), chunk) == TEXT


def test_a_terminal_may_break_only_the_lines_that_are_unfinished():
    saved = b""
    for line in TEXT.splitlines(keepends=True):
        saved += b"\r\n".join(b"[12:00:00.007] " + read for read in cut(line[:-2], 50)) + b"\r\n"
    assert restored(saved) == TEXT


@BOTH
def test_a_stamp_after_each_lf_is_removed_from_binary_too(data):
    stamp = b"[2026-09-27 12:00:00.007] "
    assert restored(stamp + data.replace(b"\n", b"\n" + stamp)) == data


def test_an_open_line_waits_until_the_habit_is_known():
    data = frame_holding(b"a") + TEXT[TEXT.index(b"#INSPVAXA") :]
    end = data.index(b"\r\n")
    reads = [data[:end], data[end : end + 40], data[end + 40 :]]
    assert records(restored(logged(reads, "NetAssist"), 20)) == records(data)


def test_unlabelled_data_after_a_command_is_kept():
    assert restored(b"TX: LOG GPGGA ONTIME 1\r\n" + TEXT) == TEXT


def frame_holding(body):
    frame = b"\xaaD\x13" + bytes([len(body)]) + b"\xff\x7f" + bytes(6) + body
    return frame + crc32(frame).to_bytes(4, "little")


@pytest.mark.parametrize("chunk", range(60, 70))
def test_binary_may_start_right_after_the_first_mark(chunk):
    data = frame_holding(bytes(range(100))) * 9
    assert restored(logged(cut(data, 150), "NetAssist"), chunk).lstrip() == data


@pytest.mark.parametrize("chunk", [1, 50, 99_999])
@pytest.mark.parametrize("body", [b"\r\n", b"\r\r\n", b"\r\n[12:00:00.007] a", b"\nTX: a"])
def test_a_clean_frame_that_looks_altered_is_left_alone(body, chunk):
    data = frame_holding(body) * 3 + BINARY
    assert restored(data, chunk) == data


VIEWS = {
    "spaced": lambda data: "\n".join(row.hex(" ").upper() for row in cut(data, 32)),
    "one line": lambda data: data.hex(" "),
    "unspaced": lambda data: data.hex(),
    "wrapped inside bytes": lambda data: "\r\n".join(cut(data.hex(), 75)),
    "words": lambda data: "\n".join(row.hex(" ", -2) for row in cut(data, 16)),
    "dashes": lambda data: "\n".join(row.hex("-") for row in cut(data, 16)),
    "C": lambda data: (
        "char data[] = {\n"
        + ",\n".join(", ".join(f"0x{byte:X}" for byte in row) for row in cut(data, 12))
        + " };"
    ),
    "title": lambda data: "串口 COM3\n2026-09-27 12:00:00\n\n" + data.hex(" "),
    "SSCOM": lambda data: logged(
        [read.hex(" ").encode() + b" " for read in random_reads(data)], code="utf-8"
    ).decode(),
    "NetAssist": lambda data: logged(
        [read.hex(" ").encode() for read in random_reads(data)], "NetAssist"
    ).decode(),
    "Wireshark": lambda data: "".join(
        f"    {16 * n:08X}  {row[:8].hex(' '):23}  {row[8:].hex(' '):23}   12 ab\n"
        + ("00000000  4c 4f 47 0d 0a   LOG..\n" if n % 9 == 0 else "")
        for n, row in enumerate(cut(data, 16))
    ),
}


@BOTH
@pytest.mark.parametrize("view", VIEWS)
def test_a_hex_view_gives_the_bytes(view, data):
    saved = VIEWS[view](data).encode()
    for size in (13, len(saved)):
        assert restored(saved, size) == data, size


@pytest.mark.parametrize("end", [b"", b"\0"], ids=["even", "odd"])
@pytest.mark.parametrize(
    "command",
    [
        *("xxd", "xxd -p", "xxd -i", "xxd -g1 -u", "xxd -a", "xxd -c 32 -g 4"),
        *("hexdump", "hexdump -C", "od", "od -x", "od -Ax -tx1z", "od -Ad -tx2", "od -An -v -tx1"),
    ],
)
def test_the_dumps_of_real_programs(command, end):
    if not shutil.which(command.split()[0]):
        pytest.skip(f"{command} is not installed")
    data = BINARY + frame_holding(bytes(200)) + TEXT + end
    dump = subprocess.run(command.split(), input=data, capture_output=True, check=True).stdout
    assert restored(b"drive.bin\n" + dump, 999) == data


def test_numbers_that_hold_no_frame_are_no_hex_view():
    assert restored(b"12 34 56 78\n" * 50) == b"12 34 56 78\n" * 50


def test_endless_repeats_with_no_frame_are_not_unpacked():
    dump = b"0000 00 00\n*\nffff0 00 00\n" * 5000
    assert restored(dump) == dump


def test_a_dump_of_whole_packets_is_named():
    packet, losses = bytes(12) + b"\x08\0E" + bytes(39) + TEXT, Losses()
    rows = (f"{16 * n:04x}  {row.hex(' ')}\n" for n, row in enumerate(cut(packet, 16)))
    assert TEXT in restored("".join(rows).encode(), losses=losses)
    assert "pcap" in str(losses)


@pytest.mark.parametrize("chunk", [1, 100, 99_999])
def test_text_mode_is_undone_exactly(chunk):
    bodies = b"0123456789", b"\r\n", b"\r", b"\n\n"  # the first puts an LF in the length
    data = TEXT + b"".join(map(frame_holding, bodies)) + BINARY
    assert restored(data.replace(b"\n", b"\r\n"), chunk) == data


def test_a_clean_part_after_a_text_mode_part_is_not_harmed():
    clean = frame_holding(b"\r\n") + BINARY
    assert restored(BINARY.replace(b"\n", b"\r\n") + clean) == BINARY + clean


SAVERS = {
    "clean": lambda read: read,
    "SSCOM": lambda read: logged(cut(read, 40)),
    "hex": lambda read: read.hex(" ").encode() + b"\n",
    "text mode": lambda read: read.replace(b"\n", b"\r\n"),
}


@pytest.mark.parametrize("form", [p.Form.ASCII, p.Form.BINARY], ids=["text", "binary"])
@pytest.mark.parametrize("saver", SAVERS)
def test_a_slow_pipe_has_each_record_before_the_next_is_read(saver, form):
    decoder, counts = p.Decoder(), []

    def pipe():
        for second in range(5):
            yield SAVERS[saver](p.encode(bestpos(second), form))
            counts.append(decoder.stats.frames)

    for chunk in as_sent(pipe(), Losses()):
        decoder.feed(chunk)
    assert counts == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("saver", SAVERS)
def test_memory_stays_flat(saver):
    saved = SAVERS[saver](BINARY)

    def peak(copies):
        tracemalloc.start()
        size = sum(map(len, as_sent(itertools.repeat(saved, copies), Losses())))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert size == copies * len(BINARY)
        return most

    assert peak(40) < peak(4) + 10 * len(BINARY)
