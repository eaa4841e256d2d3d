"""Seeded mixtures of logs, forms and rates, with repeats, swaps, gaps and single wrong times."""

import random
from itertools import pairwise
from typing import NamedTuple

import pytest
from support.mapping import Mapped, bestpos, elapsed, header, heading2, inspvas, inspvax, rawimu

from bynav_driver import protocol as p

TICK = 0.01  # s
TICKS = 800
FAULT_SPACING = 60  # ticks; the faults are single ones
COMPUTED = p.SolutionStatus.SOL_COMPUTED, p.PositionType.NARROW_INT


def gga(seconds, mark):
    utc = 10 * 3600 + 5 * 60 + 58 + seconds
    return p.Gga("GP", utc % 86400, 28.0, 112.0, p.FixQuality(4), 20, 0.8, 17.0 + mark, -17.0)


def velocity(kind):
    return lambda seconds, mark: kind(header(seconds), *COMPUTED, vertical_speed=float(mark))


# Each log's topic, the steps that it may take in ticks, and a record whose values hold a mark.
LOGS = {
    "INSPVAX": ("ins/fix", (1, 2, 10, 50), lambda s, m: inspvax(s, height=17.0 + m)),
    "INSPVAS": ("ins/fix", (1, 2, 10), lambda s, m: inspvas(s, height=17.0 + m)),
    "BESTPOS": ("fix", (10,), lambda s, m: bestpos(s, height=17.0 + m)),
    "GGA": ("fix", (10,), gga),
    "BESTGNSSVEL": ("gnss/velocity", (20,), velocity(p.BestGnssVel)),
    "BESTVEL": ("gnss/velocity", (20,), velocity(p.BestVel)),
    "HEADING2": ("heading", (10, 20), lambda s, m: heading2(s, heading_stddev=1 + m / 8)),
    "RAWIMUSX": ("imu/data_raw", (1,), lambda s, m: rawimu(s, gyro_z=m * 1000)),
}
MARKS = {
    "ins/fix": lambda each: each.altitude,
    "fix": lambda each: each.altitude,
    "gnss/velocity": lambda each: each.twist.linear.z,
    "heading": lambda each: (each.orientation_covariance[8] ** 0.5 * 57.29577951 - 1) * 8,
    "imu/data_raw": lambda each: each.angular_velocity.z / 5.85167e-4,
}


class Sent(NamedTuple):
    log: str
    tick: int
    error: float = 0.0  # s
    is_bad: bool = False  # it may be lost


def disordered(rng):
    names = [name for name in LOGS if rng.random() < 0.6 or name in ("BESTPOS", "INSPVAX")]
    rng.shuffle(names)
    periods = {name: rng.choice(LOGS[name][1]) for name in names}
    stream = [Sent(n, tick) for tick in range(TICKS) for n in names if tick % periods[n] == 0]
    for tick in range(2 * FAULT_SPACING, TICKS - 2 * FAULT_SPACING, FAULT_SPACING):
        at = rng.choice([n for n, each in enumerate(stream) if tick <= each.tick < tick + 20])
        one, fault = stream[at], rng.choice(["repeat", "swap", "loss", "gap", "wrong time"])
        if fault == "repeat":
            stream.insert(at + rng.randint(1, 12), one._replace(is_bad=True))
        elif fault == "swap" and periods[one.log] <= 20:
            later = next(n for n in range(at + 1, len(stream)) if stream[n].log == one.log)
            stream.insert(later, stream.pop(at)._replace(is_bad=True))
        elif fault == "loss":
            del stream[at]
        elif fault == "gap":
            stream = [each for each in stream if not tick <= each.tick < tick + 25]
        elif fault == "wrong time":
            far = [60, 3600] if one.log == "GGA" else [60, 3600, 604800]
            error = rng.choice([-1, 1]) * rng.choice([1, 2, 7, *far])
            stream[at] = one._replace(error=error, is_bad=True)
    return stream


def wire(sent, rng):
    record = LOGS[sent.log][2](sent.tick * TICK + sent.error, sent.tick)
    forms = [form for form in p.LOGS[sent.log].forms if form is not p.Form.ABBREVIATED]
    return p.encode(record, rng.choice(forms))


@pytest.mark.parametrize("seed", [*range(40), 113, 308, 365, 412, 478])
def test_each_valid_epoch_is_published_once_under_its_own_time(seed, tmp_path):
    rng = random.Random(seed)
    stream = disordered(rng)
    data = [wire(each, rng) for each in stream]
    mapped = Mapped.recorded(tmp_path, data) if seed % 2 else Mapped().feed(bestpos(-1), *data)
    for topic, mark_of in MARKS.items():
        messages = [each for each in mapped[topic] if elapsed(each) >= 0]
        ticks = [round(elapsed(each) / TICK, 3) for each in messages]
        assert ticks == [round(mark_of(each)) for each in messages], topic
        assert all(a < b for a, b in pairwise(ticks)), topic
        good = {each.tick for each in stream if LOGS[each.log][0] == topic and not each.is_bad}
        assert good <= set(ticks), (topic, sorted(good - set(ticks)))
    assert list(map(elapsed, mapped["odom"])) == list(map(elapsed, mapped["ins/fix"]))
