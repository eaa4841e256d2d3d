"""The IMUs that `imu.model` can name."""

import re
from typing import NamedTuple


class ImuModel(NamedTuple):
    """An IMU's sample rate and the size of one count. Zero is unknown."""

    rate: float = 0.0  # Hz
    accel_scale: float = 0.0  # m/s per count
    gyro_scale: float = 0.0  # degrees per count


# Only what Bynav has published. A scale is never guessed.
MODELS = {
    "X1-3": ImuModel(100.0, 4.65661287307739e-08, 3.35276126861572e-07),
    "X1-5": ImuModel(125.0, 2.99275207519531e-08, 2.44140625e-07),
    "X1-6": ImuModel(125.0, 5.98550415039063e-08, 2.31193542480469e-07),
    "X2-2": ImuModel(100.0, 3.05071567298197e-08, 1.9073486328125e-07),
}


def model_name(spelling: str) -> str:
    """X1-3 for each of its spellings: A1-3, IMU-3, X1_3. Other names pass unchanged."""
    return re.sub(r"^(A1|IMU)-(?=\d$)", "X1-", spelling.upper().replace("_", "-"))
