"""Builds the general commands. Where a function's argument is None by default, the receiver's
default applies; a function called with no arguments at all asks for the current setting."""

from collections.abc import Sequence

from bynav_driver.protocol.commands.arguments import CommandError
from bynav_driver.protocol.commands.command import Command, build


def on_off(on: bool | None, words: tuple[str, str] = ("ON", "OFF")) -> str | None:
    """The first word for True, the second for False, and None for None.

    Raises CommandError for any other value.
    """
    if on is None:
        return None
    if on not in (True, False):  # "OFF" is true to Python
        raise CommandError(f"a switch must be True or False, not {on!r:.40}")
    return words[0] if on else words[1]


def triple(values: Sequence[float] | None, suffix: str = "") -> dict[str, float]:
    """Three numbers as the arguments x, y and z, each with `suffix` after its name.

    None gives no arguments. Raises CommandError unless there are three.
    """
    if values is None:
        return {}
    if len(values) != 3:
        raise CommandError(f"x, y and z are three numbers, not {len(values)}")
    return {axis + suffix: value for axis, value in zip("xyz", values, strict=True)}


def auth_add(code: str) -> Command:
    """Adds a licence."""
    return build("AUTH", action="ADD", code=code)


def auth_remove() -> Command:
    """Removes the licence."""
    return build("AUTH", action="REMOVE")


def can_config(port: str, on: bool, speed: str | None = None) -> Command:
    """Turns a CAN bus on or off. `speed` is such as "500K"."""
    return build("CANCONFIG", port=port, switch=on_off(on), speed=speed)


def ccom_config(
    port: str,
    node: str,
    protocol: str,
    pgn: int | None = None,
    priority: int | None = None,
    address: int | None = None,
) -> Command:
    """Binds a CAN port to a J1939 node."""
    return build(
        "CCOMCONFIG",
        port=port,
        node=node,
        protocol=protocol,
        pgn=pgn,
        priority=priority,
        address=address,
    )


def dmi_config(
    wheel: str | None = None,
    on: bool | None = None,
    protocol: str | None = None,
    port: str | None = None,
) -> Command:
    """Takes the speed of a wheel, DMI1 to DMI4, from a CAN port."""
    switch = on_off(on, ("ENABLE", "DISABLE"))
    return build("DMICONFIG", wheel=wheel, switch=switch, protocol=protocol, port=port)


def dns_config(address: str | None) -> Command:
    """Sets the name server; None removes it."""
    return build("DNSCONFIG", servers="0" if address is None else "1", address=address)


def dual_antenna_power(on: bool | None = None) -> Command:
    """Turns the second antenna on or off."""
    return build("DUALANTENNAPOWER", switch=on_off(on))


def frequency_out(width: int, period: int, edge: str = "POSITIVE", instance: int = 1) -> Command:
    """Starts pulses, timed in steps of 10 ns, on EVENT_OUT (0) or PPS (1)."""
    return build(
        "FREQUENCYOUT", switch="ENABLE", width=width, period=period, edge=edge, instance=instance
    )


def frequency_out_disable(instance: int = 1) -> Command:
    """Stops the pulses on EVENT_OUT (0) or PPS (1)."""
    return build("FREQUENCYOUT", switch="DISABLE", instance=instance)


def frequency_out_query() -> Command:
    """Asks how the pulse outputs are set."""
    return build("FREQUENCYOUT")


def icom_config(port: str, protocol: str, endpoint: str | None = None) -> Command:
    """Sets a network port to TCP, UDP or DISABLED.

    With `endpoint` ":2000" it listens. With "host:2000" it connects, and with "host:2000:3000" it
    does so from its own port 3000.
    """
    return build("ICOMCONFIG", port=port, protocol=protocol, endpoint=endpoint)


def interface_mode(port: str, input: str, output: str) -> Command:
    """Sets what a port accepts and what it sends."""
    return build("INTERFACEMODE", port=port, input=input, output=output)


def ip_config(
    mode: str, address: str | None = None, netmask: str | None = None, gateway: str | None = None
) -> Command:
    """Sets the receiver's address: DHCP, or STATIC."""
    return build(
        "IPCONFIG", interface="ETHA", mode=mode, address=address, netmask=netmask, gateway=gateway
    )


def j1939_config(node: str, port: str, address: int | None = None) -> Command:
    """Puts a J1939 node on a CAN bus."""
    return build("J1939CONFIG", node=node, port=port, address=address)


def log(
    message: str,
    trigger: str | None = None,
    period: float | None = None,
    *,
    port: str | None = None,
    offset: float | None = None,
    hold: bool = False,
) -> Command:
    """Asks for a log. With no `trigger` it comes ONTIME if there is a `period`, else once."""
    if trigger is None and period is not None:
        trigger = "ONTIME"
    return build(
        "LOG",
        port=port,
        message=message,
        trigger=trigger,
        period=period,
        offset=0 if hold and offset is None and period is not None else offset,
        hold="HOLD" if hold else None,
    )


def ntrip_config(
    port: str,
    endpoint: str,
    mountpoint: str,
    user: str = "",
    password: str = "",
    *,
    version: int = 1,
    mode: str = "CLIENT",
) -> Command:
    """Connects NCOM1 or NCOM2 to the caster at "host:port". Give both of `user` and `password`,
    or neither."""
    return build(
        "NTRIPCONFIG",
        port=port,
        mode=mode,
        protocol=f"V{version}",
        endpoint=endpoint,
        mountpoint=mountpoint,
        user=user or None,
        password=password or None,
        interface="ALL" if user else None,
    )


def ntrip_disable(port: str) -> Command:
    """Turns NCOM1 or NCOM2 off."""
    return build("NTRIPCONFIG", port=port, mode="DISABLED")


def output_source(source: str | None = None) -> Command:
    """Chooses the solution that position logs report: RAW, KF, INS or ARTK."""
    return build("OUTPUTSOURCE", source=source)


def pps_control(period: float = 1.0, width: int = 100_000, edge: str = "POSITIVE") -> Command:
    """Starts a newer receiver's time pulse: every `period` seconds, `width` microseconds long."""
    return build("PPSCONTROL", switch="ENABLE", edge=edge, period=period, width=width)


def pps_control_disable() -> Command:
    """Stops a newer receiver's time pulse."""
    return build("PPSCONTROL", switch="DISABLE")


def quality_check(solution: str | None = None, on: bool | None = None) -> Command:
    """Has a second engine verify the position (POS) or the heading (ORI)."""
    return build("QUALITYCHECK", solution=solution, switch=on_off(on))


def reboot() -> Command:
    """Restarts the receiver."""
    return build("REBOOT")


def reset() -> Command:
    """Returns to the saved configuration."""
    return build("RESET")


def save_config() -> Command:
    """Saves the configuration to flash."""
    return build("SAVECONFIG")


def serial_config(port: str, baud: int) -> Command:
    """Sets a serial port's baud rate."""
    return build("SERIALCONFIG", port=port, baud=baud)


def set_obs_freq(rate: int) -> Command:
    """Sets the rate of observations in Hz, which no GNSS log can exceed."""
    return build("SET", option="OBSFREQ", rate=rate)


def set_fpga_raw_freq(rate: int) -> Command:
    """Sets the rate of raw FPGA data in Hz."""
    return build("SET", option="FPGARAWFREQ", rate=rate)


def set_shift_datum(shift: Sequence[float]) -> Command:
    """Shifts coordinates by ECEF x, y and z in metres."""
    return build("SET", option="SHIFTDATUM", **triple(shift))


def set_pjk_para(
    semi_major_axis: float,
    inverse_flattening: float,
    origin_latitude: float,
    central_meridian: float,
    false_northing: float,
    false_easting: float,
    scale: float = 1.0,
    height_mode: str = "EHT",
) -> Command:
    """Sets the projection of the PJK logs, in metres and degrees."""
    return build(
        "SET",
        option="PJKPARA",
        semi_major_axis=semi_major_axis,
        inverse_flattening=inverse_flattening,
        origin_latitude=origin_latitude,
        central_meridian=central_meridian,
        false_northing=false_northing,
        false_easting=false_easting,
        scale=scale,
        height_mode=height_mode,
    )


def set_baseline(
    on: bool | None = None, length: float | None = None, margin: float | None = None
) -> Command:
    """Constrains the distance between the antennas, in metres."""
    return build("SETBASELINE", switch=on_off(on), length=length, margin=margin)


def trans_on(first: str, second: str) -> Command:
    """Passes bytes straight between two serial ports."""
    return build("TRANS", switch="ON", first=first, second=second)


def trans_off() -> Command:
    """Ends the pass-through."""
    return build("TRANS", switch="OFF")


def unlog(message: str, *, port: str | None = None) -> Command:
    """Stops one log, by default on the port in use."""
    return build("UNLOG", port=port, message=message)


def unlog_all(port: str) -> Command:
    """Stops every log of `port`. It is required: without one, all ports would fall silent."""
    return build("UNLOGALL", port=port or "")
