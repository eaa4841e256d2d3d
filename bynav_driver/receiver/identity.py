"""What a receiver says about itself."""

from dataclasses import dataclass

from bynav_driver import protocol as p


@dataclass
class Identity:
    """The receiver's answers about itself. A field is None if it gave no such answer."""

    version: p.Version | None = None
    has_ins: bool | None = None
    config: p.InsConfig | None = None
    licence: p.Authorization | None = None
    rtk: p.RtkConfig | None = None
    recognised_imu: str | None = None  # as `Client.recognised_imu` gives it

    @property
    def firmware(self) -> str:
        """The firmware's version, or "unknown"."""
        return (self.version and self.version.firmware) or "unknown"

    @property
    def imu_model(self) -> str:
        """The IMU that was recognised, or else the one that INSCONFIG names, or empty."""
        named = self.config.imu_type.word if self.config and self.config.imu_type else ""
        return self.recognised_imu or named

    @property
    def is_base(self) -> bool:
        """Whether it has said that it is a base station."""
        return bool(self.rtk and self.rtk.rtk_type == "BASE")

    @property
    def observation_rate(self) -> float | None:
        """How often the receiver solves GNSS, in Hz, as SET OBSFREQ has set it."""
        interval = self.rtk and self.rtk.observation_interval
        return round(1.0 / interval, 3) if interval and interval > 0.0 else None

    @property
    def licensed_gnss_rate(self) -> int | None:
        """The highest RTK rate that the licence allows, in Hz."""
        return self.licence.max_rtk_rate if self.licence else None

    @property
    def licensed_ins_rate(self) -> int | None:
        """The highest INS rate that the licence allows, in Hz."""
        return self.licence.max_ins_rate if self.licence else None

    @property
    def has_two_antennas(self) -> bool:
        """True unless the licence or DUALANTENNAPOWER rules a second antenna out."""
        licensed = self.licence.dual_antenna_enabled if self.licence else None
        powered = self.rtk.dual_antenna if self.rtk else None
        return licensed is not False and powered is not False
