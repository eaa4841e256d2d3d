"""Gives each IMU sample its attitude, and gravity where the log took it out."""

from collections import deque
from typing import Any

from bynav_driver.nav.geodesy import gravity
from bynav_driver.nav.gps_time import SECOND
from bynav_driver.nav.imu import INTERVALS_MEASURED, in_ros_axes
from bynav_driver.nav.inertial import Inertial
from bynav_driver.nav.output import Output
from bynav_driver.nav.rbv_checks import RbvChecks
from bynav_driver.nav.recent import Recent
from bynav_driver.nav.rotation import IDENTITY, Quaternion, add, inverse, rotate, scaled
from bynav_driver.nav.seconds import ImuSecond, InsSecond, PairedSeconds
from bynav_driver.nav.selector import Selector
from bynav_driver.nav.solutions import Epoch, ImuSample, Reason
from bynav_driver.nav.sources import IMU

_RANKS = {source.record: rank for rank, source in enumerate(IMU.sources)}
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
        self, recent: Recent, inertial: Inertial, checks: RbvChecks, output: Output
    ) -> None:
        self.selector = Selector(IMU, recent, self._add, self._keep)
        self.faults: dict[Reason, int] = {}  # when a sample last could not be used for each
        self._imu = recent.imu
        self._inertial = inertial
        self._checks = checks
        self._output = output
        self._unscaled: deque[tuple[Epoch, Any]] = deque(maxlen=4 * INTERVALS_MEASURED)
        self._ins_rotation = IDENTITY
        self._seconds = PairedSeconds(self._look_at)
        self.ins_seconds = self._seconds.ins  # the INS solutions go here

    def begin(self) -> None:
        """Nothing from before may be joined to what follows."""
        self._inertial.forget()
        self._seconds.forget()
        self._unscaled.clear()
        self.faults.clear()

    def set_ins_rotation(self, rotation: Quaternion) -> None:
        """How the `ins` frame is turned in the `imu` frame."""
        if rotation != self._ins_rotation:
            self._seconds.forget()
        self._ins_rotation = rotation
        self._inertial.set_ins_rotation(rotation)

    def take_counts(self, _rank: int, epoch: Epoch, record: Any) -> None:
        """Takes each raw sample, whether or not it can be scaled."""
        self._seconds.imu.add(epoch.time, record[-6:])

    def _look_at(self, second: ImuSecond, ins: InsSecond | None) -> None:
        imu = self._imu
        if any(second.end - self.faults.get(reason, 0) < SECOND for reason in _UNSOUND):
            return
        (x, y, z), accel = in_ros_axes(second.mean)
        lack, model = imu.lack, imu.scaling.model
        imu.measure((x, y, z), accel, ins)
        scaling = imu.scaling
        if imu.lack is not lack or scaling.model != model:
            self.faults.pop(lack, None)
        if scaling.accel:
            rate = x * scaling.gyro, y * scaling.gyro, z * scaling.gyro_z
            self._checks.imu(second.end, rate, scaled(accel, scaling.accel), ins)

    def _keep(self, reason: Reason, epoch: Epoch, record: Any) -> bool:
        """Keeps the samples from which the IMU's rate is measured, and uses them once it is."""
        imu = self._imu
        if reason in _UNSCALED:
            had_rate = imu.scaling.rate
            imu.time(type(record), record.seconds)
            self._unscaled.append((epoch, record))
            if imu.scaling.rate and not had_rate:
                self.faults.pop(Reason.IMU_RATE_UNKNOWN, None)
                self.selector.begin()
                for _ in range(len(self._unscaled)):
                    then, kept = self._unscaled.popleft()
                    self.selector.take(_RANKS[type(kept)], then, kept)
                return True
            if type(record) not in imu.timed_logs:  # an INSCONFIG may yet name the model
                return True
        self.faults[reason] = epoch.time
        return False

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
