"""Everything that a simulated receiver knows at the present instant."""

import math
import time
from datetime import datetime, timedelta, timezone

import numpy as np

from bynav_driver.protocol import PositionType, TimeStatus
from bynav_driver.protocol.commands import Command
from bynav_driver.sim import earth, sky
from bynav_driver.sim.calibration import Calibration
from bynav_driver.sim.drift import NO_DRIFT
from bynav_driver.sim.earth import Array
from bynav_driver.sim.models import IMUS
from bynav_driver.sim.options import SimOptions, Triple
from bynav_driver.sim.phases import Moment, Phase, Timeline
from bynav_driver.sim.sensors import ATTITUDE_DEVIATION, VELOCITY_DEVIATION, Sensors, Solution
from bynav_driver.sim.settings import Settings
from bynav_driver.sim.vehicle import Vehicle

_SAMPLES = 100


class Survey:
    """What one FIX BASE finds: the first antenna's mean position over the duration."""

    def __init__(self, command: Command, booted: int, vehicle: Vehicle, began: float) -> None:
        """`began` and `ends` are seconds since the simulator's start."""
        self.command = command
        self.booted = booted
        self.ends = began + float(command.arguments["duration"])
        track = vehicle.frame("ant1", np.linspace(began, self.ends, _SAMPLES)).position
        latitude, longitude, height = map(float, earth.to_geodetic(track.mean(axis=0)))
        self.position = latitude, longitude, height


WEEK_MS = 604_800_000
GPS_EPOCH = datetime(1980, 1, 6, tzinfo=timezone.utc)
_REFERENCE_STATION = (-800.0, 600.0, 12.0)  # east, north and up from the start
# A real receiver's clock starts at midnight UTC on 2006-01-01, when GPS time was 14 s ahead.
_BOOT_WEEK, _BOOT_MS = 1356, 14_000
_DAY_MS = 86_400_000
_APPROXIMATE_LEAD = 2000  # ms


class State:
    """The receiver's settings, sensors and phase, from which every log is made."""

    def __init__(self, options: SimOptions) -> None:
        start = options.start_time
        if start is None:
            start = time.time() - GPS_EPOCH.timestamp() + options.leap_seconds
        self.options = options
        self.has_ins = options.model in IMUS
        self.has_real_states = options.has_real_states
        self.port = options.port or "COM1"
        # GPS milliseconds, like every time here
        self.start = self.now = self.booted = round(start * 1000)
        # When the leap second begins, if there is to be one.
        utc = self.start - options.leap_seconds * 1000
        self.leap_begins = self.start + _DAY_MS - utc % _DAY_MS if options.leap_second else None
        self.last_correction: int | None = None
        self.last_mark: float | None = None
        self.settings = Settings(options)
        self.vehicle = Vehicle(options, self.settings)
        self.sensors = Sensors(options, self.vehicle, self.start)
        self.calibration = Calibration(options, self.settings)
        self._survey: Survey | None = None
        self.is_rtk = not options.needs_corrections
        self.timeline = Timeline(options)
        self._latest_moment = ((self.now, self.booted), self.timeline.at(0, 0))
        self.reconfigure()

    def reconfigure(self) -> None:
        """Takes up a change of the settings."""
        rate = min(self.settings.observation_rate, self.options.max_rtk_freq)
        self.sensors.configure(1000 // rate, self.is_rtk)
        self.is_base = self.settings.get("RTKTYPE")["mode"] == "BASE"
        self.has_two_antennas = self.settings.get("DUALANTENNAPOWER")["switch"] == "ON"
        self._sky: tuple[int, list[sky.Satellite]] = (-1, [])
        self._follow_survey()

    def _follow_survey(self) -> None:
        """Each FIX BASE starts a survey, and so does each boot with one saved."""
        command, survey = self.settings.command("FIX"), self._survey
        if not (self.is_base and command and command.arguments["mode"] == "BASE"):
            self._survey = None
        elif survey is None or survey.command is not command or survey.booted != self.booted:
            began = max(self.now, self.booted + self.timeline.time_to_fix)
            self._survey = Survey(command, self.booted, self.vehicle, (began - self.start) / 1000)

    @property
    def is_surveying(self) -> bool:
        """It is a base that does not know its position yet, and so sends no corrections."""
        return self._survey is not None and (self.now - self.start) / 1000 < self._survey.ends

    def move_to(self, ms: int) -> None:
        """Sets the time to `ms`. Corrections may expire by then, and a calibration may end."""
        self.now = ms
        if self.options.needs_corrections:
            timeout = self.settings.get("RTKTIMEOUT")["age"] * 1000
            is_rtk = self.last_correction is not None and ms - self.last_correction <= timeout
            if is_rtk != self.is_rtk:
                self.is_rtk = is_rtk
                self.reconfigure()
        if self.calibration.advance(ms, self.is_aligned):
            self.reconfigure()

    @property
    def uptime(self) -> float:
        """Seconds since the last boot ended. It is negative during a boot."""
        return (self.now - self.booted) / 1000

    @property
    def _moment(self) -> Moment:
        # Every log asks many times over.
        if self._latest_moment[0] != (self.now, self.booted):
            moment = self.timeline.at(self.now - self.start, self.booted - self.start)
            self._latest_moment = ((self.now, self.booted), moment)
        return self._latest_moment[1]

    @property
    def phase(self) -> Phase:
        """The present stage of the start-up or the outage, which decides the logs' statuses."""
        phase = self._moment.phase
        return phase._replace(time_status=TimeStatus.APPROXIMATE) if self._lead else phase

    @property
    def _lead(self) -> int:
        """By how many milliseconds the receiver's own time is ahead."""
        if not (seconds := self.options.approximate_time):
            return 0
        since_cold = self.uptime - self.options.startup_phases["cold_start"]
        return _APPROXIMATE_LEAD if 0 <= since_cold < seconds else 0

    @property
    def has_time(self) -> bool:
        """Whether the receiver knows GPS time yet."""
        return self.phase.time_status is not TimeStatus.UNKNOWN

    @property
    def has_fix(self) -> bool:
        """Whether GNSS gives a position."""
        return self.phase.gnss_type is not PositionType.NONE

    @property
    def gnss_type(self) -> PositionType:
        """The type of the GNSS solution. A rover without corrections has SINGLE at best."""
        if not self.has_fix:
            return PositionType.NONE
        if self.is_base:
            return PositionType.FIXEDPOS if self.fixed_position else PositionType.SINGLE
        return self.phase.gnss_type if self.is_rtk else PositionType.SINGLE

    @property
    def ins_type(self) -> PositionType:
        """The type of the INS solution, as INSPVAX gives it."""
        kind = self.phase.ins_type if self.has_ins else PositionType.NONE
        if self.is_rtk or kind in (PositionType.NONE, PositionType.PROPAGATED):
            return kind
        return PositionType.INS_PSRSP

    @property
    def is_corrected(self) -> bool:
        """It has a fix, and corrections to go with it."""
        return self.is_rtk and self.has_fix and self.phase.uses_corrections

    @property
    def has_heading(self) -> bool:
        """Whether the two antennas give a heading. That needs good signals, but no corrections."""
        return self.phase.gnss_type is PositionType.NARROW_INT and self.has_two_antennas

    @property
    def is_aligned(self) -> bool:
        """Whether there is an INS, and it has found its attitude."""
        return self.has_ins and self.phase.is_aligned

    @property
    def has_ins_values(self) -> bool:
        """False while the INS logs are all zero. They can have values before it is aligned."""
        return self.has_ins and self.phase.has_ins_values

    @property
    def clock(self) -> tuple[int, int]:
        """The week and its milliseconds, as the logs state them."""
        return divmod(self.now + self._lead, WEEK_MS) if self.has_time else self.boot_clock

    @property
    def boot_clock(self) -> tuple[int, int]:
        """The week and its milliseconds on the clock that runs until the time is known."""
        if not self.has_real_states:
            return divmod(max(0, self.now - self.booted), WEEK_MS)
        return divmod(_BOOT_WEEK * WEEK_MS + _BOOT_MS + self._ms_since_boot, WEEK_MS)

    @property
    def boot_utc(self) -> datetime:
        """What a real receiver takes for UTC until the time is known."""
        return GPS_EPOCH + timedelta(weeks=_BOOT_WEEK, milliseconds=self._ms_since_boot)

    @property
    def _ms_since_boot(self) -> int:
        # Counted from a whole second, so that epochs have round times.
        return max(0, self.now - self.booted // 1000 * 1000)

    def leap_seconds_at(self, ms: float) -> int:
        """By how many seconds GPS time is then ahead of UTC."""
        has_leapt = self.leap_begins is not None and ms >= self.leap_begins
        return self.options.leap_seconds + has_leapt

    @property
    def utc(self) -> datetime:
        """UTC as the receiver has it, or the true one while it has none.

        A leap second reads as 23:59:59 again, with `fold` set.
        """
        now = self.now + self._lead
        utc = GPS_EPOCH + timedelta(milliseconds=now - self.leap_seconds_at(now) * 1000)
        is_leaping = self.leap_seconds_at(now) != self.leap_seconds_at(now - 1000)
        return utc.replace(fold=1) if is_leaping else utc

    @property
    def correction_age(self) -> float:
        """The age of the corrections in seconds, or zero if none are in use."""
        if not self.is_corrected or self.is_base:
            return 0.0
        return 1.0 if self.last_correction is None else (self.now - self.last_correction) / 1000

    @property
    def station(self) -> int:
        """The id of the base station: its own as a base, else its corrections', else 0."""
        if self.is_base:
            return int(self.settings.get("DGPSTXID")["station"])
        return 7 if self.is_corrected else 0

    @property
    def gnss(self) -> Solution:
        """The first antenna's solution, with HEADINGOFFSET applied; all zero without a fix."""
        if not self.has_fix:
            return Solution()
        if any(deviation := self.phase.gnss_deviation):
            solution = self.sensors.scattered_gnss(self.now, deviation)
        else:
            solution = self.sensors.gnss(self.now)
        if not self.has_heading:
            return solution._replace(pitch=0.0, azimuth=0.0, baseline=0.0)
        offset = self.settings.get("HEADINGOFFSET")
        return solution._replace(
            azimuth=(solution.azimuth + offset["heading"]) % 360,
            pitch=solution.pitch + offset.get("pitch", 0.0),
        )

    @property
    def ins(self) -> Solution:
        """The INS solution, with its drift. It is all zero until the INS has values."""
        if not self.has_ins_values:
            return Solution()
        if (drift := self._moment.drift) == NO_DRIFT:
            return self.sensors.ins(self.now)
        return self.sensors.drifted_ins(self.now, drift)

    @property
    def gnss_deviation(self) -> Triple:
        """The deviations of the GNSS position east, north and up, in metres."""
        return _combined(self.sensors.position_deviation, self.phase.gnss_deviation)

    @property
    def ins_deviations(self) -> tuple[Triple, Triple, Triple]:
        """Of the position and the velocity, east, north and up; and of roll, pitch and azimuth."""
        usual = (self.sensors.position_deviation, (VELOCITY_DEVIATION,) * 3, ATTITUDE_DEVIATION)
        if (drift := self._moment.drift) == NO_DRIFT:
            return usual
        level, speed, tilt = drift.horizontal_stddev, drift.speed_stddev, drift.tilt_stddev
        return (
            _combined(usual[0], (level, level, drift.vertical_stddev)),
            _combined(usual[1], (speed, speed, speed)),
            _combined(usual[2], (tilt, tilt, drift.azimuth_stddev)),
        )

    @property
    def best_is_ins(self) -> bool:
        """Whether BESTPOS and BESTVEL give the INS solution, and not the GNSS one."""
        if self.has_real_states and self.gnss_type is PositionType.NARROW_INT:
            return False
        return self.is_aligned and self.settings.get("OUTPUTSOURCE")["source"] == "INS"

    @property
    def satellites(self) -> list[sky.Satellite]:
        """The satellites that are used in the solution."""
        return self.tracked if self.has_fix else []

    @property
    def tracked(self) -> list[sky.Satellite]:
        """The satellites that are tracked, with or without a fix. They move once a second."""
        if self._sky[0] != self.now // 1000:
            self._sky = (self.now // 1000, self.satellites_at(self.now // 1000))
        return self._sky[1][: self.phase.satellites]

    def satellites_at(self, gps_seconds: float) -> list[sky.Satellite]:
        """The satellites that pass the elevation and strength masks at that time."""
        lowest = self.settings.get("ECUTOFF")["elevation"]
        seen = sky.satellites(gps_seconds, lowest, self.settings.get("SNRCUTOFF")["strength"])
        off = self.settings.systems_off
        return [each for each in seen if each.system.name not in off]

    @property
    def fixed_position(self) -> Solution | None:
        """A base's position from its survey or from FIX POSITION, or None if it has neither."""
        if self._survey:
            return None if self.is_surveying else Solution(*self._survey.position)
        fix = self.settings.get("FIX")
        if not self.is_base or not any(
            fix.get(each) for each in ("latitude", "longitude", "height")
        ):
            return None
        undulation = 0.0 if self.options.ellipsoidal_fix else self.options.undulation
        return Solution(fix["latitude"], fix["longitude"], fix["height"] + undulation)

    @property
    def base_ecef(self) -> Array:
        """Its own position as a base, else that of the station that corrects it, else zero."""
        if fixed := self.fixed_position:
            return earth.to_ecef(*fixed[:3])
        if not self.has_fix or self.is_surveying or not (self.is_base or self.is_corrected):
            return np.zeros(3)
        if self.is_base:
            first_fix = self.booted + self.timeline.time_to_fix
            times = np.array([(first_fix - self.start) / 1000])
            return np.array(self.vehicle.frame("ant1", times).position[0])
        origin = self.vehicle.motion.origin
        return origin + earth.ecef_from_enu(earth.to_geodetic(origin)) @ _REFERENCE_STATION

    def from_base(self, solution: Solution) -> tuple[float, float, float]:
        """The solution's offset from the base east, north and up, or zeros without a base."""
        base = self.base_ecef
        if not base.any() or not self.has_fix:
            return 0.0, 0.0, 0.0
        axes = earth.ecef_from_enu(earth.to_geodetic(base))
        east, north, up = (axes.T @ (earth.to_ecef(*solution[:3]) - base)).tolist()
        return east, north, up


def _combined(first: Triple, second: Triple) -> Triple:
    """The deviations of the sum of two independent errors."""
    x, y, z = map(math.hypot, first, second)
    return x, y, z
