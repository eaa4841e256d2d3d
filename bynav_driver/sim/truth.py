"""The true state of a frame on the vehicle, in the form that tests compare with."""

from dataclasses import dataclass

from bynav_driver.sim import earth
from bynav_driver.sim.earth import Array
from bynav_driver.sim.motion import Kinematics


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
