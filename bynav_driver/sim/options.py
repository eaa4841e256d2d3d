"""What is simulated: the receiver, the place, the installation and its mistakes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

from bynav_driver.errors import BynavError
from bynav_driver.protocol.commands import BAUD_RATES
from bynav_driver.sim.models import IMUS, M2X, MODELS

Triple = tuple[float, float, float]
ZERO: Triple = (0.0, 0.0, 0.0)
# Logs are timed in whole milliseconds.
RATES = (1, 2, 4, 5, 8, 10, 20, 25, 40, 50, 100, 125, 200, 250, 500, 1000)
# The options that time the phases after a boot, in their order.
_STARTUP_PHASES = (
    "cold_start",
    "coarse_time",
    "first_fix",
    "waiting_position",
    "waiting_azimuth",
    "failed_alignment",
    "alignment",
    "waiting_again",
    "good_alignment",
    "converging",
)
# These two work without the real states, and are unset at zero.
_PLAIN_PHASES = ("cold_start", "alignment")


class SimError(BynavError, ValueError):
    """The simulator was asked for something that it cannot be."""


@dataclass(frozen=True)
class SimOptions:
    """Everything that can be chosen about a simulation. A wrong value raises SimError.

    Lengths are metres in Bynav's axes: right, forward and up. Rotations are degrees about x, y and
    z, as SETINSROTATION takes them.
    """

    # The receiver
    model: str = "X1-5"
    port: str | None = None  # by default ICOM1 when served on TCP, else COM1
    baud: int = 115200
    obs_freq: int | None = None  # Hz from the factory; by default 1 on an M2x, else 10
    max_rtk_freq: int = 20  # Hz, the licence's limit
    factory_logs: bool | None = None  # by default only on an M2x
    saved_commands: tuple[str, ...] = ()  # in the saved configuration from the start
    rbv_turns_output: bool = False  # as on NovAtel, unless a USER rotation is set
    ignore_serial_config: bool = False  # SERIALCONFIG is accepted and does nothing
    saturation: bool = True  # a pty carries no more than its baud rate

    # The solution
    noise: bool = True
    seed: int = 0
    needs_corrections: bool = False  # SINGLE, not RTK, unless RTCM keeps arriving
    cold_start: float = 0.0  # s after each boot with UNKNOWN time and no position
    alignment: float = 0.0  # s after that until the INS has a solution
    boot_time: float = 1.0  # s that REBOOT, RESET and FRESET take

    # The journey
    motion: str = "drive"
    start_time: float | None = None  # GPS s since 1980-01-06; by default now
    leap_seconds: int = 18
    latitude: float = 28.2332
    longitude: float = 112.8771
    height: float = 65.0  # of the IMU at the start, above the ellipsoid
    undulation: float = -17.25
    azimuth: float = 30.0  # of the vehicle at the start

    # The true installation. Positions are seen from the IMU, in the vehicle's axes.
    rbv: Triple = ZERO
    ant1: Triple = (0.1, -0.6, 1.2)
    ant2: Triple = (0.1, 0.9, 1.2)

    # What the receiver has been told
    user: Triple = ZERO  # in the vehicle's axes
    user_rotation: Triple = ZERO
    lever_arm_frame: str = "IMUBODY"  # the axes in which INSCONFIG states the positions
    heading_offset: float = 0.0
    configured_rbv: Triple | None = None  # these three are by default the truth
    configured_ant1: Triple | None = None  # in `lever_arm_frame`
    configured_ant2: Triple | None = None

    # Mistakes that the configuration does not show
    imu_scale_of: str | None = None  # the model whose scale the counts really have
    imu_rate: int | None = None  # Hz, if not the model's
    attitude_error: Triple = ZERO  # turns the INS attitude
    antennas_swapped: bool = False
    baseline_error: float = 0.0  # the second antenna is this much further away
    ins_offset: Triple = ZERO  # east, north, up: moves the INS position

    # The states of a real M21
    real_states: bool = False  # implied by `startup`, the phases below and `outage`
    log_order: str | None = None  # in an epoch; by default "real" with the real states
    missing_logs: tuple[str, ...] = ()  # refused in every form, as by a firmware without them

    # Seconds of each phase after a boot. One that is not set takes a tenth of `startup`.
    startup: float = 0.0
    coarse_time: float | None = None  # follows `cold_start`
    first_fix: float | None = None
    waiting_position: float | None = None
    waiting_azimuth: float | None = None
    failed_alignment: float | None = None  # `alignment` follows
    waiting_again: float | None = None
    good_alignment: float | None = None
    converging: float | None = None

    # A GNSS outage, in seconds
    outage: float = 0.0
    outage_start: float = 10.0  # since the simulator began
    outage_stddev: float = 4.6  # m, horizontal, after a minute of it
    degrading: float = 3.0  # before it
    propagation: float = 6.0  # into it, until the INS's position type is NONE
    free_after: float = 20.0  # into it, until INS_SOLUTION_FREE
    recovery_single: float = 3.0  # these three follow it, in turn
    recovery_float: float = 6.0
    recovery_fixed: float = 3.0
    correction_time: float = 1.0  # over which the INS spreads a correction

    # New options go last, since a program may give them by position.
    axle: Triple = ZERO  # the point that does not slip sideways, as `ant1` is given
    approximate_time: float = 0.0  # s after `cold_start` with an APPROXIMATE time, 2 s ahead
    leap_second: bool = False  # one is inserted at the first midnight of UTC
    float_heading: bool = False  # the two antennas' ambiguities are never fixed
    slope: float = 0.0  # degrees by which the ground rises ahead, for motion=commanded
    ellipsoidal_fix: bool = False  # FIX POSITION's height is ellipsoidal; the manual does not say

    def __post_init__(self) -> None:
        is_m2x = self.model in M2X
        for name, default in (("obs_freq", 1 if is_m2x else 10), ("factory_logs", is_m2x)):
            if getattr(self, name) is None:
                object.__setattr__(self, name, default)
        for field in fields(self):
            value = getattr(self, field.name)
            if value is None and str(field.type).endswith("| None"):
                continue
            if "float, float" in str(field.type):
                object.__setattr__(self, field.name, _triple(field.name, value))
            elif isinstance(value, float) and not math.isfinite(value):
                raise SimError(f"{field.name} must be a finite number, not {value}")
            if field.name in _CHOICES and value not in _CHOICES[field.name]:
                choices = ", ".join(map(str, _CHOICES[field.name]))
                raise SimError(f"{field.name} must be one of {choices}, not {value!r}")
            low, high = _RANGES.get(field.name, (None, None))
            if low is not None and not low <= value <= high:
                raise SimError(f"{field.name} must be from {low} to {high}, not {value}")
        distance = math.dist(self.ant1, self.ant2)
        if distance < 0.01 or distance < 0.01 - self.baseline_error:
            raise SimError("ant1 and ant2 must be at least 0.01 m apart, baseline_error included")

    @property
    def startup_phases(self) -> dict[str, float]:
        """The seconds that each phase after a boot lasts, in order, by its option's name."""
        share = self.startup / len(_STARTUP_PHASES)
        given = {name: getattr(self, name) for name in _STARTUP_PHASES}
        given |= {name: given[name] or None for name in _PLAIN_PHASES}
        return {name: share if seconds is None else seconds for name, seconds in given.items()}

    @property
    def has_real_states(self) -> bool:
        """Whether the logs behave as a real M21's, on request or because a phase needs it."""
        timed = (getattr(self, name) for name in _STARTUP_PHASES if name not in _PLAIN_PHASES)
        return bool(self.real_states or self.startup or self.outage or any(timed))

    @classmethod
    def from_text(cls, assignments: Iterable[str], **defaults: Any) -> "SimOptions":
        """Reads words such as `model=C1`, `noise=false` and `rbv=0,0,90`."""
        kinds = {field.name: str(field.type) for field in fields(cls)}
        values = dict(defaults)
        for assignment in assignments:
            name, has_value, text = assignment.partition("=")
            name = name.strip().replace("-", "_")
            if name not in kinds:
                raise SimError(f"the simulator has no option {name!r}; it has {', '.join(kinds)}")
            if not has_value:
                raise SimError(f"{name} needs a value: {name}=VALUE")
            values[name] = _read(name, kinds[name], text.strip())
        return cls(**values)


_CHOICES: dict[str, tuple[object, ...]] = {
    "model": MODELS,
    "port": ("COM1", "COM2", "COM3", "COM4", "ICOM1", "ICOM2", "ICOM3", "ICOM4"),
    "baud": BAUD_RATES,
    "obs_freq": RATES,
    "max_rtk_freq": RATES,
    "motion": ("drive", "still", "straight", "commanded"),
    "lever_arm_frame": ("IMUBODY", "VEHICLE"),
    "log_order": ("real", "request"),
    "imu_scale_of": tuple(IMUS),
    "imu_rate": RATES[RATES.index(20) :],
}
_RANGES: dict[str, tuple[Any, Any]] = {
    "seed": (0, 2**63),
    "slope": (-45, 45),
    **dict.fromkeys((*_STARTUP_PHASES, "startup", "outage_start"), (0, 10**9)),
    "approximate_time": (0, 10**9),
    **dict.fromkeys(("outage", "degrading", "propagation", "free_after"), (0, 3600)),
    **dict.fromkeys(("recovery_single", "recovery_float", "recovery_fixed"), (0, 3600)),
    "correction_time": (0, 3600),
    "outage_stddev": (0.3, 50),
    "boot_time": (0, 3600),
    "start_time": (0, 10_000 * 604_800),
    "leap_seconds": (0, 100),
    "latitude": (-90, 90),
    "longitude": (-180, 180),
    "height": (-1000, 20_000),
    "undulation": (-200, 200),
    "heading_offset": (-180, 180),
    "baseline_error": (-100, 100),
}
_BOOLEANS = {"true": True, "on": True, "yes": True, "1": True}
_BOOLEANS |= {"false": False, "off": False, "no": False, "0": False}


def _triple(name: str, values: Any) -> Triple:
    try:
        x, y, z = map(float, values)
    except (TypeError, ValueError):
        raise SimError(f"{name} must be three numbers, such as 0,0,1") from None
    if not all(abs(value) <= 10_000 for value in (x, y, z)):
        raise SimError(f"{name} must be three numbers from -10000 to 10000")
    return x, y, z


def _read(name: str, kind: str, text: str) -> object:
    if kind.endswith("| None") and text.lower() == "none":
        return None
    if "float, float" in kind:
        return text.strip("[]()").replace(",", " ").split()
    if "str, ..." in kind:
        return tuple(filter(None, map(str.strip, text.split(";"))))
    if "str" in kind:
        return next((each for each in _CHOICES[name] if str(each).upper() == text.upper()), text)
    try:
        if "bool" in kind:
            return _BOOLEANS[text.lower()]
        return int(text) if "int" in kind else float(text)
    except (KeyError, ValueError):
        wanted = (
            "true or false" if "bool" in kind else "a whole number" if "int" in kind else "a number"
        )
        raise SimError(f"{name} must be {wanted}, not {text!r}") from None
