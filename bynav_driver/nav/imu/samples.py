"""Gives each IMU sample its attitude, and gravity where the log took it out."""

from typing import Any

from bynav_driver.geo.geodesy import gravity
from bynav_driver.geo.rotation import IDENTITY, Quaternion, add, inverse, rotate, scaled
from bynav_driver.nav.checks.self_checks import RbvChecks
from bynav_driver.nav.imu.attitude import Inertial
from bynav_driver.nav.imu.model import in_ros_axes
from bynav_driver.nav.imu.seconds import ImuSecond, InsSecond, PairedSeconds
from bynav_driver.nav.output import Output
from bynav_driver.nav.sources.recent import Recent
from bynav_driver.nav.sources.selector import Selector
from bynav_driver.nav.sources.table import IMU, RAW_IMU_SOURCES
from bynav_driver.nav.values import Epoch, ImuSample, Motion, Reason
from bynav_driver.protocol.units import SECOND

_NEW_SESSION = 2 * SECOND  # between two samples of a file
_UNSCALED = (
    Reason.IMU_RATE_UNKNOWN,
    Reason.IMU_SCALE_UNKNOWN,
    Reason.IMU_BEING_MEASURED,
    Reason.IMU_AWAITS_TURN,
)
_UNSOUND = (Reason.IMU_FAULTY, Reason.IMU_ENCRYPTED)


class Samples:
    """Takes the IMU's records through its `selector`."""

    def __init__(
        self, recent: Recent, inertial: Inertial, checks: RbvChecks, output: Output, *, live: bool
    ) -> None:
        self.selector = Selector(IMU, recent, self._add)
        self._live = live
        self._time = 0  # of the last raw sample
        self._imu = recent.imu
        self._inertial = inertial
        self._checks = checks
        self._output = output
        self._untimed: list[tuple[int, Epoch, Any]] = []  # they wait for the IMU's rate
        self._ins_rotation = IDENTITY
        self._seconds = PairedSeconds()
        self.ins_seconds = self._seconds.ins

    def begin(self) -> None:
        """Nothing from before may be joined to what follows."""
        self._inertial.forget()
        self._seconds.forget()

    def set_ins_rotation(self, rotation: Quaternion) -> None:
        """How the `ins` frame is turned in the `imu` frame."""
        if rotation != self._ins_rotation:
            self._seconds.forget()
        self._ins_rotation = rotation
        self._inertial.set_ins_rotation(rotation)

    def rewind(self) -> None:
        """A recording starts over."""
        self._time = 0
        self._imu.sessions.clear()

    def take(self, rank: int, epoch: Epoch, record: Any) -> None:
        """Takes a record of the source with this rank.

        While the IMU's rate is unknown, a log's first records wait until it is measured from them.
        """
        imu, is_raw = self._imu, rank < len(RAW_IMU_SOURCES)
        if is_raw:
            if getattr(record, "imu_type", imu.sample_type) != imu.sample_type:
                imu.name_by_sample(record.imu_type)
            if not self._live and abs(epoch.time - self._time) > _NEW_SESSION:
                imu.begin_session()
            self._time = epoch.time
            for pair in self._seconds.add_imu(epoch.time, record[-6:]):
                self._look_at(*pair)
        if not (imu.scaling.accel if is_raw else imu.scaling.rate):
            imu.time(type(record), record.seconds)
            if not (imu.scaling.rate or type(record) in imu.timed_logs):
                self._untimed.append((rank, epoch, record))
                return
        if self._untimed:
            self.flush()
        self.selector.take(rank, epoch, record)

    def add_ins(self, motion: Motion) -> None:
        """Takes a valid INS solution."""
        for pair in self._seconds.add_ins(motion):
            self._look_at(*pair)

    def flush(self) -> None:
        """Passes on the records that wait for the IMU's rate."""
        untimed, self._untimed = self._untimed, []
        for each in untimed:
            self.selector.take(*each)

    def faults(self) -> dict[Reason, int]:
        """When a sample last could not be used for each reason, but for those that are mended."""
        imu = self._imu
        lasting = (
            None if imu.scaling.accel else imu.lack,
            None if imu.scaling.rate else Reason.IMU_RATE_UNKNOWN,
        )
        refusals = self.selector.refusals.items()
        return {each: time for each, time in refusals if each in lasting or each not in _UNSCALED}

    def lacks_attitude(self) -> bool:
        """Whether the last sample had no attitude to go with it."""
        last = self.selector.last
        return last is None or self._inertial.orientation(last[1].time) is None

    def _look_at(self, second: ImuSecond, ins: InsSecond | None) -> None:
        imu, refusals = self._imu, self.selector.refusals
        if any(second.end - refusals.get(reason, 0) < SECOND for reason in _UNSOUND):
            return
        (x, y, z), accel = in_ros_axes(second.mean)
        imu.measure((x, y, z), accel, ins)
        if (scaling := imu.scaling).accel:
            rate = x * scaling.gyro, y * scaling.gyro, z * scaling.gyro_z
            self._checks.imu(second.end, rate, scaled(accel, scaling.accel), ins)

    def _add(self, sample: ImuSample | Reason, epoch: Epoch, _record: Any) -> None:
        if isinstance(sample, Reason):
            return
        inertial, output, time = self._inertial, self._output, epoch.time
        rate, force, is_raw, hertz = sample
        if not is_raw:
            self._add_corrected(sample, epoch)
            return
        inertial.add(time, rate, True, hertz)
        output.raw_imu(epoch, sample)
        if output.wants_imu():
            output.imu(epoch, rate, force, inertial.attitude(time))

    def _add_corrected(self, sample: ImuSample, epoch: Epoch) -> None:
        inertial, rate = self._inertial, rotate(self._ins_rotation, sample.rate)
        inertial.add(epoch.time, rate, False, sample.hertz)
        if not self._output.wants_imu():
            return
        attitude = inertial.attitude(epoch.time)
        if attitude is None or inertial.motion is None:
            return  # gravity cannot be put back
        latitude, _, height = inertial.motion.place
        up = rotate(inverse(attitude.orientation), (0.0, 0.0, gravity(latitude, height)))
        self._output.imu(epoch, rate, add(rotate(self._ins_rotation, sample.force), up), attitude)
