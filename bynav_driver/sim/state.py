"""Everything that a simulated receiver knows at the present instant."""

import math
import time
from datetime import datetime, timedelta, timezone

import numpy as np

from bynav_driver.sim import earth, sky
from bynav_driver.sim.calibration import Calibration
from bynav_driver.sim.earth import Array
from bynav_driver.sim.options import SimOptions
from bynav_driver.sim.sensors import Sensors, Solution
from bynav_driver.sim.settings import Settings
from bynav_driver.sim.vehicle import Vehicle

WEEK_MS = 604_800_000
GPS_EPOCH = datetime(1980, 1, 6, tzinfo=timezone.utc)
_REFERENCE_STATION = (-800.0, 600.0, 12.0)  # east, north and up from the start


class State:
    def __init__(self, options: SimOptions) -> None:
        start = options.start_time
        if start is None:
            start = time.time() - GPS_EPOCH.timestamp() + options.leap_seconds
        self.options = options
        self.has_ins = options.model != "C1"
        self.port = options.port or "COM1"
        # GPS milliseconds, like every time here
        self.start = self.now = self.booted = round(start * 1000)
        self.last_correction: int | None = None
        self.last_mark: float | None = None
        self.settings = Settings(options)
        self.vehicle = Vehicle(options, self.settings)
        self.sensors = Sensors(options, self.vehicle, self.start)
        self.calibration = Calibration(options, self.settings)
        self.is_rtk = not options.needs_corrections
        self.reconfigure()

    def reconfigure(self) -> None:
        """Takes up a change of the settings."""
        rate = min(self.settings.observation_rate, self.options.max_rtk_freq)
        self.sensors.configure(1000 // rate, self.is_rtk)
        self.is_base = self.settings.get("RTKTYPE")["mode"] == "BASE"
        self.has_two_antennas = self.settings.get("DUALANTENNAPOWER")["switch"] == "ON"
        self._sky: tuple[int, list[sky.Satellite]] = (-1, [])

    def move_to(self, ms: int) -> None:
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
        return (self.now - self.booted) / 1000

    @property
    def has_fix(self) -> bool:
        """It knows the time and its position."""
        return self.uptime >= self.options.cold_start

    @property
    def has_heading(self) -> bool:
        return self.has_fix and self.has_two_antennas

    @property
    def is_aligned(self) -> bool:
        return self.has_ins and self.uptime >= self.options.cold_start + self.options.alignment

    @property
    def clock(self) -> tuple[int, int]:
        """The week and its milliseconds, which run from zero until the time is known."""
        return divmod(self.now if self.has_fix else max(0, self.now - self.booted), WEEK_MS)

    @property
    def utc(self) -> datetime:
        return GPS_EPOCH + timedelta(milliseconds=self.now - self.options.leap_seconds * 1000)

    @property
    def correction_age(self) -> float:
        if not (self.is_rtk and self.has_fix) or self.is_base:
            return 0.0
        return 1.0 if self.last_correction is None else (self.now - self.last_correction) / 1000

    @property
    def station(self) -> int:
        if self.is_base:
            return int(self.settings.get("DGPSTXID")["station"])
        return 7 if self.is_rtk and self.has_fix else 0

    @property
    def gnss(self) -> Solution:
        """The first antenna's solution, with HEADINGOFFSET applied; all zero without a fix."""
        if not self.has_fix:
            return Solution()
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
        return self.sensors.ins(self.now) if self.is_aligned else Solution()

    @property
    def best_is_ins(self) -> bool:
        return self.is_aligned and self.settings.get("OUTPUTSOURCE")["source"] == "INS"

    @property
    def satellites(self) -> list[sky.Satellite]:
        if not self.has_fix:
            return []
        if self._sky[0] != self.now // 1000:
            self._sky = (self.now // 1000, self.satellites_at(self.now // 1000))
        return self._sky[1]

    def satellites_at(self, gps_seconds: float) -> list[sky.Satellite]:
        lowest = self.settings.get("ECUTOFF")["elevation"]
        return sky.satellites(gps_seconds, lowest, self.settings.get("SNRCUTOFF")["strength"])

    @property
    def fixed_position(self) -> Solution | None:
        """What FIX POSITION has told a base, whose height is taken to be above sea level."""
        fix = self.settings.get("FIX")
        if not self.is_base or not any(
            fix.get(each) for each in ("latitude", "longitude", "height")
        ):
            return None
        return Solution(fix["latitude"], fix["longitude"], fix["height"] + self.options.undulation)

    @property
    def base_ecef(self) -> Array:
        """Its own position as a base, else that of the station that corrects it, else zero."""
        if fixed := self.fixed_position:
            return earth.to_ecef(*fixed[:3])
        if not self.has_fix or not (self.is_base or self.is_rtk):
            return np.zeros(3)
        if self.is_base:
            first_fix = self.booted + math.ceil(self.options.cold_start * 1000)
            times = np.array([(first_fix - self.start) / 1000])
            return np.array(self.vehicle.frame("ant1", times).position[0])
        origin = self.vehicle.motion.origin
        return origin + earth.ecef_from_enu(earth.to_geodetic(origin)) @ _REFERENCE_STATION

    def from_base(self, solution: Solution) -> tuple[float, float, float]:
        """East, north and up; zero without a base."""
        base = self.base_ecef
        if not base.any() or not self.has_fix:
            return 0.0, 0.0, 0.0
        axes = earth.ecef_from_enu(earth.to_geodetic(base))
        east, north, up = (axes.T @ (earth.to_ecef(*solution[:3]) - base)).tolist()
        return east, north, up
