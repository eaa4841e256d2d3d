"""The receivers that can be simulated."""

from typing import NamedTuple


class Imu(NamedTuple):
    rate: int  # Hz
    gyro_scale: float  # degrees per count
    accel_scale: float  # m/s per count
    type_number: int  # in RAWIMUX; 0 where none is published


# Kept apart from the driver's own table, so that each checks the other.
IMUS = {
    "X1-3": Imu(100, 3.35276126861572e-07, 4.65661287307739e-08, 3),
    "X1-5": Imu(125, 2.44140625e-07, 2.99275207519531e-08, 5),
    "X1-6": Imu(125, 2.31193542480469e-07, 5.98550415039063e-08, 6),
    "X2-2": Imu(100, 1.9073486328125e-07, 3.05071567298197e-08, 0),
    # Made up, and unlike every published scale, so that a driver that guesses is caught.
    "M21": Imu(100, 4.1e-07, 7.3e-08, 0),
}
MODELS = (*IMUS, "C1")
