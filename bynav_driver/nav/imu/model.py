"""What is known of the IMU: its model, its rate and the size of one count."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import radians
from typing import Any, NamedTuple

from bynav_driver import protocol as p
from bynav_driver.geo.rotation import Vector, scaled
from bynav_driver.nav.imu.recognition import Recogniser, Stage
from bynav_driver.nav.imu.seconds import ImuSecond, InsSecond
from bynav_driver.nav.values import Epoch, Reason
from bynav_driver.protocol.units import SECOND
from bynav_driver.settings.imu_models import MODELS, ImuModel, model_name
from bynav_driver.settings.table import ImuSettings

USUAL_RATES = (100.0, 125.0, 200.0, 250.0, 400.0, 500.0, 1000.0)
_INTERVALS_MEASURED = 9
_NEW_SESSION = 2 * SECOND  # between two samples of a file
_FAULTY, _ENCRYPTED = 1, 2  # bits of RAWIMUX's imu_info
RAW_SAMPLES = p.RawImuSample, p.ExtendedRawImuSample
_UNSCALED = (
    Reason.IMU_RATE_UNKNOWN,
    Reason.IMU_SCALE_UNKNOWN,
    Reason.IMU_BEING_MEASURED,
    Reason.IMU_AWAITS_TURN,
)
_LACKS = {Stage.MEASURING: Reason.IMU_BEING_MEASURED, Stage.AWAITS_TURN: Reason.IMU_AWAITS_TURN}


class ImuScaling(NamedTuple):
    """What turns counts and increments into rates. Zero is unknown."""

    model: str
    rate: float  # Hz
    accel: float  # m/s² per count
    gyro: float  # rad/s per count, about x and y
    gyro_z: float
    has_scales: bool  # the size of a count is known, though the rate may not be


class Recognition(NamedTuple):
    """How far an unnamed IMU has been recognised, and the models that it may still be."""

    stage: Stage
    candidates: tuple[str, ...]

    @property
    def verdict(self) -> str | None:
        """The model, or empty where none fits. None while that is still open."""
        if self.stage in (Stage.LIKELY, Stage.CONFIRMED):
            return self.candidates[0]
        return "" if self.stage is Stage.NO_FIT else None


def imu_scaling(stated: ImuSettings, detected: str = "", measured_rate: float = 0.0) -> ImuScaling:
    """The IMU's rate and scales: as stated, or else of the detected model, or else as measured."""
    model = model_name(stated.model or detected)
    known = MODELS.get(model, ImuModel())
    rate = stated.rate or known.rate or measured_rate
    accel, gyro = stated.accel_scale or known.accel_scale, stated.gyro_scale or known.gyro_scale
    if not (accel and gyro):
        return ImuScaling(model, rate, 0.0, 0.0, 0.0, False)
    gyro_z = stated.gyro_z_scale or stated.gyro_scale or known.gyro_z
    return ImuScaling(model, rate, accel * rate, radians(gyro) * rate, radians(gyro_z) * rate, True)


def in_ros_axes(counts: Sequence[float]) -> tuple[Vector, Vector]:
    """The gyros' and the accelerometers' values, from the order in which RAWIMU has them."""
    z, minus_y, x, about_z, about_minus_y, about_x = counts
    return (-about_minus_y, -about_x, about_z), (-minus_y, -x, z)


def fault_in(record: Any) -> Reason | None:
    """What the receiver holds against a raw sample. Only RAWIMUX can say."""
    if flags := int(getattr(record, "imu_info", 0)) & (_FAULTY | _ENCRYPTED):
        return Reason.IMU_FAULTY if flags & _FAULTY else Reason.IMU_ENCRYPTED
    return None


class ImuDetector:
    """Learns the IMU's model from its name or its measurements, and its rate from its samples.

    A file may hold sessions of several receivers, so there each session is recognised afresh.
    """

    def __init__(self, stated: ImuSettings, *, live: bool = True) -> None:
        self.sessions: list[Recognition | None] = []  # how each one before the present ended
        # For a file: what reading ahead finds for the session of that number.
        self.foresee: Callable[[int], Recognition | None] = lambda _: None
        self._stated = stated
        self._live = live
        self._time = 0  # of the last raw sample
        self._untimed: list[tuple[Epoch, Any]] = []  # records that wait for the IMU's rate
        self._timed_logs: set[type] = set()  # those whose rate has been measured
        self._sample_type: p.ImuType | None = None  # as the samples last named it
        self._config_type: p.ImuType | None = None
        self._measured_rate = 0.0
        self._times: dict[type, list[float]] = {}
        self._recogniser = Recogniser()
        self._resolve()

    @property
    def recognition(self) -> Recognition | None:
        """The search for the model, or None if the parameters or its name give its scales."""
        recogniser = self._recogniser
        found = Recognition(recogniser.stage, tuple(recogniser.candidates))
        return None if self._is_told else found

    def name_by_config(self, imu_type: p.ImuType) -> None:
        """Notes the type that INSCONFIG gives. A change means another receiver."""
        if self._config_type not in (None, imu_type):
            self._sample_type = None
        self._config_type = imu_type
        self._resolve()

    def take(self, epoch: Epoch, record: Any) -> Sequence[tuple[Epoch, Any]]:
        """Learns from a raw or a corrected sample, and gives those that can now be converted.

        While the IMU's rate is unknown, a log's first records wait until it is measured from them.
        """
        if is_raw := isinstance(record, RAW_SAMPLES):
            if getattr(record, "imu_type", self._sample_type) != self._sample_type:
                self._name_by_sample(record.imu_type)
            if not self._live and abs(epoch.time - self._time) > _NEW_SESSION:
                self._begin_session()
            self._time = epoch.time
        if not (self.scaling.accel if is_raw else self.scaling.rate):
            self._measure_rate(type(record), record.seconds)
            if not (self.scaling.rate or type(record) in self._timed_logs):
                self._untimed.append((epoch, record))
                return ()
        return (*self.flush(), (epoch, record)) if self._untimed else ((epoch, record),)

    def flush(self) -> list[tuple[Epoch, Any]]:
        """Gives the records that wait for the IMU's rate."""
        untimed, self._untimed = self._untimed, []
        return untimed

    def rewind(self) -> None:
        """A recording starts over."""
        self._time = 0
        self.sessions.clear()

    def measure(self, second: ImuSecond, ins: InsSecond | None) -> tuple[Vector, Vector] | None:
        """Weighs one second's mean counts, and gives its turn rate and force if they are known."""
        (x, y, z), accel = in_ros_axes(second.mean)
        if not self._is_told:
            self._recogniser.add(self._stated.rate or self._measured_rate, (x, y, z), accel, ins)
            self._resolve()
        _, _, force, gyro, gyro_z, _ = self.scaling
        return ((x * gyro, y * gyro, z * gyro_z), scaled(accel, force)) if force else None

    def is_mended(self, reason: Reason) -> bool:
        """Whether samples that lacked a scale or a rate for this reason no longer do."""
        if reason is Reason.IMU_RATE_UNKNOWN and not self.scaling.rate:
            return False
        return reason in _UNSCALED and bool(self.scaling.accel or reason is not self.lack)

    def _name_by_sample(self, imu_type: p.ImuType) -> None:
        if self._sample_type not in (None, imu_type):
            self._config_type = None
        self._sample_type = imu_type
        self._resolve()

    def _begin_session(self) -> None:
        """A file's samples begin, or go on after a break. The first session has the number 1."""
        before, model = self.recognition, self._recogniser.model
        self.sessions.append(before)
        found = None if self._is_told else self.foresee(len(self.sessions))
        # A break is more often a gap than another receiver, so it takes evidence to change.
        if found and (found.stage is Stage.MEASURING or model in found.candidates):
            return
        self._recogniser, self._measured_rate = Recogniser(), 0.0
        self._times.clear()
        self._timed_logs.clear()
        if found:
            self._recogniser.adopt(*found)
        self._resolve()

    def _measure_rate(self, log: type, seconds: float) -> None:
        """Notes when a sample of this log was taken, to measure the IMU's rate."""
        times = self._times.setdefault(log, [])
        times.append(seconds)
        if len(times) <= _INTERVALS_MEASURED:
            return
        intervals = sorted(b - a for a, b in pairwise(times) if b > a)
        del times[:-1]
        self._timed_logs.add(log)
        measured = 1.0 / intervals[len(intervals) // 2] if intervals else 0.0
        # Anything slower is a log that skips samples, and says nothing about the IMU.
        usual = [rate for rate in USUAL_RATES if abs(measured / rate - 1.0) < 0.03]
        if usual and usual[0] > self._measured_rate:
            self._measured_rate = usual[0]
            self._resolve()

    def _resolve(self) -> None:
        # A number that has no name must not hide a name.
        names = [each.word for each in (self._sample_type, self._config_type) if each]
        model = min(names, key=str.isdigit, default="")
        self.scaling = imu_scaling(self._stated, model, self._measured_rate)
        self._is_told = self.scaling.has_scales
        if not self._is_told and self._recogniser.model:
            self.scaling = imu_scaling(self._stated, self._recogniser.model)
        # Why a raw sample cannot be used, where `scaling` has zeros.
        self.lack = _LACKS.get(self._recogniser.stage, Reason.IMU_SCALE_UNKNOWN)
        if self._is_told:
            self.lack = Reason.IMU_RATE_UNKNOWN
