"""A recording holds no password or licence code, and every other byte as it came."""

import random
import struct
import tracemalloc

import pytest
from support.link import Log, rtcm_frame, simulated_frames
from support.process import bynav, wait_until

from bynav_driver import protocol as p
from bynav_driver.protocol.checksums import crc32, nmea_xor
from bynav_driver.recording.masking import SecretMasker, masked
from bynav_driver.recording.recorder import MAX_BACKLOG, Recorder

CODE = b"3745523D74C21D0DB7410D0B071AB2C8"
PASSWORD = b"s3#Cr$T<1"
HEADER = b"COM1,0,80.0,FINESTEERING,2106,444279.000,00000000,0000,757"
ACCOUNT = b"NCOM1 CLIENT v1 10.0.0.1:2101 BASE me "
ANSWER = ACCOUNT + PASSWORD + b" IN:RTCM OUT:RTCM\r\n"
LOGS = simulated_frames("INSPVAXB ONTIME 0.1", "BESTPOSA ONTIME 0.5", "GPGGA ONTIME 0.5")


def ascii_log(content):
    return b"#%b*%08x\r\n" % (content, crc32(content))


def sentence(content):
    return b"$%b*%02X\r\n" % (content, nmea_xor(content))


def binary_log(body):
    frame = b"\xaaD\x13" + struct.pack("<BHHI", len(body), 60000, 2106, 0) + body
    return frame + struct.pack("<I", crc32(frame))


def in_text(template, secret):
    return template % secret, template % (b"*" * len(secret))


def in_frame(build, template, secret):
    return build(template % secret), build(template % (b"X" * len(secret)))


ABBREVIATED = HEADER.replace(b",", b" ") + b"\r\n<     "
SECRETS = {
    "licence": in_text(b"AuthStr:      %b;\r\nAuthMode: C1-8D;\r\n", CODE),
    "account": in_text(ACCOUNT + b"%b IN:RTCM OUT:RTCM\r\n", PASSWORD),
    "account with ALL": in_text(ACCOUNT + b"%b ALL IN:RTCM OUT:RTCM\n", b"a,b\xc3\xb6'c"),
    "server": in_text(b"NCOM2 SERVER v1 a.invalid:1 BASE %b IN:NONE OUT:RTCM\r\n", PASSWORD),
    "after a prompt": in_text(b"[COM1]AuthStr: %b;\r\n", CODE),
    "after noise": in_text(b"\x00\xff\xd3\x00\x20AuthStr: %b;\r\n", CODE),
    "refused account": in_text(b"<ERROR:Invalid NTRIPCONFIG " + ACCOUNT + b"%b ALL\r\n", PASSWORD),
    "refused licence": in_text(b"<ERROR:Invalid: auth add %b[ICOM1]\r\n", CODE),
    "mistyped licence": in_text(b"<ERROR:AUTH AD %b\r\n", CODE),
    "abbreviated account": in_text(b"<NTRIPCONFIG " + ABBREVIATED + ACCOUNT + b"%b\r\n", PASSWORD),
    "abbreviated licence": in_text(b"<AUTHORIZATION " + ABBREVIATED + b"%b C1-8D\r\n", CODE),
    "ASCII licence": in_frame(ascii_log, b"AUTHORIZATIONA," + HEADER + b';"%b",C1-8D', CODE),
    "ASCII label": in_frame(ascii_log, b"AUTHORIZATIONA," + HEADER + b";AuthStr: %b;", CODE),
    "ASCII account": in_frame(
        ascii_log, b"NTRIPCONFIGA," + HEADER + b';NCOM1,CLIENT,V1,"a:1",,,"%b"', b"p*w#1"
    ),
    "sentence": in_frame(sentence, b"GPTXT,01,AUTH ADD %b", CODE),
    "cut log": in_text(b"#AUTHORIZATIONA," + HEADER + b";%b,C1\r\n", CODE),
}
INNOCENT = {
    "RTCM": rtcm_frame(b"\x40\x50\r\n" + ANSWER + b"AuthStr: " + CODE + b";\r\n"),
    "binary": binary_log(b"\r\n" + ANSWER),
    "station": ascii_log(
        b"BESTPOSA," + HEADER + b";SOL_COMPUTED,NARROW_INT,28.23315179260,112.87713400113,79.7,"
        b'-17.0,WGS84,0.01,0.01,0.02,"AUTH",1.000,0.000,28,24,24,24,00,00,30,33'
    ),
    "unknown log": ascii_log(b"OTHERA," + HEADER + b";NTRIPCONFIG,ONCE,AUTHORIZATION,ONCE"),
    "no account": b"NCOM2 DISABLED v1 IN:NONE OUT:NONE\r\n",
    "no login": b"NCOM1 CLIENT v2 a.invalid:2101 RTCM3_NEAR IN:RTCM OUT:RTCM\r\n",
    "no licence": b"AuthStr: ;\r\nAuthorization: No License;\r\n",
    "queries": b"<ERROR:LOG NTRIPCONFIG  ONCE\r\n<ERROR:auth failed\r\n",
}
CASES = SECRETS | {name: (data, data) for name, data in INNOCENT.items()}
STREAM, EXPECTED = (
    b"".join(b"<OK\r\n" + case[side] + b"".join(LOGS[:3]) for case in CASES.values())
    for side in (0, 1)
)


def through(pieces):
    masker = SecretMasker()
    return b"".join(map(masker.feed, pieces)) + masker.finish()


@pytest.mark.parametrize("name", CASES)
def test_only_the_secret_changes_wherever_the_reads_divide_it(name):
    given, expected = (LOGS[0] + data + LOGS[1] for data in CASES[name])
    for cut in range(len(given)):
        assert through([given[:cut], given[cut:]]) == expected
    assert through(bytes([byte]) for byte in given) == expected


def test_the_masked_stream_decodes_to_the_same_kinds_of_record():
    before, after = p.Decoder(), p.Decoder()
    records = list(p.structure_answers(after.feed(masked(STREAM))))
    kinds = [type(each) for each in p.structure_answers(before.feed(STREAM))]
    assert all(kinds.count(kind) <= list(map(type, records)).count(kind) for kind in set(kinds))
    assert after.stats.checksum_errors == before.stats.checksum_errors
    licence = next(each for each in records if type(each) is p.Authorization)
    account = next(each for each in records if type(each) is p.NtripConfig)
    assert (licence.code, licence.model) == ("*" * 32, "C1-8D")
    assert account[3:] == ("10.0.0.1:2101", "BASE", "me", "*" * 9, "RTCM", "RTCM")


def test_a_frame_in_the_middle_of_a_line_stays_and_the_secret_goes():
    for cut in range(len(ANSWER)):
        result = masked(ANSWER[:cut] + LOGS[0] + ANSWER[cut:])
        assert result[cut : cut + len(LOGS[0])] == LOGS[0]
        assert result.replace(LOGS[0], b"")[len(ACCOUNT) :].startswith(b"*" * len(PASSWORD))


def test_a_stream_that_ends_inside_a_secret_shows_none_of_it():
    for size in range(1, len(PASSWORD) + 1):
        assert masked(ACCOUNT + PASSWORD[:size]) == ACCOUNT + b"*" * size


def test_real_captures_and_noise_pass_unchanged(captures):
    files = [path for path in captures.iterdir() if path.is_file() and path.suffix != ".md"]
    assert files
    for data in [random.Random(1).randbytes(200_000), *(path.read_bytes() for path in files)]:
        assert through(data[at : at + 997] for at in range(0, len(data), 997)) == data


@pytest.mark.parametrize("start", [b"AuthStr: ", b"#AUTHORIZATIONA,", b"\xaaD\x12\x1c"])
def test_an_endless_line_takes_bounded_memory(start):
    masker, piece = SecretMasker(), b"a" * 4000
    size = len(masker.feed(start))
    tracemalloc.start()
    try:
        size += sum(len(masker.feed(piece)) for _ in range(500))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 500_000
    assert size + len(masker.finish()) == len(start) + 500 * len(piece)


@pytest.mark.parametrize("piece", [7, 100])
@pytest.mark.parametrize("knows_frames", [True, False])
def test_rotation_lets_no_secret_through(tmp_path, piece, knows_frames):
    recorder, decoder = Recorder(tmp_path / "run.bin", 150, Log()), p.Decoder()
    for start in range(0, len(STREAM), piece):
        decoder.feed(STREAM[start : start + piece])
        recorder.write(STREAM[start : start + piece], decoder.pending if knows_frames else 0)
    recorder.close()
    wait_until(lambda: recorder.written == len(STREAM))
    files = [path.read_bytes() for path in recorder.paths]
    assert len(files) > 20
    assert b"".join(files) == EXPECTED
    if knows_frames:
        assert any(SECRETS["account"][1] in file for file in files)


def test_half_a_secret_waits_off_the_disk_and_is_masked_at_the_close(tmp_path):
    path = tmp_path / "run.bin"
    recorder = Recorder(path, 0, Log())
    recorder.identify(SECRETS["licence"][0])
    recorder.write(ACCOUNT + PASSWORD[:4], 0)
    assert wait_until(path.read_bytes) == SECRETS["licence"][1] + b"NCOM"
    recorder.write(PASSWORD[4:7], 0)
    recorder.close()
    assert path.read_bytes() == SECRETS["licence"][1] + ACCOUNT + b"*" * 7


def test_a_secret_whose_keyword_was_dropped_is_masked(tmp_path):
    recorder = Recorder(tmp_path / "run.bin", 0, Log())
    while not recorder.lost:
        recorder.write(bytes(MAX_BACKLOG + 1), 0)
        recorder.write(b"\r\nAuthStr: ", 0)
    wait_until(lambda: recorder.written > MAX_BACKLOG and not recorder.error, 60)
    recorder.write(CODE + b";\r\nAuthMode: C1-8D;\r\n", 0)
    recorder.close()
    assert recorder.paths[0].read_bytes().endswith(b"*" * 33 + b"\r\nAuthMode: C1-8D;\r\n")


def test_queries_while_recording_leave_no_secret(simulate, connect, tmp_path):
    path = tmp_path / "run.bin"
    parameters = {"record.path": str(path), "link.command_timeout": 10.0}
    receiver = connect(simulate().source, parameters).wait_for_set_up().receiver
    receiver.send("NTRIPCONFIG NCOM1 CLIENT V1 127.0.0.1:2101 BASE me hunter22")
    receiver.query("NTRIPCONFIG")
    receiver.query("AUTHORIZATION")
    receiver.stop()
    records = p.Decoder().feed(path.read_bytes())
    assert p.parse_query("NTRIPCONFIG", records)[0].password == "*" * 8
    assert p.parse_query("AUTHORIZATION", records)[-1].code == "*" * 32


def test_the_record_tool_masks_a_file_that_it_copies(tmp_path):
    (tmp_path / "old.bin").write_bytes(STREAM)
    result = bynav("record", tmp_path / "old.bin", tmp_path / "new.bin")
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "new.bin").read_bytes() == EXPECTED


def test_the_record_tool_masks_a_live_source(peer, tmp_path):
    far, path = peer(greet=lambda far: far.send(b"".join(LOGS) + ANSWER)), tmp_path / "run.bin"
    result = bynav("record", far.source, path, "--duration", "2")
    assert result.returncode == 0, result.stderr
    assert SECRETS["account"][1] in path.read_bytes()
