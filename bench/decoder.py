"""The decoder's rate beside novatel-edie and pynmea2, on the same bytes in the same run."""

import datetime
import random
import statistics
import time
from collections.abc import Callable, Iterator

import pynmea2
from novatel_edie import oem

from bynav_driver import protocol as p

PIECE = 4096
RUNS = 41
SECONDS = 8
_WEEK, _START = 2438, 36_376_000

Reader = Callable[[list[bytes]], int]


def measure() -> list[tuple[str, float, float]]:
    """What was measured, the decoder's rate over its peer's, and the least that it should be."""
    logs = list(_full_load(random.Random(1)))
    binary = [p.encode(log, p.Form.BINARY) for log in logs]
    text = [p.encode(log, p.Form.ASCII) for log in logs]
    sentences = [p.encode(sentence) for sentence in _sentences(random.Random(2))]
    return [
        ("Decoding binary logs, beside novatel-edie", _ratio(binary, _edie), 2.0),
        ("Decoding ASCII logs, beside novatel-edie", _ratio(text, _edie), 1.1),
        ("Decoding NMEA, beside pynmea2", _ratio(sentences, _pynmea2), 3.0),
    ]


def _ratio(frames: list[bytes], peer: Reader) -> float:
    stream = b"".join(frames)
    pieces = [stream[start : start + PIECE] for start in range(0, len(stream), PIECE)]

    def cost(read: Reader) -> float:
        start = time.process_time()
        count = read(pieces)
        spent = time.process_time() - start
        if count != len(frames):
            raise RuntimeError(f"{read.__name__} decoded {count} of {len(frames)} frames")
        return spent

    # The first run pays for loading EDIE's database, and for building our functions.
    ratios = [cost(peer) / cost(_ours) for _ in range(1 + RUNS)]
    return statistics.median(ratios[1:])


def _ours(pieces: list[bytes]) -> int:
    decoder = p.Decoder()
    return sum(len(decoder.feed(piece)) for piece in pieces) - decoder.stats.unknown


def _edie(pieces: list[bytes]) -> int:
    parser, count = oem.Parser(), 0
    for piece in pieces:
        parser.write(piece)
        for message in parser:
            message.to_dict()
            count += 1
    return count


def _pynmea2(pieces: list[bytes]) -> int:
    """pynmea2 converts a field when it is read, so each is read once."""
    count, rest = 0, ""
    for piece in pieces:
        *lines, rest = (rest + piece.decode()).split("\n")
        for line in lines:
            sentence = pynmea2.parse(line, check=True)
            for field in sentence.fields:
                getattr(sentence, field[1])
            if isinstance(sentence, pynmea2.GGA | pynmea2.RMC):
                _ = sentence.latitude, sentence.longitude
            count += 1
    return count


def _full_load(noise: random.Random) -> Iterator[p.Record]:
    """INSPVAX and RAWIMU at 125 Hz, BESTPOS and HEADING2 at 10 Hz, with no value repeating."""

    def near(*values: float) -> list[float]:
        return [value * noise.uniform(0.999, 1.001) for value in values]

    computed, fixed = p.SolutionStatus.SOL_COMPUTED, p.PositionType.INS_RTKFIXED
    for elapsed in range(0, 1000 * SECONDS, 4):
        header = p.Header(week=_WEEK, milliseconds=_START + elapsed, reserved=elapsed % 1000)
        place = near(28.2, 112.9, 82.8, -17.0)
        if elapsed % 8 == 0:
            motion = near(3.2, -9.1, 0.2, 1.5, -0.4, 110.0, *[0.02] * 6, 0.05, 0.05, 0.3)
            yield p.InsPvaX(header, p.InsStatus.INS_SOLUTION_GOOD, fixed, *place, *motion)
            counts = [round(noise.gauss(mean, 9000)) for mean in (2_116_037, 0, 0, 0, 0, 0)]
            yield p.RawImu(header, _WEEK, header.seconds, 0, *counts)
        if elapsed % 100 == 0:
            yield p.BestPos(header, computed, fixed, *place, p.Datum.WGS84, *near(0.01, 0.01, 0.02))
            yield p.Heading2(header, computed, p.PositionType.NARROW_INT, *near(1.2, 110.0, 0.5))


def _sentences(noise: random.Random) -> Iterator[p.Record]:
    for epoch in range(300):
        now = 36_000 + epoch / 10
        place = [round((value + noise.random() / 100) * 60, 7) / 60 for value in (28.2, 112.9)]
        height, speed, track = (round(noise.uniform(1, top), 3) for top in (90, 20, 360))
        fixed = p.FixQuality.RTK_FIXED
        yield p.Gga("GN", now, *place, fixed, 28, 0.6, height, -17.038, 1.0, "0004")
        yield p.Rmc("GN", now, True, *place, speed, track, datetime.date(2026, 9, 27), 0.0, "A")
        yield p.Gst("GN", now, *(round(noise.random(), 2) for _ in range(7)))
        yield p.Vtg("GN", track, track, speed, round(speed * 1.852, 3), "A")
        yield p.Hdt("GN", track)


if __name__ == "__main__":
    for what, ratio, target in measure():
        print(f"{what}: {ratio:.2f}× (target: at least {target:g}×)")
