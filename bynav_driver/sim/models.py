"""The receivers that can be simulated."""

from typing import NamedTuple


class Imu(NamedTuple):
    """A simulated IMU: its rate, the size of one count, and how the logs name it."""

    rate: int  # Hz
    gyro_scale: float  # degrees per count
    accel_scale: float  # m/s per count
    type_number: int  # in RAWIMUX; 0 where none is published
    gyro_z_scale: float = 0.0  # where it is not that of x and y
    is_named: bool = True  # INSCONFIG gives the model's name; what an M2x gives is unknown


# Kept apart from the driver's own table, so that each checks the other.
IMUS = {
    "X1-3": Imu(100, 3.35276126861572e-07, 4.65661287307739e-08, 3),
    "X1-5": Imu(125, 2.44140625e-07, 2.99275207519531e-08, 5),
    "X1-6": Imu(125, 2.31193542480469e-07, 5.98550415039063e-08, 6),
    "X2-2": Imu(100, 1.9073486328125e-07, 3.05071567298197e-08, 0),
    "M21": Imu(100, 1.52587890625e-07, 7.48188018798828e-08, 0, is_named=False),
    "M22": Imu(100, 1.52587890625e-07, 7.48188018798828e-08, 0, 2.31193737674242e-07, False),
    # Made up, and unlike every published scale, so that a driver that guesses is caught.
    "X1-4": Imu(100, 4.1e-07, 6.1e-08, 4),
}
MODELS = (*IMUS, "C1", "M20")
# These take commands as an M20's owner reports, where the others follow the manual.
M2X = ("M20", "M21", "M22")
