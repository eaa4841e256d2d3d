"""Gives each IMU sample its attitude, and gravity where the log took it out."""

from bynav_driver.nav.checks import IMU_LOOK_PERIOD, SelfChecks
from bynav_driver.nav.geodesy import gravity
from bynav_driver.nav.inertial import Inertial
from bynav_driver.nav.output import Output
from bynav_driver.nav.rotation import IDENTITY, Quaternion, add, inverse, rotate
from bynav_driver.nav.solutions import Epoch, ImuSample


class Samples:
    """Takes the IMU's samples in order."""

    def __init__(self, inertial: Inertial, checks: SelfChecks, output: Output) -> None:
        self._inertial = inertial
        self._checks = checks
        self._output = output
        self._ins_rotation = IDENTITY
        self._next_look = 0

    def set_ins_rotation(self, rotation: Quaternion) -> None:
        """How the `ins` frame is turned in the `imu` frame."""
        self._ins_rotation = rotation
        self._inertial.set_ins_rotation(rotation)

    def add(self, sample: ImuSample, epoch: Epoch) -> None:
        """Takes one sample."""
        inertial, output, time = self._inertial, self._output, epoch.time
        rate, force, is_raw, hertz = sample
        if not is_raw:
            self._add_corrected(sample, epoch)
            return
        inertial.add(time, rate, True, hertz)
        output.raw_imu(epoch, sample)
        if output.wants_imu():
            output.imu(epoch, rate, force, inertial.attitude(time))
        if not 0 < self._next_look - time <= IMU_LOOK_PERIOD:
            self._next_look = time + IMU_LOOK_PERIOD
            self._checks.raw_imu(time, force, rate, inertial.orientation(time), inertial.motion)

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
