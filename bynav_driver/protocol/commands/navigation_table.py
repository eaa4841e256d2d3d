"""Declares the commands that shape the GNSS and INS solutions."""

from bynav_driver.protocol.commands.arguments import (
    Integer,
    Number,
    Word,
    choice,
    number,
    positive,
)
from bynav_driver.protocol.commands.declaration import BARE, QUERY, CommandForm, CommandSpec, form


def _deviations(unit: str, high: float) -> list[Number]:
    return [number(f"{axis}_deviation", unit, 0, high, optional=axis == "x") for axis in "xyz"]


# The manual misspells three of these; only a receiver knows which spelling it takes.
_ERASABLE = (
    "STANDARD EPHALM GPSALMANAC GPSEPHEM GLOALMANAC GLOEPHEM QZSSALMANAC QZSSALMANC QZSSEPHEMERIS "
    "QZSSEPEMERIS BDSALMANAC BDSEPHEMERIS BDSEPEMERIS IONUTC GLOIFB BATCHTEST"
)
_SYSTEMS = "GPS GLONASS GALILEO BEIDOU BEIDOU2 BEIDOU3 QZSS IRNSS ALL"
INS_PROFILES = ("DEFAULT", "LAND", "MARINE", "FIXEDWING_BASIC", "VTOL_BASIC", "RAIL_BASIC")
# The point that cannot slip sideways, and the wheels in the order of DMICONFIG.
VEHICLE_POINTS = ("NHC", "DMI1", "DMI2", "DMI3", "DMI4")
_RTCM3 = choice("format", "RTCMV3", "always RTCMV3")
_RBV = choice("offset", "RBV", "the rotation from the IMU to the vehicle")

GNSS = (
    CommandSpec(
        "DGPSTXID",
        "Sets the id that a base station sends.",
        (
            form(_RTCM3, Integer(name="station", help="the station's id", high=4095)),
            CommandForm((_RTCM3,), is_query=True),
        ),
    ),
    CommandSpec(
        "ECUTOFF",
        "Ignores satellites below an elevation.",
        (form(number("elevation", "degrees", 0, 90)), QUERY),
        needs_reboot=True,
    ),
    CommandSpec(
        "FIX",
        "Sets a base station's position, or tells the base station to measure it.",
        (
            form(
                choice("mode", "POSITION", "the position that follows; all zero means NONE"),
                number("latitude", "degrees", -90, 90),
                number("longitude", "degrees", -180, 180),
                number("height", "m", -1000, 20_000_000),
            ),
            form(choice("mode", "AUTO NONE", "the latest position, or the first after each start")),
            CommandForm(
                (
                    choice("mode", "BASE", "the base surveys its own position"),
                    Integer(name="duration", help="s", low=1),
                    positive("accuracy", "m"),
                ),
                acts_at_once=True,  # inferred: its report mentions no reboot
            ),
        ),
        needs_reboot=True,
    ),
    CommandSpec(
        "FRESET",
        "Erases stored data. With no target it restores the factory's settings, and on an M2x "
        "with any target.",
        (form(choice("target", _ERASABLE, "what to erase", True)),),
        needs_save=False,
        expects_reply=False,
    ),
    CommandSpec(
        "GPSREFWEEK",
        "Sets a reference week. The satellites' week number repeats every 1024 weeks, so the "
        "receiver needs this to find the right date.",
        (form(Integer(name="week", help="GPS week", high=65535)), QUERY),
        needs_reboot=True,
    ),
    CommandSpec(
        "HEADINGOFFSET",
        "Adds fixed angles to the dual-antenna heading and pitch.",
        (form(number("heading", "degrees", -180, 180), number("pitch", "degrees", -90, 90, True)),),
    ),
    CommandSpec(
        "NMEATALKER",
        "Sets the first two letters of NMEA sentences.",
        (form(choice("talker", "AUTO GP BD", "AUTO follows the systems in use")),),
        needs_reboot=True,
    ),
    CommandSpec(
        "RTKTIMEOUT",
        "Sets the age at which corrections are no longer used.",
        (form(Integer(name="age", help="s", high=500)), QUERY),
        needs_reboot=True,
    ),
    CommandSpec(
        "RTKTYPE",
        "Makes the receiver a rover or a base station.",
        (form(choice("mode", "ROVER BASE", "takes or gives corrections")), QUERY),
        needs_reboot=True,
    ),
    CommandSpec(
        "SAVEEPHDATA",
        "Saves the satellites' orbit data (ephemerides) in the receiver.",
        (BARE,),
        needs_save=False,
    ),
    CommandSpec(
        "SETGLOIFB",
        "Gives the GLONASS biases of a base station that sends no RTCM 1230.",
        (
            form(
                Word(
                    name="device",
                    help="the base's make; ~ stands for a space",
                    pattern="[^~]+(~[^~]+)?",
                    description="one word with at most one ~",
                    keeps_case=True,
                ),
                *(number(f"bias{n}", "code-phase bias, m") for n in range(1, 5)),
                *(
                    number(f"k{n}", "one channel's correction", optional=n == 1)
                    for n in range(1, 61)
                ),
            ),
        ),
    ),
    CommandSpec(
        "SNRCUTOFF",
        "Ignores signals below a strength.",
        (form(number("strength", "dB-Hz", 0, 50)),),
        needs_reboot=True,
    ),
    CommandSpec(
        "VELSMOOTH",
        "Smooths the GNSS velocity by averaging it over a period.",
        (form(number("period", "the window", 0)), QUERY),
        needs_reboot=True,
    ),
    CommandSpec(
        "WORKFREQS",
        "Chooses the signals to track.",
        (
            CommandForm(
                (
                    Word(
                        name="signals",
                        help="the signals' names, with no spaces between them",
                        pattern="ALL|NONE|([LGEBI][1-7][A-DIPQ]?)+",
                        description="ALL, NONE or signals such as L1L2",
                    ),
                    choice("system", _SYSTEMS, "by default all systems", True),
                    choice("antenna", "MASTER SLAVE", "by default the first antenna", True),
                ),
                # Reported of `ALL GPS`, and taken to hold for any system.
                is_silent=lambda given: given["signals"] == "ALL" and "system" in given,
            ),
            QUERY,
        ),
        needs_reboot=True,
    ),
)

INS = (
    CommandSpec(
        "INSCALIBRATE",
        "Starts, stops or resets the calibration of RBV.",
        (
            form(
                _RBV,
                choice("action", "NEW STOP RESET", "STOP keeps the estimate, RESET drops it"),
                positive(
                    "threshold", "the deviation at which the calibration ends, in degrees", True
                ),
            ),
        ),
        needs_save=False,
        needs_ins=True,
    ),
    CommandSpec(
        "RAWIMUOUT",
        "Sets whether the receiver sends raw IMU samples while it has no GNSS signal.",
        (form(choice("switch", "ON OFF", "on or off")),),
        needs_ins=True,
    ),
    CommandSpec(
        "SETALIGNMENTVEL",
        "Sets the speed that the INS needs to align in motion.",
        (form(number("speed", "m/s", 1)),),
        needs_ins=True,
    ),
    CommandSpec(
        "SETINSPROFILE",
        "Tells the INS what kind of vehicle carries it.",
        (form(choice("profile", INS_PROFILES, "the motion model")),),
        needs_ins=True,
    ),
    CommandSpec(
        "SETINSROTATION",
        "Sets the rotation from the IMU to the vehicle, or to the INS output.",
        (
            form(
                choice("target", "RBV USER", "the vehicle or the INS output"),
                number("x", "degrees, applied second", -90, 90),
                number("y", "degrees, applied third", -180, 180),
                number("z", "degrees, applied first", -180, 180),
                *_deviations("degrees", 45),
            ),
        ),
        needs_ins=True,
    ),
    CommandSpec(
        "SETINSSPECIAL",
        "Turns an INS option of a newer receiver on or off. What each does is not published.",
        (
            form(
                choice("option", "STATICYAW ALIGN_TRIAL VIBRATE TRUST", "the option"),
                choice("switch", "ON OFF", "on or off"),
            ),
        ),
        needs_ins=True,
    ),
    CommandSpec(
        "SETINSTRANSLATION",
        "Sets the lever arm from the IMU to an antenna, the INS output or a point of the vehicle.",
        (
            form(
                choice(
                    "target",
                    ("ANT1", "ANT2", "USER", *VEHICLE_POINTS),
                    "an antenna, the INS output, the point that cannot slip sideways, or a wheel",
                ),
                number("x", "m, right", -100, 100),
                number("y", "m, forward", -100, 100),
                number("z", "m, up", -100, 100),
                *_deviations("m", 10),
                choice("frame", "IMUBODY VEHICLE", "whose axes x, y and z follow", True),
            ),
        ),
        needs_ins=True,
    ),
    CommandSpec(
        "SETINSTYPE",
        "Overrides the detected IMU model.",
        (
            form(
                Word(
                    name="model",
                    help="the IMU's model",
                    pattern="[A-Z][A-Z0-9_-]*",
                    description="a model such as X1-3",
                )
            ),
            QUERY,
        ),
        needs_ins=True,
    ),
    CommandSpec(
        "SETINSUPDATE",
        "Sets whether the INS uses one kind of measurement to correct itself.",
        (
            form(
                choice(
                    "update",
                    "POS ZUPT ADR ALIGN DMI",
                    "position, standing still, carrier phase, two-antenna heading or wheel speed",
                ),
                choice("switch", "ENABLE DISABLE", "on or off"),
            ),
        ),
        needs_ins=True,
    ),
)
