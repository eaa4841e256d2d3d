"""Coverage-guided fuzzing of the decoder. Needs `pip install atheris`.

    python bench/fuzz.py -max_total_time=600

Further arguments go to libFuzzer. An input that fails is saved as `crash-*`; pass it to rerun it.
"""

import contextlib
import json
import struct
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["bynav_driver"]):
    from bynav_driver import protocol as p
    from bynav_driver.protocol.checksums import crc24q, crc32, nmea_xor

SAMPLES = Path(__file__).resolve().parents[1] / "test" / "protocol"
# Between pieces of an input, so that one input can hold several frames.
SEPARATOR = b"\xfe\xfe"


def sealed(piece: bytes) -> bytes:
    """Mends the length and checksum, which mutation alone would almost never get right."""
    if piece.startswith(b"\xaaD\x12") and len(piece) >= 32:
        frame = piece[:8] + struct.pack("<H", (len(piece) - 32) & 0xFFFF) + piece[10:-4]
        return frame + struct.pack("<I", crc32(frame))
    if piece.startswith(b"\xaaD\x13") and len(piece) >= 16:
        frame = piece[:3] + bytes([(len(piece) - 16) & 0xFF]) + piece[4:-4]
        return frame + struct.pack("<I", crc32(frame))
    if piece.startswith(b"\xd3") and len(piece) < 1024:
        frame = b"\xd3" + struct.pack(">H", len(piece) - 1) + piece[1:]
        return frame + crc24q(frame).to_bytes(3, "big")
    content = piece[1:].rpartition(b"*")[0]
    if content and piece.startswith(b"$"):
        return b"$%b*%02X\r\n" % (content, nmea_xor(content))
    if content and piece.startswith((b"#", b"%")):
        return piece[:1] + b"%b*%08x\r\n" % (content, crc32(content))
    return piece


def decoded(stream: bytes, step: int) -> tuple[list[tuple[p.Record, bytes]], str]:
    decoder, frames = p.Decoder(), []
    for start in range(0, len(stream), step):
        frames += decoder.feed_frames(stream[start : start + step])
    before_flush = repr((len(frames), decoder.pending, decoder.stats))
    frames += decoder.flush_frames()
    assert decoder.pending == 0
    assert decoder.stats.skipped_bytes + sum(len(wire) for _, wire in frames) <= len(stream)
    return frames, repr((before_flush, frames, decoder.stats))


def check(data: bytes) -> None:
    if len(data) < 2:
        return
    step, mend = 1 + data[0] % 64, data[0] < 192
    pieces = data[1:].split(SEPARATOR)
    stream = b"".join(map(sealed, pieces) if mend else pieces)
    frames, outcome = decoded(stream, len(stream) + 1)
    assert decoded(stream, step)[1] == outcome, "cutting the stream changed the result"

    live = p.Decoder()
    for piece in pieces:
        live.feed(piece)
        live.release_frames()
        live.release_frames()

    for record in p.structure_answers(record for record, _ in frames):
        json.dumps(p.to_dict(record), allow_nan=False)
        for form in p.Form:
            with contextlib.suppress(p.EncodeError):
                p.encode(record, form)


def seeds() -> list[bytes]:
    text = (SAMPLES / "examples.asc").read_bytes() + (SAMPLES / "answers.txt").read_bytes()
    found = [b"<OK\r\n[COM1]\r\n<ERROR:No\r\n", b"\xd3\x3e\xd0\0", *text.splitlines(keepends=True)]
    for record in p.Decoder().feed(text):
        for form in p.Form:
            with contextlib.suppress(p.EncodeError):
                found.append(p.encode(record, form))
    for spec in p.LOGS.values():
        if spec.id is not None:
            head = b"\xaaD\x12\x1c" + struct.pack("<H22x", spec.id)
            found.append(head + b"\1\0\0\0" * ((spec.binary_size or 120) // 4 - 7))
        elif p.Form.NMEA in spec.forms:
            found.append(f"${spec.tag.replace('--', 'GP')}{',1' * 30}*".encode())
    return found + [a + SEPARATOR + b for a, b in zip(found[::7], found[3::5], strict=False)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds()):
            Path(corpus, str(number)).write_bytes(bytes([number % 256]) + seed)
        rerun = any(not argument.startswith("-") for argument in sys.argv[1:])
        atheris.Setup(
            [*sys.argv, "-max_len=2048", "-timeout=10", *([] if rerun else [corpus])], check
        )
        atheris.Fuzz()
