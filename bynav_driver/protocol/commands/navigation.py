"""Builds the GNSS and INS commands. Called with no arguments, a function that allows it asks for
the current setting."""

from collections.abc import Sequence

from bynav_driver.protocol.commands.arguments import CommandError
from bynav_driver.protocol.commands.command import Command, build
from bynav_driver.protocol.commands.general import on_off, triple


def dgps_tx_id(station: int | None = None) -> Command:
    """Sets the id that a base station sends."""
    return build("DGPSTXID", format="RTCMV3", station=station)


def elevation_cutoff(elevation: float | None = None) -> Command:
    """Ignores satellites below `elevation` degrees."""
    return build("ECUTOFF", elevation=elevation)


def fix_auto() -> Command:
    """Makes the latest position the base station's."""
    return build("FIX", mode="AUTO")


def fix_base(duration: int = 60, accuracy: float = 3.0) -> Command:
    """Has a base station survey its own position, for `duration` seconds, to `accuracy` metres."""
    return build("FIX", mode="BASE", duration=duration, accuracy=accuracy)


def fix_none() -> Command:
    """Forgets the base station's position, so that it takes its first fix."""
    return build("FIX", mode="NONE")


def fix_position(latitude: float, longitude: float, height: float) -> Command:
    """Sets the base station's position, in degrees and metres."""
    return build("FIX", mode="POSITION", latitude=latitude, longitude=longitude, height=height)


def factory_reset(target: str | None = "STANDARD") -> Command:
    """Erases stored data (FRESET). Only None restores the factory's settings on every model.

    On an X1, A1 or C1, STANDARD clears just the ephemerides and almanacs.
    """
    return build("FRESET", target=target)


def gps_ref_week(week: int | None = None) -> Command:
    """Sets the week from which roll-overs are resolved."""
    return build("GPSREFWEEK", week=week)


def heading_offset(heading: float, pitch: float | None = None) -> Command:
    """Adds degrees to the dual-antenna heading and pitch."""
    return build("HEADINGOFFSET", heading=heading, pitch=pitch)


def nmea_talker(talker: str) -> Command:
    """Sets the NMEA talker: AUTO, GP or BD."""
    return build("NMEATALKER", talker=talker)


def rtk_timeout(age: int | None = None) -> Command:
    """Sets the age in seconds at which corrections are no longer used."""
    return build("RTKTIMEOUT", age=age)


def rtk_type(mode: str | None = None) -> Command:
    """Makes the receiver a ROVER or a BASE."""
    return build("RTKTYPE", mode=mode)


def save_eph_data() -> Command:
    """Saves the ephemerides to flash."""
    return build("SAVEEPHDATA")


def set_glo_ifb(device: str, biases: Sequence[float], channels: Sequence[float] = ()) -> Command:
    """Gives a base's four GLONASS code-phase biases, and optionally 60 channel corrections."""
    if len(biases) != 4 or len(channels) not in (0, 60):
        raise CommandError("SETGLOIFB: it takes 4 biases, and 60 channel corrections or none")
    return build(
        "SETGLOIFB",
        device=device.replace(" ", "~"),
        **{f"bias{n}": value for n, value in enumerate(biases, 1)},
        **{f"k{n}": value for n, value in enumerate(channels, 1)},
    )


def snr_cutoff(strength: float) -> Command:
    """Ignores signals below `strength` dB-Hz."""
    return build("SNRCUTOFF", strength=strength)


def vel_smooth(period: float | None = None) -> Command:
    """Averages the GNSS velocity over a window."""
    return build("VELSMOOTH", period=period)


def work_freqs(
    signals: str | None = None, system: str | None = None, antenna: str | None = None
) -> Command:
    """Chooses the signals to track, such as "L1L2" of "GPS"."""
    return build("WORKFREQS", signals=signals, system=system, antenna=antenna)


def ins_calibrate(action: str, threshold: float | None = None) -> Command:
    """Starts (NEW), stops (STOP) or resets (RESET) the calibration of RBV."""
    return build("INSCALIBRATE", offset="RBV", action=action, threshold=threshold)


def raw_imu_out(on: bool) -> Command:
    """Lets raw IMU data flow without a GNSS signal."""
    return build("RAWIMUOUT", switch=on_off(on))


def set_alignment_vel(speed: float) -> Command:
    """Sets the speed in m/s that the INS needs to align in motion."""
    return build("SETALIGNMENTVEL", speed=speed)


def set_ins_profile(profile: str) -> Command:
    """Sets the motion model: DEFAULT, LAND, MARINE, FIXEDWING_BASIC, VTOL_BASIC or RAIL_BASIC."""
    return build("SETINSPROFILE", profile=profile)


def set_ins_rotation(
    target: str, angles: Sequence[float], deviation: Sequence[float] | None = None
) -> Command:
    """Sets the RBV or USER rotation: degrees about Bynav's x, y and z, applied z, x, y."""
    return build(
        "SETINSROTATION", target=target, **triple(angles), **triple(deviation, "_deviation")
    )


def set_ins_special(option: str, on: bool) -> Command:
    """Turns STATICYAW, ALIGN_TRIAL, VIBRATE or TRUST on or off. Their meaning is not published."""
    return build("SETINSSPECIAL", option=option, switch=on_off(on))


def set_ins_translation(
    target: str,
    offset: Sequence[float],
    deviation: Sequence[float] = (0.05, 0.05, 0.05),
    frame: str = "IMUBODY",
) -> Command:
    """Sets the lever arm to `target`: metres right, forward and up from the IMU.

    The targets are ANT1, ANT2, USER, NHC (the point that cannot slip sideways, such as the rear
    axle's centre) and DMI1 to DMI4 (the wheels).

    The frame is always sent, since the manual does not say which applies without it.
    """
    return build(
        "SETINSTRANSLATION",
        target=target,
        **triple(offset),
        **triple(deviation, "_deviation"),
        frame=frame,
    )


def set_ins_type(model: str | None = None) -> Command:
    """Overrides the detected IMU model."""
    return build("SETINSTYPE", model=model)


def set_ins_update(update: str, on: bool) -> Command:
    """Turns the POS, ZUPT, ADR, ALIGN or DMI updates of the INS filter on or off."""
    return build("SETINSUPDATE", update=update, switch=on_off(on, ("ENABLE", "DISABLE")))
