"""Runs the mapping without ROS, and reads its bytes back with an independent deserialiser."""

import logging
import os
from collections import defaultdict
from functools import cache

import numpy as np
from transforms3d.quaternions import mat2quat, quat2mat

from bynav_driver import protocol as p
from bynav_driver.geo.rotation import Pose
from bynav_driver.health.journal import Journal
from bynav_driver.health.rules import navigation_problems
from bynav_driver.link.source import parse_source
from bynav_driver.nav.mounting.frames import Tree
from bynav_driver.pipeline import Pipeline
from bynav_driver.pipeline.core import Clocks
from bynav_driver.settings import load_settings
from bynav_driver.sim import SimReceiver
from bynav_driver.tools.bag.types import OfflineSink, full_name
from bynav_driver.topics.topic import Outlet
from bynav_driver.topics.writer import TopicWriter
from support.process import ROOT

WEEK, START = 2438, 36376.0  # 1790503558 in Unix time
UNIX_START = 1790503558
SIM_START = WEEK * 604800 + START
INS_LOGS = (
    "INSCONFIGA ONCE",
    "BESTPOSB ONTIME 0.1",
    "BESTGNSSPOSB ONTIME 0.1",
    "BESTGNSSVELB ONTIME 0.1",
    "HEADING2B ONTIME 0.1",
    "INSPVAXB ONTIME 0.04",
    "RAWIMUSXB ONNEW",
)
GNSS_LOGS = ("BESTPOSB ONTIME 0.1", "HEADING2B ONTIME 0.1", "BESTGNSSVELB ONTIME 0.1")


@cache
def types():
    return OfflineSink((ROOT / "bynav_driver/pypi_ros/interfaces").iterdir())


class _Collector(OfflineSink):
    def __init__(self, quiet):
        self.quiet = quiet
        self.store = types().store
        self.sent = defaultdict(list)

    def outlet(self, spec):
        return Outlet(lambda: not self.quiet, self.sent[spec.name].append)


class SetClocks(Clocks):
    """A computer whose time passes when a test says so. It boots at `booted`, in Unix time."""

    def __init__(self, booted=1_700_000_000):
        self.seconds, self.booted = 100.0, booted

    def steady(self):
        return round(self.seconds * 1e9)

    def system(self):
        return self.steady() + round(self.booted * 1000) * 1_000_000


class Mapped:
    """`mapped["fix"]` lists what was published.

    `robot` maps a child to its parent and pose. With `quiet`, nobody subscribes.
    """

    def __init__(
        self, parameters=None, robot=None, file=None, clock=None, quiet=False, clocks=None
    ):
        self.warnings = []
        log = logging.Logger("test", logging.WARNING)
        log.handle = lambda record: self.warnings.append(record.getMessage())
        self.sink, self._decoder = _Collector(quiet), p.Decoder()
        settings = load_settings({"stamp": "gnss", "configure": False, **(parameters or {})})
        source = parse_source(str(file or "tcp://127.0.0.1:1"))
        self.settings, self._writer = settings, TopicWriter(settings, self.sink)
        self.topics = self._writer.topics
        self._journal = Journal(log, settings.frames.world)
        self.pipeline = Pipeline(source, settings, self._writer, log, clock, clocks=clocks)
        if robot:
            self.pipeline.set_robot(Tree(robot))
        self.pipeline.set_active(True)
        if file:
            self.feed(file.read_bytes())

    @classmethod
    def recorded(cls, folder, items, parameters=None):
        """Plays these from a file."""
        (folder / "recording").write_bytes(b"".join(map(_wire, items)))
        os.utime(folder / "recording", (UNIX_START, UNIX_START))
        return cls(parameters, file=folder / "recording")

    def feed(self, *items, flush=True):
        """Records, bytes, or the bodies of NMEA sentences. With `flush`, nothing more comes."""
        data = b"".join(map(_wire, items))
        frames = self._decoder.feed_frames(data) + self._decoder.flush_frames()
        if len(frames) > 1000:  # or a busy machine would find the last of them stale already
            self.pipeline.on_frames(frames[:-100])
            del frames[:-100]
        self.pipeline.on_frames(frames)
        if flush:
            self.pipeline.flush()
        self._journal.note(self.status, self.problems.values())
        return self

    @property
    def status(self):
        return self.pipeline.status()

    @property
    def problems(self):
        """By code."""
        return {each.code: each for each in navigation_problems(self.status, self.settings)}

    def __getitem__(self, topic):
        name = full_name(self._writer.topics[topic].spec.type)
        return [self.sink.store.deserialize_cdr(data, name) for data in self.sink.sent[topic]]

    @property
    def static(self):
        """Each child's parent, translation and rotation matrix."""
        return {
            each.child_frame_id: (
                each.header.frame_id,
                xyz(each.transform.translation),
                matrix(each.transform.rotation),
            )
            for message in self["/tf_static"][-1:]
            for each in message.transforms
        }


def _wire(item):
    if isinstance(item, str):
        checksum = np.bitwise_xor.reduce(list(item.encode()))
        return f"${item}*{checksum:02X}\r\n".encode()
    return item if isinstance(item, bytes) else p.encode(item)


def simulate(options, seconds, logs=INS_LOGS):
    receiver = SimReceiver(options)
    opening = receiver.write("".join(f"LOG {log}\r\n" for log in logs).encode())
    assert b"ERROR" not in opening
    return receiver, opening + receiver.advance(seconds)


def header(seconds=0.0, **fields):
    weeks, milliseconds = divmod(round((START + seconds) * 1000), 604_800_000)
    return p.Header(**{"week": WEEK + weeks, "milliseconds": milliseconds, **fields})


def bestpos(seconds=0.0, kind=p.BestPos, **fields):
    solution = p.SolutionStatus.SOL_COMPUTED, p.PositionType.NARROW_INT
    record = kind(header(seconds), *solution, 28.0, 112.0, 80.0, -17.0)
    deviations = {"latitude_stddev": 0.5, "longitude_stddev": 0.25, "height_stddev": 2.0}
    return record._replace(**{**deviations, **fields})


def inspvax(seconds=0.0, **fields):
    state = p.InsStatus.INS_SOLUTION_GOOD, p.PositionType.INS_RTKFIXED
    deviations = 0.5, 0.25, 2.0, 0.125, 0.25, 0.5, 1.0, 2.0, 4.0
    record = p.InsPvaX(header(seconds), *state, 28.0, 112.0, 80.0, -17.0, *[0.0] * 6, *deviations)
    return record._replace(**fields)


def inspvas(seconds=0.0, **fields):
    place, good = (28.0, 112.0, 80.0), p.InsStatus.INS_SOLUTION_GOOD
    record = p.InsPvaS(header(seconds), WEEK, START + seconds, *place, *[0.0] * 6, good)
    return record._replace(**fields)


def heading2(seconds=0.0, **fields):
    solution = p.SolutionStatus.SOL_COMPUTED, p.PositionType.NARROW_INT
    record = p.Heading2(header(seconds), *solution, 1.5, 30.0, 0.0, 0.0, 0.25, 0.5)
    return record._replace(**fields)


def rawimu(seconds=0.0, **fields):
    """An X1-3, level and at rest."""
    sample = {"imu_type": p.ImuType.X1_3, "week": WEEK, "accel_z": 2_104_533, **fields}
    return p.RawImuSX(**{"header": header(seconds), "seconds": START + seconds, **sample})


def pose(translation=(0.0, 0.0, 0.0), rotation=None):
    w, x, y, z = mat2quat(np.eye(3) if rotation is None else rotation).tolist()
    return Pose(tuple(map(float, translation)), (x, y, z, w))


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def xyzw(q):
    return np.array([q.x, q.y, q.z, q.w])


def matrix(q):
    return quat2mat([q.w, q.x, q.y, q.z])


def yaw_degrees(q):
    return np.degrees(np.arctan2(matrix(q)[1, 0], matrix(q)[0, 0]))


def degrees_between(a, b):
    """The angle between two rotation matrices."""
    return np.degrees(2 * np.arcsin(min(np.linalg.norm(a - b) / 8**0.5, 1.0)))


def elapsed(message):
    """Seconds from the start, by the stamp."""
    return message.header.stamp.sec - UNIX_START + message.header.stamp.nanosec * 1e-9
