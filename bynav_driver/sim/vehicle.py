"""Where each part of the receiver is on the vehicle, where it is believed to be, and its truth."""

from dataclasses import dataclass

import numpy as np

from bynav_driver.sim import earth
from bynav_driver.sim.earth import Array
from bynav_driver.sim.motion import CommandedMotion, Kinematics, Motion
from bynav_driver.sim.options import SimError, SimOptions
from bynav_driver.sim.settings import Settings

FRAMES = ("imu", "ins", "vehicle", "ant1", "ant2", "baseline")


class Vehicle:
    """The IMU and the antennas, as they are mounted on the moving vehicle.

    Positions and rotations here are in the IMU's axes, as Bynav names them.
    """

    def __init__(self, options: SimOptions, settings: Settings) -> None:
        self._options = options
        self._settings = settings
        self.motion = (CommandedMotion if options.motion == "commanded" else Motion)(options)
        self._imu_from_vehicle = earth.mounting(options.rbv)
        first, second = (self._imu_from_vehicle @ each for each in (options.ant1, options.ant2))
        second += (second - first) * options.baseline_error / np.linalg.norm(second - first)
        self.ant1, self.ant2 = (second, first) if options.antennas_swapped else (first, second)

    def imu(self, times: Array) -> tuple[Kinematics, Array]:
        """The IMU's motion, and its acceleration in ECEF."""
        vehicle, acceleration = self.motion.vehicle(times)
        return vehicle.turned(self._imu_from_vehicle.T), acceleration

    def frame(self, name: str, times: Array) -> Kinematics:
        """The true motion of one of FRAMES at these times. Raises SimError for another name."""
        imu, _ = self.imu(times)
        if name == "imu":
            return imu
        if name == "vehicle":
            return imu.turned(self._imu_from_vehicle)
        if name == "ins":
            return imu.moved(self.configured_arm("USER")).turned(self.imu_from_ins())
        if name in ("ant1", "ant2"):
            return imu.moved(self.ant1 if name == "ant1" else self.ant2)
        if name == "baseline":
            return imu.moved(self.ant1).turned(self._imu_from_baseline())
        raise SimError(f"frame must be one of {', '.join(FRAMES)}, not {name!r}")

    def configured_arm(self, target: str) -> Array:
        """The lever arm to ANT1, ANT2 or USER that the receiver has been told, right or wrong."""
        arm = np.array(self._settings.triple("SETINSTRANSLATION", target))
        if self._settings.get("SETINSTRANSLATION", target).get("frame") == "VEHICLE":
            return earth.turned(earth.mounting(self._settings.triple("SETINSROTATION", "RBV")), arm)
        return arm

    def imu_from_ins(self) -> Array:
        """The rotation from the axes of the INS's output to the IMU's, as configured."""
        angles = self._settings.triple("SETINSROTATION", "USER")
        if self._options.rbv_turns_output and not any(angles):
            angles = self._settings.triple("SETINSROTATION", "RBV")
        return earth.mounting(angles)

    def _imu_from_baseline(self) -> Array:
        """Forward toward the second antenna, with no roll against the vehicle."""
        right, forward, up = self._imu_from_vehicle.T @ (self.ant2 - self.ant1)
        yaw, pitch = -np.arctan2(right, forward), np.arctan2(up, np.hypot(right, forward))
        return self._imu_from_vehicle @ earth.about(2, yaw) @ earth.about(0, pitch)


@dataclass(frozen=True, eq=False)
class Truth:
    """The true position, attitude and motion of one frame on the vehicle, at one instant.

    Units are metres, seconds and radians unless noted. Body axes are ROS's: forward, left and up.
    """

    ecef: Array
    latitude: float  # degrees
    longitude: float  # degrees
    height: float  # above the ellipsoid
    ecef_from_body: Array  # 3×3
    enu_from_body: Array  # 3×3, to east, north and up at this very point
    roll: float  # these three are degrees, as the receiver states an attitude
    pitch: float
    azimuth: float
    velocity_ecef: Array
    velocity_enu: Array
    velocity_body: Array
    angular_rate: Array  # against the Earth, in body axes

    @classmethod
    def of(cls, frame: Kinematics) -> "Truth":
        """The truth at the first instant that `frame` holds."""
        position, velocity, ecef_from_bynav, angular_rate = (each[0] for each in frame)
        geodetic = earth.to_geodetic(position)
        enu_from_ecef = earth.ecef_from_enu(geodetic).T
        ecef_from_body = ecef_from_bynav @ earth.BYNAV_FROM_ROS
        latitude, longitude, height = geodetic.tolist()
        roll, pitch, azimuth = earth.attitude_angles(enu_from_ecef @ ecef_from_bynav).tolist()
        return cls(
            ecef=position,
            latitude=latitude,
            longitude=longitude,
            height=height,
            ecef_from_body=ecef_from_body,
            enu_from_body=enu_from_ecef @ ecef_from_body,
            roll=roll,
            pitch=pitch,
            azimuth=azimuth,
            velocity_ecef=velocity,
            velocity_enu=enu_from_ecef @ velocity,
            velocity_body=ecef_from_body.T @ velocity,
            angular_rate=ecef_from_body.T @ angular_rate,
        )
