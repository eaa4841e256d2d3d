"""Recordings as people's tools save them."""

import codecs
import gzip
import random
from pathlib import Path

import pytest

from bynav_driver import protocol as p
from bynav_driver.errors import BynavError
from bynav_driver.recording.files import describe_foreign, read_recording

SAMPLES = Path(__file__).resolve().parents[1] / "protocol"
CLEAN = (
    (SAMPLES / "examples.asc").read_bytes()
    + b"<OK\r\n[COM1]\r\n"
    + (SAMPLES / "answers.txt").read_bytes().replace(b"\n", b"\r\n")
) * 12


def stamped(stamp):
    return b"".join(stamp + line for line in CLEAN.splitlines(keepends=True))


VARIANTS = {
    "LF": CLEAN.replace(b"\r\n", b"\n"),
    "CR": CLEAN.replace(b"\r\n", b"\r"),
    "blank lines": CLEAN.replace(b"\r\n", b"\r\n\r\n"),
    "no last line end": CLEAN.rstrip(),
    "BOM": codecs.BOM_UTF8 + CLEAN,
    "UTF-16": CLEAN.decode().encode("utf-16"),
    "UTF-16 big-endian, unmarked": CLEAN.decode().encode("utf-16-be"),
    "UTF-32": CLEAN.decode().encode("utf-32"),
    "Tera Term": stamped(b"[2026-09-27 10:16:10.123] "),
    "Tera Term, old": stamped(b"[Sun Sep 27 10:16:10.123 2026] "),
    "Arduino": stamped(b"10:16:10.123 -> "),
    "ts": stamped(b"Sep 27 10:16:10 "),
    "ISO 8601, CR": stamped(b"2026-09-27T10:16:10.123+02:00\t").replace(b"\r\n", b"\r"),
    "Unix time": stamped(b"1790503558.123456: "),
    "gzip": gzip.compress(CLEAN),
    "gzip in two members": gzip.compress(CLEAN[:999]) + gzip.compress(CLEAN[999:]) + bytes(9),
    "all at once": gzip.compress(stamped(b"[10:16:10] ").decode().encode("utf-16")),
}


def decode(chunks):
    decoder = p.Decoder()
    return [record for chunk in chunks for record in decoder.feed(chunk)] + decoder.flush()


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "recording").write_bytes(data)
        return tmp_path / "recording"

    return save


@pytest.mark.parametrize("name", VARIANTS)
def test_a_saved_log_gives_the_same_records(saved, name):
    assert decode(read_recording(saved(VARIANTS[name]))) == decode([CLEAN])


@pytest.mark.parametrize("start", [b"", CLEAN, codecs.BOM_UTF16_LE], ids=["bare", "text", "mark"])
def test_binary_passes_untouched(saved, start):
    trap = b"\n[10:16:10] " + codecs.BOM_UTF8
    data = start + b"\xaaD\x12" + trap + random.Random(1).randbytes(200_000) + trap
    assert b"".join(read_recording(saved(data))) == data


def test_pieces_stay_small_and_progress_reaches_the_end(saved):
    path, progress = saved(gzip.compress(b"a" * 20_000_000)), []
    sizes = [len(piece) for piece in read_recording(path, progress.append)]
    assert sum(sizes) == 20_000_000
    assert max(sizes) < 300_000
    assert progress[-1] == path.stat().st_size


def test_a_gzip_file_cut_short_gives_what_it_has(saved):
    data = b"".join(read_recording(saved(gzip.compress(CLEAN)[:-100])))
    assert len(data) > len(CLEAN) / 2
    assert CLEAN.startswith(data)


def test_a_damaged_gzip_file_is_named(saved):
    with pytest.raises(BynavError, match="recording is a damaged gzip"):
        list(read_recording(saved(gzip.compress(CLEAN)[:10] + b"\xff" * 99)))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty"),
        (b"PK\x03\x04" + bytes(40), "zip"),
        (b"snoop\0\0\0\0\0\0\2", "save it as pcap"),
        (b"     3.04".ljust(60) + b"RINEX VERSION / TYPE\n", "RINEX"),
        (b"\xb5b\x01\x07\0\0" * 5, "u-blox"),
        (b'{"log": "BESTPOS"}\n', "JSON"),
        (b"AA 44 12 1C 2A 00 00 20 48 00 00 00 C7 B4\n", "hexadecimal"),
        (b"time,lat\n1,2\n", "CSV"),
        (CLEAN[:50], "cut short"),
        (b"\x80\0\xf8\x78" * 50, "baud rate"),
        (gzip.compress("Dear reader".encode("utf-16")), "plain text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_foreign_file_is_described(saved, data, words):
    assert words in describe_foreign(saved(data))
