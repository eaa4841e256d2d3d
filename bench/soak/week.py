"""A simulated week through the node's pipeline and recorder, on an injected clock.

    ./run exec python -m bench.soak.week [--days 7] [--hours 8]

Each day has a cold start, outages, a reboot and a step of the computer's clock, and each night the
receiver is off. The GPS week rolls over, the crystal runs 60 ppm fast, and the recording may keep
2 MB. The link's threads are left to the real-time soak. Exits non-zero if a promise is broken.
"""

import logging
import random
import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from math import dist
from pathlib import Path

import click
import psutil

from bynav_driver import protocol as p
from bynav_driver.geo.geodesy import TangentPlane
from bynav_driver.link.source import parse_source
from bynav_driver.nav.output import ALWAYS, Output
from bynav_driver.nav.values import Doubt, Epoch
from bynav_driver.pipeline import Pipeline
from bynav_driver.pipeline.core import Clocks
from bynav_driver.recording.recorder import Recorder
from bynav_driver.settings import load_settings
from bynav_driver.sim import SimOptions, SimReceiver

START = 2438 * 604800 + 3.25 * 86400 + 13 * 3600  # the week ends in the fourth day's drive
PLACE = 28.2332, 112.8771, 65.0
STEP, KEEP, DRIFT, LEAST_DELAY = 0.2, 2_000_000, 60e-6, 0.004
LOGS = "INSPVAXB ONTIME 0.2", "BESTPOSB ONTIME 1", "BYCHECKB ONTIME 5"


class Computer(Clocks):
    """It boots in 1970."""

    elapsed = skew = 0

    def steady(self) -> int:
        return 20 * 10**9 + round(self.elapsed * (1 + DRIFT))

    def system(self) -> int:
        return self.steady() + self.skew


class Judge(Output):
    """Holds each pose to the simulator's truth."""

    def __init__(self, sim: SimReceiver, computer: Computer) -> None:
        self.wants_odometry = self.wants_readiness = ALWAYS
        self.counts, self.worst_pose, self.worst_stamp = Counter[str](), 0.0, 0.0
        self.is_ready, self.eventful_until = False, 0.0
        self.doubts: Sequence[Doubt] = ()
        self._sim, self._computer, self._plane = sim, computer, TangentPlane(PLACE)

    def readiness(self, stamp: int, frame: str, doubts: Sequence[Doubt]) -> None:
        self.is_ready, self.doubts = not doubts, doubts
        self.counts.update([each.code for each in doubts] or ["ready"])

    def odometry(self, epoch: Epoch, child: str, values: Sequence[float]) -> None:
        time = epoch.time / 1e9 - START
        self.counts["poses"] += 1
        measured = 20e9 + (time + LEAST_DELAY) * 1e9 * (1 + DRIFT)
        self.worst_stamp = max(
            self.worst_stamp, abs(epoch.stamp - self._computer.skew - measured) / 1e9
        )
        # The truth is costly, so away from any event every fiftieth pose is enough.
        if self.is_ready and (time < self.eventful_until or not self.counts["poses"] % 50):
            truth = self._sim.truth(time)
            true = self._plane.project((truth.latitude, truth.longitude, truth.height))[0]
            self.worst_pose = max(self.worst_pose, dist(values[:2], true[:2]))


class Week:
    """The receiver, the computer, and what runs on it."""

    def __init__(self, folder: Path) -> None:
        saved = tuple(f"LOG {each}" for each in LOGS)
        options = SimOptions(
            start_time=START, startup=40, outage=40, outage_start=1e8, saved_commands=saved
        )
        self.sim, self.computer, self.dice = SimReceiver(options), Computer(), random.Random(1)
        self.judge, log = Judge(self.sim, self.computer), logging.Logger("week", logging.WARNING)
        parameters = {"frames.odom": "odom", "odom.origin": "datum", "odom.datum": list(PLACE)}
        self.settings = load_settings({**parameters, "configure": False})
        source = parse_source("sim://")
        self.pipeline = Pipeline(source, self.settings, self.judge, log, clocks=self.computer)
        self.recorder = Recorder(folder / "week.bin", 0, log, KEEP)
        self._decoder, self._asks = p.Decoder(), [True]
        # As the set-up does, it reads the mounting again when the receiver may have restarted.
        self.pipeline.watch_for_restarts(lambda: self._asks.append(True))
        self.pipeline.set_active(True)

    def run(self, seconds: float) -> None:
        for _ in range(round(seconds / STEP)):
            data = self.sim.advance(STEP)
            if data and self._asks:
                self._asks.clear()
                data += self.sim.obey("LOG INSCONFIGA ONCE")
            delay = LEAST_DELAY + self.dice.expovariate(1 / 0.003)
            self.computer.elapsed = round((self.sim.time + delay) * 1e9)
            if data:
                self.pipeline.on_frames(self._decoder.feed_frames(data))
                self.recorder.write(data, 0)
            else:
                self.pipeline.on_pause()
            self.pipeline.judge()

    def day(self, hours: float) -> bool:
        """A day's drive and the night after it. True if each event ended in a good pose."""
        events = ["outage", "reboot", "step", "outage", "step and outage", "reboot in outage"]
        self.dice.shuffle(events)
        recovered = True
        for event in ("morning", *events):
            self.judge.eventful_until = self.sim.time + 150
            if "step" in event:
                self.computer.skew += (
                    self.dice.choice([-1, 1, 1]) * self.dice.randrange(2, 10**6) * 10**9
                )
                self.computer.skew = abs(self.computer.skew)
            if "outage" in event:
                self.sim.lose_gnss(5.0)
            self.run(20)
            if "reboot" in event:
                self.sim.reboot(3.0)
            self.run(round(hours * 3600 / (len(events) + 1)) - 20)
            recovered &= self.judge.is_ready
            for doubt in self.judge.doubts:
                click.echo(f"not ready at {self.sim.time:.0f} s, long after the {event}: {doubt}")
        self.sim.reboot(night := round((24 - hours) * 3600))
        self.sim.advance(night - 1)
        self.pipeline.on_interrupt()
        return recovered


@click.command(help=__doc__)
@click.option("--days", type=click.IntRange(2), default=7, show_default=True)
@click.option("--hours", type=click.FloatRange(0.4, 23), default=8.0, show_default=True)
def main(days: int, hours: float) -> None:
    process, rows = psutil.Process(), []
    with tempfile.TemporaryDirectory() as name:
        week = Week(folder := Path(name))
        for day in range(days):
            recovered = week.day(hours)
            size = sum(each.stat().st_size for each in folder.glob("*.bin") if each.exists())
            rows.append((recovered, process.memory_info().rss, process.num_fds(), size))
            click.echo(f"day {day + 1}: recovered, memory, descriptors, recording: {rows[-1]}")
        week.recorder.close()
    judge, (recovered_all, memory, descriptors, sizes) = week.judge, zip(*rows, strict=True)
    promises = {
        "every event ended in a good pose": all(recovered_all),
        f"memory grew by {memory[-1] / memory[1] - 1:.1%} from day 2": memory[-1]
        < 1.03 * memory[1],
        "descriptors stayed flat": max(descriptors) <= descriptors[0] + 2,  # a part may be changing
        f"the recording took at most {max(sizes) / 1e6:.2f} MB": 0 < max(sizes) <= KEEP,
        f"stamps were at most {judge.worst_stamp * 1e3:.1f} ms off": judge.worst_stamp <= 0.005,
        f"a pose called ready was at most {judge.worst_pose:.2f} m off": (
            0.0 < judge.worst_pose <= 5 * week.settings.ready.max_stddev
        ),
    }
    click.echo(dict(judge.counts))
    for text, is_kept in promises.items():
        click.echo(f"{'ok    ' if is_kept else 'BROKEN'} {text}")
    sys.exit(not all(promises.values()))


if __name__ == "__main__":
    main()
