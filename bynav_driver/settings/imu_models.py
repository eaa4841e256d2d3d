"""The IMUs that `imu.model` can name."""

import re
from typing import NamedTuple


class ImuModel(NamedTuple):
    """An IMU's sample rate and the size of one count. Zero is unknown."""

    rate: float = 0.0  # Hz
    accel_scale: float = 0.0  # m/s per count
    gyro_scale: float = 0.0  # degrees per count
    gyro_z_scale: float = 0.0  # where it is not that of x and y

    @property
    def gyro_z(self) -> float:
        """Degrees per count about z."""
        return self.gyro_z_scale or self.gyro_scale


_X2_2 = ImuModel(100.0, 3.05071567298197e-08, 1.9073486328125e-07)
# Only what Bynav has published. A scale is never guessed.
MODELS = {
    "X1-3": ImuModel(100.0, 4.65661287307739e-08, 3.35276126861572e-07),
    "X1-5": ImuModel(125.0, 2.99275207519531e-08, 2.44140625e-07),
    "X1-6": ImuModel(125.0, 5.98550415039063e-08, 2.31193542480469e-07),
    "X2-2": _X2_2,
    "X1-7H": ImuModel(125.0, 7.48188018798828e-08, 2.31193737674242e-07),
    "M21": ImuModel(100.0, 7.48188018798828e-08, 1.52587890625e-07),
    "M22": ImuModel(100.0, 7.48188018798828e-08, 1.52587890625e-07, 2.31193737674242e-07),
    "X26": _X2_2,
    "X36D": _X2_2,
}


def model_name(spelling: str) -> str:
    """X1-3 for each of its spellings: A1-3, IMU-3, X1_3. Other names pass unchanged."""
    return re.sub(r"^(A1|IMU)-(?=\dH?$)", "X1-", spelling.upper().replace("_", "-"))
