"""Gives each IMU sample its attitude, and gravity where the log took it out."""

from bynav_driver.geo.geodesy import gravity
from bynav_driver.geo.rotation import IDENTITY, add, inverse, rotate
from bynav_driver.nav.imu.attitude import Inertial
from bynav_driver.nav.output import Output
from bynav_driver.nav.values import Epoch, ImuSample


class Samples:
    """Writes the IMU's topics. All of them are in the `imu` frame."""

    def __init__(self, inertial: Inertial, output: Output) -> None:
        self.ins_rotation = IDENTITY  # how the `ins` frame is turned in the `imu` frame
        self._inertial = inertial
        self._output = output

    def add(self, sample: ImuSample, epoch: Epoch) -> None:
        """Takes each sample, in order."""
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
        inertial, rate = self._inertial, rotate(self.ins_rotation, sample.rate)
        inertial.add(epoch.time, rate, False, sample.hertz)
        if not self._output.wants_imu():
            return
        attitude = inertial.attitude(epoch.time)
        if attitude is None or inertial.motion is None:
            return  # gravity cannot be put back
        latitude, _, height = inertial.motion.place
        up = rotate(inverse(attitude.orientation), (0.0, 0.0, gravity(latitude, height)))
        self._output.imu(epoch, rate, add(rotate(self.ins_rotation, sample.force), up), attitude)
