"""Tells a vehicle's real turning from a correction of its heading."""

from math import pi, sqrt

_LARGEST_DISAGREEMENT = 0.003  # rad/s between the solution and the gyros, beyond their bias
_LARGEST_BIAS_STEP = 0.02  # rad/s; no more of a disagreement is taken for bias
_BIAS_MEMORY = 20.0  # s
_LARGEST_ACCELERATION = 5.0  # rad/s², of any vehicle's yaw
_LEAST_JUMP = 0.001  # rad


def wrapped(angle: float) -> float:
    """The same direction, between −π and π."""
    return (angle + pi) % (2.0 * pi) - pi


class Turning:
    """Finds how much of each step in yaw is a correction of the heading, and no real turn.

    Each `by_` method takes one step of `seconds`, and returns that part in radians. Outside a
    correction the solution's own turn counts, since it is free of the gyros' bias.
    """

    def __init__(self) -> None:
        self._bias = 0.0  # rad/s by which the solution outruns the gyros
        self._averaged = 0.0  # s
        self._rates: tuple[float, float] | None = None  # the last believed, and the last seen

    def forget(self) -> None:
        """Forgets the last turn rate, as the next step will not follow on from it."""
        self._rates = None

    def by_gyros(self, beyond_gyros: float, seconds: float) -> float:
        """The correction in a step that turned `beyond_gyros` radians further than the gyros."""
        self._rates = None
        surprise = beyond_gyros / seconds - self._bias
        self._averaged = min(self._averaged + seconds, _BIAS_MEMORY)
        limited = max(-_LARGEST_BIAS_STEP, min(surprise, _LARGEST_BIAS_STEP))
        self._bias += limited * seconds / self._averaged
        return surprise * seconds if abs(surprise) > _LARGEST_DISAGREEMENT else 0.0

    def by_plausibility(self, turn: float, seconds: float, noise_variance: float) -> float:
        """Without gyros, a correction is a `turn` too sudden for a vehicle or for the noise."""
        rate, rates = turn / seconds, self._rates
        allowed = _LEAST_JUMP + _LARGEST_ACCELERATION * seconds**2 + 4.0 * sqrt(2 * noise_variance)
        # A rate seen twice is real too, or one sharp turn would be disbelieved for good.
        if rates is None or any(abs(turn - each * seconds) <= allowed for each in rates):
            self._rates = rate, rate
            return 0.0
        self._rates = rates[0], rate
        return turn - rates[0] * seconds
