"""From names and values to checked settings."""

import dataclasses
from collections.abc import Iterator, Mapping
from operator import attrgetter
from typing import Any

from bynav_driver.protocol import commands
from bynav_driver.settings.declaration import Parameter, ParameterError
from bynav_driver.settings.heading_offset import following_startup_commands
from bynav_driver.settings.imu_models import MODELS, model_name
from bynav_driver.settings.spelling import is_meant_for_us, is_password, near_misses
from bynav_driver.settings.table import Settings

_OWN_FRAMES = ("imu", "ins", "ant1", "ant2", "baseline")
_BELONG_TO_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides.")


def _declared(group: Any, prefix: str = "") -> Iterator[tuple[str, Parameter]]:
    for member in dataclasses.fields(group):
        if "parameter" in member.metadata:
            yield prefix + member.name, member.metadata["parameter"]
        else:
            yield from _declared(member.type, f"{member.name}.")


PARAMETERS: Mapping[str, Parameter] = dict(_declared(Settings))


def value_of(settings: Settings, name: str) -> Any:
    """The value of the parameter with a dotted name, such as `frames.base`."""
    return attrgetter(name)(settings)


def is_foreign(name: str) -> bool:
    """Whether this is another node's parameter, which a launch or a shared file gives to all."""
    return not (
        name in PARAMETERS or name.startswith(_BELONG_TO_ROS) or is_meant_for_us(name, PARAMETERS)
    )


def load_settings(given: Mapping[str, Any]) -> Settings:
    """Checks the given parameters, and returns them as settings with the defaults filled in.

    Raises ParameterError for the first parameter that is unknown or wrong.
    """
    values = {name: declared.default for name, declared in PARAMETERS.items()}
    for name, value in given.items():
        if name in PARAMETERS:
            values[name] = PARAMETERS[name].check(name, value)
        elif not name.startswith(_BELONG_TO_ROS):
            raise ParameterError(name, _unknown(name))
    for frame in _OWN_FRAMES:
        values[f"frames.{frame}"] = (
            values[f"frames.{frame}"] or f"{values['frames.prefix']}_{frame}"
        )
    if values["odom.robot_topic"]:
        values["frames.odom"] = values["frames.odom"] or "odom"
    settings: Settings = _build(Settings, values)
    for check in (_check_frames, _check_lever_arms, _check_origin, _check_imu, _check_commands):
        check(settings)
    return following_startup_commands(settings)


def _build(group: Any, values: Mapping[str, Any], prefix: str = "") -> Any:
    return group(
        **{
            member.name: values[prefix + member.name]
            if "parameter" in member.metadata
            else _build(member.type, values, f"{member.name}.")
            for member in dataclasses.fields(group)
        }
    )


def _unknown(name: str) -> str:
    if is_password(name):
        return "anyone on the ROS graph can read parameters; use ntrip.password_file"
    import difflib  # here, to keep it out of a running node

    close = near_misses(name, PARAMETERS) or difflib.get_close_matches(name, PARAMETERS, 1)
    return "unknown" + (f"; did you mean {' or '.join(close)}?" if close else "")


def _check_frames(settings: Settings) -> None:
    taken: dict[str, str] = {}
    for role in ("world", *_OWN_FRAMES, "odom"):
        frame = getattr(settings.frames, role)
        if taken.setdefault(frame, role) != role:
            raise ParameterError(f"frames.{role}", f"{frame} is frames.{taken[frame]} already")
    if settings.frames.base == settings.frames.world:
        raise ParameterError("frames.base", "must differ from frames.world")
    if settings.frames.odom and settings.frames.base == settings.frames.odom:
        raise ParameterError("frames.base", "must differ from frames.odom")


def _check_lever_arms(settings: Settings) -> None:
    arms = settings.lever_arms
    stated = [n for n in ("ant1", "ant2", "user", "imu_rpy", "user_rpy") if getattr(arms, n)]
    if arms.source == "parameters" and not stated:
        raise ParameterError("lever_arms.source", "is parameters, but lever_arms.ant1 is not set")
    if arms.source != "parameters" and stated:
        raise ParameterError(
            f"lever_arms.{stated[0]}", "has no effect unless lever_arms.source is parameters"
        )
    if arms.ant1 and arms.ant1 == arms.ant2:
        raise ParameterError("lever_arms.ant2", "is the same point as lever_arms.ant1")


def _check_origin(settings: Settings) -> None:
    odom = settings.odom
    if odom.origin == "datum" and odom.datum is None:
        raise ParameterError("odom.datum", "must be set when odom.origin is datum")
    if odom.datum and not (abs(odom.datum[0]) <= 90.0 and abs(odom.datum[1]) <= 180.0):
        raise ParameterError("odom.datum", "must be latitude (±90), longitude (±180) and height")
    if odom.datum and odom.origin != "datum":
        raise ParameterError("odom.datum", "has no effect unless odom.origin is datum")
    if odom.utm_zone and odom.origin != "utm":
        raise ParameterError("odom.utm_zone", "has no effect unless odom.origin is utm")
    if odom.origin == "map" and not odom.map_projector:
        raise ParameterError("odom.map_projector", "must be set when odom.origin is map")
    if odom.map_projector and odom.origin != "map":
        raise ParameterError("odom.map_projector", "has no effect unless odom.origin is map")
    if odom.origin_file and odom.fixed_by:
        raise ParameterError("odom.origin_file", f"has no effect beside {odom.fixed_by}")


def _check_imu(settings: Settings) -> None:
    imu = settings.imu
    if (
        imu.model
        and model_name(imu.model) not in MODELS
        and not (imu.accel_scale and imu.gyro_scale)
    ):
        raise ParameterError(
            "imu.model",
            f"no scale is published for {imu.model}: name one of {', '.join(MODELS)}, "
            "or set imu.accel_scale and imu.gyro_scale",
        )


def _check_commands(settings: Settings) -> None:
    name = "logs.extra"
    try:
        for request in settings.logs.extra:
            if "port" in commands.parse(f"LOG {request}").arguments:
                raise commands.CommandError(f"{request}: name no port; the driver uses its own")
        name = "startup_commands"
        for text in settings.startup_commands:
            commands.one_line(text)
            # The port in use is not known yet: refuse now what is dangerous on every one.
            reasons = [commands.danger(text, port) for port in ("COM1", "ICOM1", "NCOM1")]
            if all(reasons) and not settings.allow_dangerous_commands:
                raise commands.CommandError(
                    f"{commands.redact(text)} needs allow_dangerous_commands: {reasons[0]}"
                )
        name = "time.lidar_baud"
        commands.serial_config("COM1", settings.time.lidar_baud)
        name = "link.raise_baud"
        if settings.link.raise_baud:
            commands.serial_config("COM1", settings.link.raise_baud)
    except commands.CommandError as error:
        raise ParameterError(name, str(error)) from None
