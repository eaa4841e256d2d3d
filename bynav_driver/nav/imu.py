"""What is known of the IMU: its model, its rate and the size of one count."""

from itertools import pairwise
from math import radians
from typing import NamedTuple

from bynav_driver import protocol as p
from bynav_driver.settings.imu_models import MODELS, ImuModel, model_name
from bynav_driver.settings.table import ImuSettings

_USUAL_RATES = (100.0, 125.0, 200.0, 250.0, 400.0, 500.0, 1000.0)
INTERVALS_MEASURED = 9


class ImuScaling(NamedTuple):
    """What turns counts and increments into rates. Zero is unknown."""

    model: str
    rate: float  # Hz
    accel: float  # m/s² per count
    gyro: float  # rad/s per count
    has_scales: bool  # the size of a count is known, though the rate may not be


def imu_scaling(stated: ImuSettings, detected: str = "", measured_rate: float = 0.0) -> ImuScaling:
    """Takes the user's word first, then the receiver's, then the stream's."""
    model = model_name(stated.model or detected)
    known = MODELS.get(model, ImuModel())
    rate = stated.rate or known.rate or measured_rate
    accel, gyro = stated.accel_scale or known.accel_scale, stated.gyro_scale or known.gyro_scale
    if not (accel and gyro):
        return ImuScaling(model, rate, 0.0, 0.0, False)
    return ImuScaling(model, rate, accel * rate, radians(gyro) * rate, True)


class ImuDetector:
    """Learns the IMU's model from what the receiver calls it, and its rate from its samples."""

    def __init__(self, stated: ImuSettings) -> None:
        self.scaling = imu_scaling(stated)
        self.imu_type: p.ImuType = p.ImuType.UNKNOWN
        self.timed_logs: set[type] = set()  # those whose rate has been measured
        self._stated = stated
        self._model = ""
        self._measured_rate = 0.0
        self._times: dict[type, list[float]] = {}

    def name(self, imu_type: p.ImuType) -> None:
        """Notes the type that INSCONFIG or RAWIMUX gives."""
        self.imu_type = imu_type
        # A number that has no name must not replace the name that INSCONFIG gave.
        if imu_type and not (self._model and imu_type.word.isdigit()):
            self._model = imu_type.word
            self._resolve()

    def time(self, log: type, seconds: float) -> None:
        """Notes when a sample of this log was taken."""
        times = self._times.setdefault(log, [])
        times.append(seconds)
        if len(times) <= INTERVALS_MEASURED:
            return
        intervals = sorted(b - a for a, b in pairwise(times) if b > a)
        del times[:-1]
        self.timed_logs.add(log)
        measured = 1.0 / intervals[len(intervals) // 2] if intervals else 0.0
        # Anything slower is a log that skips samples, and says nothing about the IMU.
        usual = [rate for rate in _USUAL_RATES if abs(measured / rate - 1.0) < 0.03]
        if usual and usual[0] > self._measured_rate:
            self._measured_rate = usual[0]
            self._resolve()

    def _resolve(self) -> None:
        self.scaling = imu_scaling(self._stated, self._model, self._measured_rate)
