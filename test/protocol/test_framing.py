"""Finding frames in a mixed, damaged or hostile stream."""

import random
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bynav_driver import protocol as p
from bynav_driver.protocol import limits
from bynav_driver.protocol.checksums import crc24q, nmea_xor

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=300)
FALSE_SYNC = b"\xaaD\x12\x1c\x2a\0\0\x20\x00\x3f"
GGA = b"$GPGGA,,,,,,0,,,,,,,,*66\r\n"
DOP_BLOCK = (
    b"<PSRDOP COM2 0 99.7 FINESTEERING 2438 36835.000 00000000 0000 784\r\n< 1 2 3 4 5 5.0 2 7 141"
)
FRAGMENTS = [
    *(b"\xaa", b"\xaaD", b"\xaaD\x12", b"\xaaD\x13", b"\xd3", b"\xd3\0", b"\xd3\0\4", FALSE_SYNC),
    *(b"#", b"#A", b"$", b"$G", b"%", b"*", b"*6", b'"', b"\r", b"\n", b"\r\n", b"\0", b"text"),
    *(b"<", b"< ", b"<OK", b"<ERROR:no", b"[", b"[COM", b"[COM1]", b"<NEW 1 2.0\r\n", DOP_BLOCK),
]


def bitwise_crc24q(data):
    crc = 0
    for byte in data:
        crc ^= byte << 16
        for _ in range(8):
            crc = crc << 1 ^ (0x1864CFB if crc & 0x800000 else 0)
    return crc


def rtcm(payload):
    frame = b"\xd3" + len(payload).to_bytes(2, "big") + payload
    return frame + bitwise_crc24q(frame).to_bytes(3, "big")


@pytest.fixture(scope="module")
def frames(wire):
    """One of every kind of checksummed frame."""
    text = [wire.example(name) for name in (b"BESTPOSA", b"RAWIMUSA", b"KSXT", b"PTNL,AVR")]
    return [
        *text,
        GGA,
        *(p.encode(wire.one(t), p.Form.BINARY) for t in text[:2]),
        rtcm(b"\x3e\xd0\0"),
    ]


def run(pieces):
    decoder = p.Decoder()
    out = [frame for piece in pieces for frame in decoder.feed_frames(piece)]
    before_flush = len(out), decoder.pending, repr(decoder.stats)
    return out + decoder.flush_frames(), decoder.stats, before_flush


def cut(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]


def test_each_record_comes_with_its_exact_bytes(frames):
    out, stats, _ = run([b"".join(frames)])
    assert [raw for _, raw in out] == frames
    assert stats == p.DecoderStats(frames=len(frames))


def test_a_frame_is_delivered_by_its_last_byte(frames):
    for frame in [*frames, b"<OK\r\n", b"[COM1]"]:
        decoder = p.Decoder()
        counts = [len(decoder.feed(byte)) for byte in cut(frame, 1)]
        assert counts == [0] * (len(frame) - 1) + [1]
        assert decoder.pending == 0


@SEEDED
@given(data=st.data())
def test_cutting_the_stream_changes_nothing(frames, data):
    whole = st.sampled_from(frames)
    piece = st.one_of(
        whole,
        st.sampled_from(FRAGMENTS),
        st.binary(max_size=6),
        st.builds(lambda frame, end: frame[:end], whole, st.integers(-12, 60)),
    )
    stream = b"".join(data.draw(st.lists(piece, max_size=14)))
    expected = repr(run([stream]))
    assert repr(run(cut(stream, 1))) == expected
    assert repr(run(cut(stream, data.draw(st.integers(2, 90))))) == expected


@SEEDED
@given(garbage=st.lists(st.sampled_from(FRAGMENTS) | st.binary(max_size=9), max_size=8))
def test_garbage_never_costs_the_next_frame(frames, garbage):
    for frame in frames:
        assert run([b"".join(garbage), frame])[0][-1][1] == frame


def test_a_truncated_frame_never_costs_the_next(frames):
    for broken in frames:
        for end in range(1, len(broken.rstrip()), 3):
            for frame in (frames[0], GGA, frames[5], b"<OK\r\n"):
                assert run([broken[:end] + frame])[0][-1][1] == frame


def test_no_single_bit_error_gives_a_wrong_log(wire, frames):
    for frame in frames:
        right = wire.one(frame)
        for bit in range(8 * len(frame)):
            damaged = bytearray(frame)
            damaged[bit // 8] ^= 1 << bit % 8
            # No checksum covers the lead: `%` turned into `$` makes an unknown sentence.
            logs = [r for r in wire.decode(damaged) if type(r) not in (p.Text, p.Unknown)]
            assert logs in ([], [right])


def test_a_wrong_checksum_is_counted(frames):
    for frame in frames:
        damaged = frame[:-20] + bytes([frame[-20] ^ 1]) + frame[-19:] if len(frame) > 40 else None
        if damaged:
            stats = p.DecoderStats(checksum_errors=1, skipped_bytes=len(frame))
            assert run([damaged])[:2] == ([], stats)


@pytest.mark.parametrize("ending", [b"\n", b"\r", b"\r\r\n", b"\n\n", b""])
def test_any_line_end_will_do(wire, ending):
    assert wire.decode(wire.examples.replace(b"\r\n", ending)) == wire.decode(wire.examples)


def test_replies_and_prompts(wire):
    stream = b"\xff\xfe<OK\r\n[COM1]\r\n\r\n<ERROR:Requested log does not exist\r\n[ICOM4]" + GGA
    assert wire.decode(stream)[:-1] == [
        p.Reply(True, "OK"),
        p.Prompt("COM1"),
        p.Reply(False, "Requested log does not exist"),
        p.Prompt("ICOM4"),
    ]


def test_a_refusal_that_quotes_a_port_is_still_a_refusal(wire):
    assert wire.decode(b"<ERROR:Invalid port [COM9]\r\n")[0] == p.Reply(False, "Invalid port")


def test_the_tail_of_a_frame_is_not_text(wire):
    out, stats, _ = run([wire.example(b"BESTPOSA")[90:], b"plain words\r\n"])
    assert out == [(p.Text("plain words"), b"plain words\r\n")]
    assert (stats.frames, stats.text_lines) == (0, 1)


def test_unknown_logs_are_no_errors(wire):
    block = b"<NEWLOG COM1 0 9.0 FINE 2438 1.000 00000000 0000 784\r\n< 1 2\r\n< 3\r\n"
    stream = [wire.binary(42999, b"abcd"), block, wire.ascii("NEWA", "1"), wire.nmea("GPNEW,1")]
    out, stats, _ = run([*stream, wire.binary(42, b"\1\0\0\0OK", kind=0x80), wire.nmea("PGRMC,1")])
    names = [record.name or record.id for record, _ in out]
    assert names == [42999, "NEWLOG", "NEWA", "GPNEW", 42, "PGRMC"]
    assert stats == p.DecoderStats(frames=6, unknown=6)


def test_an_abbreviated_log_may_lack_its_last_line_end(wire):
    for following in (b"", GGA, b"<OK\r\n", b"[COM2]"):
        assert wire.decode(DOP_BLOCK + following)[0].satellites == (7, 141)


def test_an_abbreviated_log_cut_short_is_malformed():
    out, stats, _ = run([DOP_BLOCK[:-4], b"\r\n", GGA])
    assert (len(out), stats.malformed) == (1, 1)


@pytest.mark.parametrize("false_sync", [FALSE_SYNC, b"\xd3\3\xff", FALSE_SYNC * 3])
def test_release_frees_the_frames_behind_a_false_sync(frames, false_sync):
    decoder, slow = p.Decoder(), frames[5]
    assert decoder.feed(false_sync + GGA + false_sync + b"<OK\r\n" + slow[:40]) == []
    assert [raw for _, raw in decoder.release_frames()] == [GGA, b"<OK\r\n"]
    assert [raw for _, raw in decoder.feed_frames(slow[40:])] == [slow]


def test_release_never_harms_a_slow_stream(wire, frames):
    long = wire.binary(9999, random.Random(1).randbytes(3000))
    stream = b"".join([*frames, long, wire.answers, DOP_BLOCK, b"\r\n"])
    decoder, out = p.Decoder(), []
    for piece in cut(stream, 1):
        out += decoder.feed_frames(piece) + decoder.release_frames()
    assert (out, decoder.stats) == run([stream])[:2]


@pytest.mark.parametrize(
    "held", [DOP_BLOCK, GGA[:-2], GGA[:-1], b"<OK\r", b"<NEW 1 2.0\r\n< 1\r\n"]
)
def test_release_on_a_quiet_link_delivers_what_lacks_only_its_end(held):
    decoder = p.Decoder()
    assert decoder.feed(held) == decoder.release_frames() == []
    assert [raw for _, raw in decoder.release_frames()] == [held]
    assert decoder.pending == 0


def test_release_on_a_quiet_link_keeps_half_a_frame(frames):
    for frame in [*frames, DOP_BLOCK + b"\r\n"]:
        decoder = p.Decoder()
        decoder.feed(frame[:-8])
        assert decoder.release_frames() == decoder.release_frames() == []
        assert [raw for _, raw in decoder.feed_frames(frame[-8:])] == [frame]


def test_the_decoder_works_on_after_a_flush():
    decoder = p.Decoder()
    assert decoder.feed(FALSE_SYNC + GGA + GGA[:9]) == []
    assert len(decoder.flush()) == len(decoder.feed(memoryview(GGA))) == 1
    assert decoder.stats.skipped_bytes == len(FALSE_SYNC) + 9


def test_frames_at_the_limits_pass_and_longer_ones_are_skipped(wire):
    room = limits.MAX_ASCII_FRAME - len(wire.ascii("NEWA", ""))
    for extra, count in ((0, 1), (1, 0)):
        for frame in (
            wire.binary(9999, bytes(limits.MAX_BINARY_BODY + extra)),
            wire.ascii("NEWA", "1" * (room + extra)),
            b"a" * (limits.MAX_TEXT_LINE + extra) + b"\n",
        ):
            assert len(run([frame])[0]) == len(run(cut(frame, 7))[0]) == count


@pytest.mark.parametrize(
    ("start", "unit"),
    [
        *(
            (b"", unit)
            for unit in (b"\xaaD\x12", FALSE_SYNC, b"\xd3\3", b"$G", b'#A,"', b"< ", b"a")
        ),
        (b"#BESTPOSA,", b"1,"),
        (b'#BESTPOSA,"', b"#"),
        (b"<NEW 1 2.0\r\n", b"< 1\x0012345\r\n"),
        (DOP_BLOCK[:-7] + b"99999\r\n", b"< 1\r\n"),
    ],
)
def test_hostile_streams_hold_little(start, unit):
    decoder = p.Decoder()
    for piece in cut(start + unit * (70_000 // len(unit)), 1000):
        decoder.feed(piece)
        assert decoder.pending <= limits.MAX_ASCII_FRAME + limits.MAX_TEXT_LINE
    assert type((decoder.feed(GGA) + decoder.flush())[-1]) is p.Gga


def test_endless_new_words_and_flags_are_not_remembered(wire):
    def feed(numbers):
        for n in numbers:
            decoder.feed(wire.ascii("INSPVAXA", f"W{n},{n}{',0' * 19},{n:08x},0"))
        return tracemalloc.get_traced_memory()[0]

    decoder = p.Decoder()
    tracemalloc.start()
    try:
        settled = feed(range(limits.MAX_MEMOIZED))
        assert feed(range(10_000, 10_000 + 3 * limits.MAX_MEMOIZED)) < settled + 1_500_000
    finally:
        tracemalloc.stop()
    assert decoder.stats.frames == 4 * limits.MAX_MEMOIZED


@pytest.mark.parametrize("size", [0, 1, 2, 127, 128, 129, 256, 257, 1026])
def test_checksums_agree_with_plain_ones(size):
    data, expected = random.Random(size).randbytes(size), 0
    for byte in data:
        expected ^= byte
    assert nmea_xor(data) == expected
    assert crc24q(data) == bitwise_crc24q(data)
