"""The feed of chronyd, and the step of the clock that it causes, on an injected clock."""

import socket
import struct
from itertools import pairwise

import numpy as np
import pytest
from support.mapping import SIM_START, UNIX_START, Mapped, SetClocks, bestpos, header, xyz

from bynav_driver import protocol as p
from bynav_driver.sim import SimOptions, SimReceiver


class Drive:
    """The simulator's bytes, on a computer whose clock is `ahead` of UTC."""

    def __init__(self, parameters, ahead=0.0, logs=("BESTPOSB ONTIME 0.1",), clock=None, **options):
        self.sim = SimReceiver(SimOptions(**{"start_time": SIM_START, **options}))
        self.sim.obey(*(f"LOG {each}" for each in logs))
        self.clocks = SetClocks(self.sim.unix_time(0) - 100 + ahead)
        self.mapped = Mapped({"stamp": "host", **parameters}, clocks=self.clocks, clock=clock)

    def run(self, seconds, delay=lambda _step: 0.0):
        for step in range(round(seconds * 10)):
            data = self.sim.advance(0.1)
            self.clocks.seconds = 100 + self.sim.time + delay(step)
            self.mapped.pipeline.on_frames(p.Decoder().feed_frames(data))
            self.mapped.pipeline.judge()
        return self


@pytest.fixture
def chronyd(tmp_path):
    """A socket in chronyd's place, and a function that takes the samples out of it."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as server:
        server.bind(path := str(tmp_path / "s"))
        server.setblocking(False)

        def samples():
            found = []
            while True:
                try:
                    found.append(struct.unpack("=qqdiiii", server.recv(100)))
                except BlockingIOError:
                    return found

        yield {"time.chrony_socket": path}, samples


def test_each_second_gives_its_quickest_arrival(chronyd):
    parameters, samples = chronyd
    drive = Drive(parameters, ahead=3.0).run(8, lambda step: 0.002 if step % 10 == 4 else 0.009)
    found = samples()[1:]
    assert len(found) >= 5
    for seconds, microseconds, offset, *rest in found:
        assert offset == pytest.approx(-3.002, abs=2e-6)  # true minus system
        assert (microseconds, rest) == (502_000, [0, 0, 0, 0x534F434B])
        assert 0 < seconds - UNIX_START - 3 < 8
    assert drive.mapped.pipeline.chrony_status()[:2] == (len(found) + 1, "")


def test_a_lag_gives_no_sample_and_a_reason(chronyd):
    parameters, samples = chronyd
    drive = Drive(parameters).run(6)
    samples()
    drive.run(8, lambda _: 0.3)
    assert samples() == []
    assert "not arrive on time" in drive.mapped.pipeline.chrony_status().problem


@pytest.mark.parametrize(
    "options",
    [{"cold_start": 60}, {"coarse_time": 60}, {"approximate_time": 60}, {"clock": lambda: 5}],
    ids=lambda each: next(iter(each)),
)
def test_a_time_that_is_not_fine_or_not_real_gives_no_sample(chronyd, options):
    Drive(chronyd[0], **options).run(6)
    assert chronyd[1]() == []


@pytest.mark.parametrize(("logs", "count"), [(["GPGGA"], 0), (["GPGGA", "GPRMC"], 1)])
def test_sentences_count_only_with_a_date(chronyd, logs, count):
    Drive(chronyd[0], logs=[f"{each} ONTIME 1" for each in logs]).run(7)
    assert len({round(each[2], 4) for each in chronyd[1]()}) == count


def test_a_recording_feeds_nothing(chronyd, tmp_path):
    mapped = Mapped.recorded(tmp_path, [bestpos(n / 10) for n in range(80)], chronyd[0])
    assert (chronyd[1](), mapped.pipeline.chrony_status()) == ([], None)


def test_a_leap_second_is_announced_on_its_day_and_shifts_no_sample(chronyd):
    midnight = (SIM_START // 86400 + 1) * 86400 + 18
    logs = "BESTPOSB ONTIME 0.1", "IONUTCB ONTIME 1"
    drive = Drive(chronyd[0], logs=logs, start_time=midnight - 10, leap_second=True).run(10.5)
    before = chronyd[1]()
    drive.clocks.booted -= 1  # the kernel repeats the second
    after = chronyd[1]() if drive.run(8) else []
    assert ({each[4] for each in before}, {each[4] for each in after}) == ({1}, {0})
    assert {round(each[2], 3) for each in before + after} == {0.0}


def test_no_sample_outlives_a_step(chronyd):
    drive = Drive(chronyd[0], ahead=-500.0).run(5.5)
    chronyd[1]()
    drive.clocks.booted += 500
    assert {round(each[2], 3) for each in drive.run(4) and chronyd[1]()} == {0.0}


def test_a_socket_that_is_missing_refused_or_full_is_told_and_the_feed_resumes(tmp_path):
    path = tmp_path / "s"
    drive = Drive({"time.chrony_socket": str(path)})
    status = drive.mapped.pipeline.chrony_status
    assert "refclock SOCK" in (drive.run(4) and status().cure)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as server:
        server.bind(str(path))
        drive.run(2)
        assert status().problem == ""
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as filler:
            filler.setblocking(False)
            with pytest.raises(BlockingIOError):  # noqa: PT012
                while True:
                    filler.sendto(b"x", str(path))
            while not status().problem:
                assert drive.run(1).sim.time < 1000
        assert "does not read" in status().cure
    assert "has stopped" in (drive.run(2) and status().cure)


@pytest.mark.parametrize("step", [-7 * 86400.0, -1.5, 1.5, 55 * 365 * 86400.0])
@pytest.mark.parametrize("mode", ["host", "arrival", "gnss"])
def test_the_stamps_follow_a_step_at_once_and_the_local_pose_does_not_notice(step, mode):
    parameters = {"frames.odom": "odom", "publish_tf": True, "stamp": mode}
    logs = "INSCONFIGA ONCE", "BESTPOSB ONTIME 0.2", "INSPVAXB ONTIME 0.2"
    calm = Drive(parameters, logs=logs).run(8).mapped
    drive = Drive(parameters, -max(step, 0), logs).run(5)
    drive.clocks.booted += step
    mapped = drive.run(3).mapped

    for topic in ("fix", "odom", "odom/local"):
        stamps = [
            each.header.stamp.sec * 10**9 + each.header.stamp.nanosec for each in mapped[topic]
        ]
        steps = [(b - a) / 1e9 - 0.2 for a, b in pairwise(stamps)]
        assert len(stamps) == len(calm[topic])
        assert [each for each in steps if abs(each) > 0.002] == pytest.approx(
            [] if mode == "gnss" else [step], abs=0.002
        )
    ours, theirs = (
        [xyz(m.pose.pose.position) for m in each["odom/local"]] for each in (mapped, calm)
    )
    assert np.array_equal(ours, theirs)
    codes = [list(each.codes) for each in mapped["readiness"]]
    assert codes[49:61] == [[], *[["clock_step"]] * 10, []]
    mapped.feed().feed()
    assert [each for each in mapped.warnings if "stepped" in each] == [
        f"this computer's clock was stepped by {step:+.3f} s"
    ]


def test_a_small_step_back_keeps_the_stamps_increasing():
    drive = Drive({}).run(5)
    drive.clocks.booted -= 0.7
    stamps = [
        (each.header.stamp.sec, each.header.stamp.nanosec) for each in drive.run(3).mapped["fix"]
    ]
    assert all(a < b for a, b in pairwise(stamps))
    assert drive.mapped.status.time.steps[0] == 0


@pytest.mark.parametrize(("ahead", "warns"), [(0.03, False), (0.4, True)])
def test_gnss_stamps_want_a_synchronised_clock(ahead, warns):
    assert (
        "stamps off the clock" in Drive({"stamp": "gnss"}, ahead).run(3).mapped.problems
    ) == warns


def test_a_header_without_a_fine_time_after_one_with_it_stops_the_feed(chronyd):
    drive = Drive(chronyd[0]).run(4)
    chronyd[1]()
    for step in range(41, 80):
        drive.clocks.seconds = 100 + step / 10
        free = header(step / 10, time_status=p.TimeStatus.FREEWHEELING)
        drive.mapped.feed(bestpos(header=free), flush=False)
    assert chronyd[1]() == []
