"""Host stamps through seeded sequences of events, on a clock that the test sets.

Each run has a twin with the same clock and the same jitter, but without the events.
"""

import logging
import random
from itertools import pairwise
from typing import NamedTuple

import pytest
from support.mapping import START, SetClocks, bestpos, header

from bynav_driver import protocol as p
from bynav_driver.link.source import parse_source
from bynav_driver.nav.output import Output
from bynav_driver.pipeline import Pipeline
from bynav_driver.settings import load_settings

MINUTE, HOUR = 60, 3600
JITTER = 0.02  # s


class Event(NamedTuple):
    kind: str
    start: float
    seconds: float
    size: float = 0.0

    @property
    def end(self):
        return self.start + self.seconds


def random_event(rng, start, period):
    kind, seconds, size = rng.choice(
        [
            ("ahead", period, rng.uniform(0.2, 1.0)),  # one record
            ("ahead", period, -rng.uniform(0.2, 1.0)),
            ("ahead", rng.uniform(2, 30), 2.0),
            ("approximate", rng.uniform(2, 30), rng.choice([2.0, -2.0, 100.0])),
            ("step", 0, rng.choice([-1.0, 1.0, -3600.0])),  # for good, as a leap second is
            ("lag", rng.uniform(1, 300), rng.uniform(0.1, 3.0)),
            ("stall", rng.uniform(1, 20), 0),
            ("off", rng.choice([5, 100, 1000]), 0),
            ("set clock", 0, rng.choice([3.0, 86400.0])),
        ]
    )
    return Event(kind, start, seconds, round(size, 2))


def gga(seconds):
    return p.Gga("GP", (START - 18 + seconds) % 86400, 28.0, 112.0, p.FixQuality(4), 20, 0.8, 5, 5)


def binary(seconds, status):
    return [bestpos(header=header(seconds, time_status=status, port=p.Port.COM1))]


LOGS = {
    "binary": binary,
    "NMEA": lambda seconds, _: [gga(seconds)],
    "both": lambda seconds, status: [gga(seconds), *binary(seconds, status)],
}


class Run(Output):
    """`errors` has each epoch's stamp minus the host's time of its measurement, by its seconds."""

    def __init__(self, seconds, rate, ppm, events=(), logs="binary", seed=0, split=False):
        self.errors, self.delays, self.stamps, self._truth = {}, {}, [], {}
        clocks, rng = SetClocks(), random.Random(seed)
        settings = load_settings({"configure": False})
        source, log = parse_source("tcp://127.0.0.1:1"), logging.Logger("test")
        pipeline = Pipeline(source, settings, self, log, clocks=clocks)
        pipeline.set_active(True)
        began, booted, crystal, waiting = clocks.seconds, clocks.booted, 0.0, []
        for n in range(round(seconds * rate)):
            true, jitter = n / rate, rng.uniform(0, JITTER)
            crystal += (1 + (ppm(true) if callable(ppm) else ppm) * 1e-6) / rate
            stated, late, status, step = true, 0.0, p.TimeStatus.FINESTEERING, 0.0
            for kind, start, length, size in (each for each in events if each.start <= true):
                is_on = true < start + length
                stated += size * (kind == "step" or (is_on and kind in ("ahead", "approximate")))
                step += size * (kind == "set clock")
                if is_on and kind == "approximate":
                    status = p.TimeStatus.APPROXIMATE
                elif is_on and kind in ("lag", "stall", "off"):
                    late = {"lag": size, "stall": start + length - true, "off": None}[kind]
            if late is None:
                continue
            arrival = max(clocks.seconds, began + crystal + late + jitter)
            if waiting and (arrival > clocks.seconds or split):
                for frames in [[each] for each in waiting] if split else [waiting]:
                    pipeline.on_frames(frames)
                waiting = []
                if n % (10 * rate) == 0:
                    self.delays[true] = pipeline.status().time.delay
            clocks.seconds, clocks.booted = arrival, booted + step
            for record in LOGS[logs](stated, status):
                self._truth[id(record)] = true, booted + step + began + crystal
                waiting.append((record, b"$"))

    def record(self, epoch, record, raw):
        true, host = self._truth.pop(id(record))
        self.errors[true] = epoch.stamp / 1e9 - host

    def fix(self, epoch, fix, frame, utc):
        self.stamps.append(epoch.stamp)

    def worst(self, start, end, twin=None):
        return max(
            abs(error - (twin.errors[true] if twin else 0))
            for true, error in self.errors.items()
            if start <= true < end
        )


def sequence(rng, rate, count, pause):
    events, start = [], rng.choice([0, 3, 40])
    for _ in range(count):
        event = random_event(rng, start, 1 / rate)
        if start or event.kind in ("ahead", "approximate"):
            events.append(event)
        start = round(event.end + MINUTE + rng.uniform(10, pause))
    return events, start


def assert_recovers(run, twin, events, end):
    for event, following in zip(events, [*(each.start for each in events[1:]), end], strict=True):
        assert run.worst(event.end + MINUTE, following, twin) < 0.005, event
        after = [delay for at, delay in run.delays.items() if event.end + MINUTE < at <= following]
        assert max(after, default=0) < 2 * JITTER, event
    assert all(a < b for a, b in pairwise(run.stamps))


@pytest.mark.parametrize("seed", range(24))
def test_a_minute_after_each_event_the_stamps_are_as_without_it(seed):
    rng = random.Random(seed)
    rate, ppm, logs = rng.choice([1, 5, 10]), rng.choice([-200, 80, 200]), rng.choice([*LOGS])
    events, end = sequence(rng, rate, 6, 40)
    run, twin = (Run(end, rate, ppm, each, logs, seed) for each in (events, ()))
    assert_recovers(run, twin, events, end)


@pytest.mark.parametrize("ppm", [200, -200])
def test_that_holds_for_a_day_with_a_night_off(ppm):
    events, _ = sequence(random.Random(ppm), 1, 14, HOUR)
    events = [each for each in events if each.start < 7 * HOUR]
    events.append(Event("off", 8 * HOUR, 15 * HOUR))

    def warm_by_day(seconds):
        return ppm * (0.6 if seconds > 10 * HOUR else 1)

    run, twin = (Run(24 * HOUR, 1, warm_by_day, each) for each in (events, ()))
    assert_recovers(run, twin, events, 24 * HOUR)
    assert twin.worst(2 * MINUTE, 24 * HOUR) < JITTER / 2


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("logs", ["both", "NMEA"])
def test_the_stamps_do_not_depend_on_how_the_reads_split_the_records(seed, logs):
    events, end = sequence(random.Random(seed), 5, 3, 11)
    whole, split = (Run(end, 5, 80, events, logs, seed, each) for each in (False, True))
    assert whole.stamps == split.stamps
    assert whole.errors == split.errors


@pytest.mark.parametrize("logs", LOGS)
@pytest.mark.parametrize(("ppm", "start"), [(200, 5), (-200, 5), (0, 200)])
def test_a_steady_delay_shows_for_an_hour_and_ends_at_once(logs, ppm, start):
    run = Run(start + HOUR + 80, 2, ppm, [Event("lag", start, HOUR, 0.8)], logs)
    during = [delay for at, delay in run.delays.items() if start + 5 < at < start + HOUR]
    assert during == pytest.approx([0.8] * 359, abs=0.05)
    assert run.worst(start, start + HOUR) < 0.05
    assert run.worst(start + HOUR + MINUTE, start + HOUR + 80) < 0.005


def test_a_delay_is_taken_for_drift_only_once_drift_could_explain_it():
    """Up to two minutes at 400 ppm, while the step hides the rate, and the rest at 20 ppm."""
    delays = Run(4000, 2, 100, [Event("lag", 200, 2 * HOUR, 0.1)]).delays
    assert min(delay for at, delay in delays.items() if 210 <= at < 1200) > 0.08
    assert delays[3990] < JITTER


def test_a_crystal_that_warms_up_during_a_delay_leaves_none_behind():
    def warming(seconds):
        return min(seconds / 10, 150)

    run = Run(2200, 5, warming, [Event("lag", 100, 2000, 0.8)])
    assert run.delays[2090] == pytest.approx(0.8, abs=0.03)
    assert run.worst(2160, 2200) < 0.005
