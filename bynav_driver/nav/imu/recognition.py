"""Finds an unnamed IMU in the table of models, by what it measures.

Its rate and the size of gravity in its counts single out the accelerometer. Where two models
share those, as the M21 and M22 do, the first turn tells their gyros apart.

No verdict is final. Gravity is weighed until some row fits it, and every later turn is weighed too.
"""

from collections import deque
from collections.abc import Sequence
from enum import Enum
from math import hypot, radians

from bynav_driver.geo.rotation import ZERO, Vector, subtract
from bynav_driver.nav.imu.seconds import InsSecond
from bynav_driver.settings.imu_models import MODELS, ImuModel

_GRAVITY = 9.8  # m/s², within 0.4 % wherever a vehicle drives
_STEADY = 0.01
_GRAVITY_TOLERANCE = 0.02  # for that and for a bias; the closest two rows differ by 25 %
_VOTES = 3  # seconds in a row that must agree
_LEAST_CHANGE = 0.04  # rad/s from the calmest second, which cancels the gyros' bias
_BRISK_TURN, _LARGEST_BIAS = 0.2, 0.025  # rad/s; such a turn needs no calm second
_RATE_NOISE = 0.002  # rad/s
_FITS, _MISFITS = 0.05, 0.15  # shares of the turn rate
_UNFELT = 0.1  # of the turn rate


class Stage(Enum):
    """How far the recognition has come."""

    MEASURING = "measuring gravity"
    AWAITS_TURN = "awaiting a turn"
    LIKELY = "one row fits gravity"  # it is used, and the first turn still checks it
    CONFIRMED = "the turn fits it too"
    UNLIKELY = "no row fits gravity"  # without an INS, a long bend can look like that
    NO_FIT = "no row fits"


class Recogniser:
    """Narrows down the IMU's model from each second's mean counts, in ROS axes."""

    def __init__(self) -> None:
        self.stage = Stage.MEASURING
        self.candidates: list[str] = []
        self._rows: list[str] = []  # the models that fit gravity
        self._sizes: deque[float] = deque(maxlen=_VOTES)  # m/s² per count
        self._votes: deque[str] = deque(maxlen=_VOTES)  # a model, or empty for none
        self._calmest: tuple[Vector, Vector] | None = None  # its counts, and the INS's rate

    @property
    def model(self) -> str:
        """The model, or empty while none is sure."""
        return self.candidates[0] if self.stage in (Stage.LIKELY, Stage.CONFIRMED) else ""

    def adopt(self, stage: Stage, candidates: Sequence[str]) -> None:
        """Goes on from what another recogniser has found."""
        self.stage, self.candidates = stage, list(candidates)
        if candidates:
            row = MODELS[candidates[0]]
            self._rows = _rows_with(row.rate, row.accel_scale * row.rate)

    def add(self, hertz: float, gyro: Vector, accel: Vector, ins: InsSecond | None) -> None:
        """Takes one second.

        `hertz` is the IMU's rate, or 0 if the samples' times do not show it.
        """
        if ins and (self._calmest is None or hypot(*ins.rate) < hypot(*self._calmest[1])):
            self._calmest = gyro, ins.rate
        if not self._rows:
            self._weigh_gravity(hertz, accel, ins)
        if ins and self._rows:
            self._weigh_turn(gyro, ins.rate)

    def _weigh_gravity(self, hertz: float, accel: Vector, ins: InsSecond | None) -> None:
        sizes = self._sizes
        sizes.append((hypot(*ins.sensed_force) if ins else _GRAVITY) / (hypot(*accel) or 1.0))
        if len(sizes) < _VOTES or max(sizes) > min(sizes) * (1.0 + _STEADY):
            return
        self._rows = self.candidates = rows = _rows_with(hertz, sum(sizes) / len(sizes))
        if rows:
            self.stage = Stage.LIKELY if len(rows) == 1 else Stage.AWAITS_TURN
        else:
            self.stage = Stage.NO_FIT if ins else Stage.UNLIKELY

    def _weigh_turn(self, gyro: Vector, rate: Vector) -> None:
        """Only the size of the turn is compared, since the IMU may be mounted any way."""
        (calm_gyro, calm_rate), slack = self._calmest or (ZERO, ZERO), _RATE_NOISE
        if hypot(*subtract(rate, calm_rate)) >= _LEAST_CHANGE:
            gyro, rate = subtract(gyro, calm_gyro), subtract(rate, calm_rate)
        elif hypot(*rate) >= _BRISK_TURN:
            slack = _LARGEST_BIAS
        else:
            return
        turn = hypot(*rate)
        felt = {name: _turn(MODELS[name], gyro) for name in self._rows}
        if max(felt.values()) < _UNFELT * turn + slack:
            return  # the INS corrected its azimuth, and the vehicle did not turn
        misfits = sorted((abs(size - turn), name) for name, size in felt.items())
        least, best = misfits[0]
        if least < _FITS * turn + slack:
            if all(other > 2.0 * least + _FITS * turn + slack for other, _ in misfits[1:]):
                self._votes.append(best)
        # Corrections in a bend misfit too, so only a better model can undo a confirmed one.
        elif least > _MISFITS * turn + slack and self.stage is not Stage.CONFIRMED:
            self._votes.append("")
        if len(self._votes) == _VOTES and len(set(self._votes)) == 1:
            self.candidates = [self._votes[0]] if self._votes[0] else []
            self.stage = Stage.CONFIRMED if self.candidates else Stage.NO_FIT


def _rows_with(hertz: float, size: float) -> list[str]:
    """The models with this rate, and with about this many m/s² in a count."""
    rows: dict[ImuModel, str] = {}  # models that share a row go by the first one's name
    for name, row in MODELS.items():
        if row.rate == hertz and abs(size / (row.accel_scale * hertz) - 1) < _GRAVITY_TOLERANCE:
            rows.setdefault(row, name)
    return list(rows.values())


def _turn(row: ImuModel, counts: Vector) -> float:
    x, y, z = counts
    return radians(hypot(x * row.gyro_scale, y * row.gyro_scale, z * row.gyro_z)) * row.rate
