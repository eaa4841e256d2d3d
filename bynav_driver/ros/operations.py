"""What each service asks of the receiver. A request has the fields of its `.srv` file."""

from collections.abc import Callable
from math import degrees, isfinite
from typing import Any, NamedTuple

from bynav_driver.geo.rotation import from_rpy, to_bynav_axes
from bynav_driver.nav.mounting.lever_arms import LABELS, POINTS, ROTATIONS, Mounting
from bynav_driver.protocol import commands
from bynav_driver.protocol.commands import Command, CommandError
from bynav_driver.protocol.commands.navigation_table import VEHICLE_POINTS

_DEFAULT_DEVIATION = 0.05  # m


class Situation(NamedTuple):
    """What a service must know besides its request."""

    port: str | None  # the one in use
    stated: Mounting  # by the parameters or TF


class Operation(NamedTuple):
    """A service that turns its request into commands for the receiver."""

    type: str  # in bynav_driver/srv, or Trigger
    help: str
    commands: Callable[[Any, Situation], list[Command]]


def _start_log(request: Any, situation: Situation) -> list[Command]:
    trigger = request.trigger.upper() or ("ONTIME" if request.period else "ONNEW")
    return [commands.log(request.log, trigger, request.period or None, port=situation.port)]


def _field(
    given: str, words: dict[str, str], stated: Mounting, others: tuple[str, ...] = ()
) -> str:
    """The field of `Mounting` that a word means. `others` are named too if it means none."""
    name = next((name for name, word in words.items() if word == given.upper()), None)
    if name is None:
        allowed = ", ".join((*words.values(), *others))
        raise CommandError(f"name one of {allowed}, not {given!r:.40}")
    if getattr(stated, name) is not None:
        raise CommandError(f"{LABELS[name]} is stated by lever_arms.source: change it there")
    return name


def _set_lever_arm(request: Any, situation: Situation) -> list[Command]:
    offset, spread = ((v.x, v.y, v.z) for v in (request.offset, request.deviation))
    spread = spread if any(spread) else (_DEFAULT_DEVIATION,) * 3
    if request.point.upper() in VEHICLE_POINTS:  # these have no frame, so no parameter states them
        arm = [round(part, 4) + 0.0 for part in to_bynav_axes(*offset)]
        forward, left, up = spread
        return [commands.set_ins_translation(request.point, arm, (left, forward, up))]
    name = _field(request.point, POINTS, situation.stated, VEHICLE_POINTS)
    stated: dict[str, Any] = {name: offset}
    return [Mounting(**stated).command(name, spread)]


def _set_rotation(request: Any, situation: Situation) -> list[Command]:
    name = _field(request.frame, ROTATIONS, situation.stated)
    angles = request.roll, request.pitch, request.yaw
    if not all(isfinite(angle) and abs(angle) < 6.2832 for angle in angles):
        raise CommandError("roll, pitch and yaw are radians, from -2 pi to 2 pi")
    stated: dict[str, Any] = {name: from_rpy(*angles)}
    return [Mounting(**stated).command(name, (degrees(request.deviation),) * 3)]


def _calibrate(request: Any, _situation: Situation) -> list[Command]:
    action = request.action.upper()
    if action not in ("START", "STOP", "RESET"):
        raise CommandError(f"action is START, STOP or RESET, not {request.action!r:.40}")
    if action == "START":
        return [commands.ins_calibrate("NEW", request.threshold or None)]
    return [commands.ins_calibrate(action)]


def _set_rtk_mode(request: Any, _situation: Situation) -> list[Command]:
    mode, place = request.mode.upper(), (request.latitude, request.longitude, request.height)
    if mode not in ("ROVER", "BASE"):
        raise CommandError(f"mode is ROVER or BASE, not {request.mode!r:.40}")
    if mode == "ROVER" and any(place):
        raise CommandError("a rover takes no position")
    return [
        commands.rtk_type(mode),
        commands.fix_position(*place) if any(place) else commands.fix_none(),
    ]


def _survey_in(request: Any, _situation: Situation) -> list[Command]:
    given = {"duration": request.duration, "accuracy": request.accuracy}
    survey = commands.fix_base(**{name: value for name, value in given.items() if value})
    return [commands.rtk_type("BASE"), survey]


def _set_ntrip_client(request: Any, _situation: Situation) -> list[Command]:
    port = request.port.upper() or "NCOM1"
    if not request.endpoint:
        return [commands.ntrip_disable(port)]
    login = request.mountpoint, request.user, request.password
    return [commands.ntrip_config(port, request.endpoint, *login, version=request.version or 1)]


def _trigger(help: str, build: Callable[[], Command]) -> Operation:
    return Operation("Trigger", help, lambda _request, _situation: [build()])


OPERATIONS = {
    "start_log": Operation(
        "SetLog", "Starts a log. The driver requests it again after each reconnection.", _start_log
    ),
    "stop_log": Operation(
        "SetLog",
        "Stops a log. The driver does not request it again after a reconnection.",
        lambda request, situation: [commands.unlog(request.log, port=situation.port)],
    ),
    "set_lever_arm": Operation(
        "SetLeverArm",
        "Sets a lever arm in the receiver. The driver updates its TF frames to match.",
        _set_lever_arm,
    ),
    "set_rotation": Operation(
        "SetRotation",
        "Sets the rotation RBV or USER in the receiver. The driver updates its TF frames to match.",
        _set_rotation,
    ),
    "calibrate": Operation(
        "Calibrate",
        "Starts, stops or resets the receiver's own calibration of RBV. The log INSCALSTATUSB "
        "shows its progress.",
        _calibrate,
    ),
    "set_ins_profile": Operation(
        "SetInsProfile",
        "Tells the INS what kind of vehicle carries it, such as LAND or MARINE.",
        lambda request, _situation: [commands.set_ins_profile(request.profile.upper())],
    ),
    "set_rtk_mode": Operation(
        "SetRtkMode", "Makes the receiver a base station or a rover.", _set_rtk_mode
    ),
    "survey_in": Operation(
        "SurveyIn", "Makes the receiver a base station that measures its own position.", _survey_in
    ),
    "set_ntrip_client": Operation(
        "SetNtripClient", "Sets up the receiver's own NTRIP client.", _set_ntrip_client
    ),
    "save_config": _trigger(
        "Saves the receiver's settings and its list of logs, so that they survive a reboot.",
        commands.save_config,
    ),
    "reboot": _trigger("Restarts the receiver.", commands.reboot),
    "reset": _trigger("Returns the receiver to its saved configuration.", commands.reset),
    "factory_reset": _trigger(
        "Restores the receiver's factory settings with FRESET. It needs the parameter "
        "`allow_dangerous_commands`.",
        lambda: commands.factory_reset(None),
    ),
}
# The node answers these itself.
OTHER_SERVICES = {
    "send_command": (
        "SendCommand",
        "Sends one command to the receiver, and returns the reply with any output.",
    ),
    "query": ("Query", "Reads one group of the receiver's settings, and returns it as JSON."),
    "reset_origin": (
        "Trigger",
        "Makes the next good fix the origin of `frames.world`. With UTM, that fix chooses the "
        "zone. The call fails if a parameter states the origin or the zone.",
    ),
    "set_origin": (
        "SetOrigin",
        "Makes a place the origin of `frames.world`. It must be within 100 km of the receiver. "
        "This and `reset_origin` update `odom.origin_file`.",
    ),
    "from_ll": (
        "FromLL",
        "Converts a latitude, a longitude and a height to a point in `frames.world`.",
    ),
    "to_ll": (
        "ToLL",
        "Converts a point in `frames.world` to a latitude, a longitude and a height.",
    ),
}
