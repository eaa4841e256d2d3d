"""IMU counts and increments to rates in SI units and ROS axes."""

import re
from math import radians
from typing import NamedTuple


class ImuModel(NamedTuple):
    rate: float  # Hz
    accel_scale: float  # m/s per count
    gyro_scale: float  # degrees per count


# Only what Bynav has published. A scale is never guessed.
MODELS = {
    "X1-3": ImuModel(100.0, 4.65661287307739e-08, 3.35276126861572e-07),
    "X1-5": ImuModel(125.0, 2.99275207519531e-08, 2.44140625e-07),
    "X1-6": ImuModel(125.0, 5.98550415039063e-08, 2.31193542480469e-07),
    "X2-2": ImuModel(100.0, 3.05071567298197e-08, 1.9073486328125e-07),
}
_USUAL_RATES = (100.0, 125.0, 200.0, 250.0, 400.0, 500.0, 1000.0)
_INTERVALS_MEASURED = 9


def model_name(spelling: str) -> str:
    """X1-3 for each of its spellings: A1-3, IMU-3, X1_3. Other names pass unchanged."""
    return re.sub(r"^(A1|IMU)-(?=\d$)", "X1-", spelling.upper().replace("_", "-"))


class RateMeter:
    """An IMU's rate, from the times of its samples."""

    def __init__(self) -> None:
        self.rate = 0.0
        self.settled = False
        self._last: float | None = None
        self._intervals: list[float] = []

    def add(self, seconds: float) -> None:
        if self._last is not None and seconds > self._last:
            self._intervals.append(seconds - self._last)
        self._last = seconds
        if len(self._intervals) >= _INTERVALS_MEASURED:
            measured = 1.0 / sorted(self._intervals)[_INTERVALS_MEASURED // 2]
            self._intervals.clear()
            self.settled = True
            # Anything slower is a log that skips samples, and says nothing about the IMU.
            usual = [rate for rate in _USUAL_RATES if abs(measured / rate - 1.0) < 0.03]
            self.rate = max([self.rate, *usual])


class ImuScaling:
    """What is known of the IMU: the user's word first, then the receiver's, then the stream's."""

    def __init__(self, model: str = "", stated: ImuModel | None = None) -> None:
        self.model = model_name(model)
        self.rate = self.accel = self.gyro = 0.0  # Hz; m/s² and rad/s per count; 0 is unknown
        self._model_is_stated = bool(model)
        self._stated = stated or ImuModel(0.0, 0.0, 0.0)
        self._measured_rate = 0.0
        self._resolve()

    @property
    def has_scales(self) -> bool:
        return bool(self._accel_scale and self._gyro_scale)

    def detect(self, model: str) -> None:
        if not self._model_is_stated:
            self.model = model_name(model)
            self._resolve()

    def measured(self, rate: float) -> None:
        if rate > self._measured_rate:
            self._measured_rate = rate
            self._resolve()

    def _resolve(self) -> None:
        known = MODELS.get(self.model, ImuModel(0.0, 0.0, 0.0))
        self.rate = self._stated.rate or known.rate or self._measured_rate
        self._accel_scale = self._stated.accel_scale or known.accel_scale
        self._gyro_scale = self._stated.gyro_scale or known.gyro_scale
        usable = self.rate if self.has_scales else 0.0
        self.accel = self._accel_scale * usable
        self.gyro = radians(self._gyro_scale) * usable
