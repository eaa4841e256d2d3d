"""Makes one of the receiver's serial ports, and its pulse output, a lidar's clock.

Livox, Hesai, Velodyne, Ouster and RoboSense all take a rising pulse of 25 ms each second, with
GPRMC alone at 1 Hz. The set-up and `bynav doctor` compare the receiver with that in the same way.
"""

from typing import NamedTuple

from bynav_driver import protocol as p
from bynav_driver.errors import BynavError
from bynav_driver.link.conversation import ANY_TEXT, Conversation, Result
from bynav_driver.protocol import commands
from bynav_driver.protocol.commands import Command
from bynav_driver.receiver.identity import Identity
from bynav_driver.receiver.needs import follows_manual
from bynav_driver.settings.table import TimeSettings

_OLDER_PULSE = commands.frequency_out(2_500_000, 100_000_000)
_NEWER_PULSE = commands.pps_control(1.0, 25_000)
_TALKER = commands.nmea_talker("GP")


class Point(NamedTuple):
    """One thing that the lidar needs."""

    name: str
    cure: tuple[Command, ...]
    wrong: str | None = None  # what it is instead: empty if it is right, None if it is not shown


def inspect(conversation: Conversation, identity: Identity, wanted: TimeSettings) -> list[Point]:
    """Reads back what can be read. Raises BynavError if the port may be the driver's own."""
    port, baud = wanted.lidar_port, wanted.lidar_baud
    if conversation.port is None:
        raise BynavError(f"the receiver has not said whether {port} is the driver's own port")
    if conversation.port == port:
        raise BynavError(f"{port} is the driver's own port; name another in time.lidar_port")
    return [
        _logs(conversation, port),
        *_line(conversation, port, baud),
        _talker(conversation),
        _pulse(conversation, identity),
    ]


def set_up(conversation: Conversation, identity: Identity, wanted: TimeSettings) -> str:
    """Sends what differs or is not shown, and reads it back. Returns what it could not read.

    Raises BynavError for what is still wrong.
    """
    failures = []
    for point in inspect(conversation, identity, wanted):
        for command in point.cure if point.wrong != "" else ():
            outcome = conversation.send(command.text)
            if outcome.result is Result.REFUSED and command in (_OLDER_PULSE, _NEWER_PULSE):
                other = _NEWER_PULSE if command is _OLDER_PULSE else _OLDER_PULSE
                outcome = conversation.send(other.text)  # the model was not named, or misjudged
            if not outcome.success:
                failures.append(f"`{command}` failed: {outcome.reply}")
    points = inspect(conversation, identity, wanted)
    failures = failures or [
        f"{each.wrong} until you call save_config and reboot"
        if each.cure == (_TALKER,)
        else each.wrong
        for each in points
        if each.wrong
    ]
    if failures:
        raise BynavError("; ".join(failures))
    return ", ".join(each.name for each in points if each.wrong is None)


def _logs(conversation: Conversation, port: str) -> Point:
    cure = commands.unlog_all(port), commands.log("GPRMC", "ONTIME", 1.0, port=port)
    point = Point(f"GPRMC alone at 1 Hz on {port}", cure)
    for answer in conversation.ask("LOGLIST").records:
        if isinstance(answer, p.LogList):
            logs = [each for each in answer.logs if each.port.name == port]
            if [(each.message[-3:], each.period) for each in logs] == [("RMC", 1.0)]:
                return point._replace(wrong="")
            sent = ", ".join(f"{each.message} every {each.period:g} s" for each in logs)
            return point._replace(wrong=f"{port} sends {sent or 'nothing'}")
    return point


def _line(conversation: Conversation, port: str, baud: int) -> list[Point]:
    speed = Point(f"{baud} baud", (commands.serial_config(port, baud),))
    lines = [each for each in conversation.ask("COMCONFIG").records if type(each) is p.ComConfig]
    if (line := next((each for each in lines if each.port == port), None)) is None:
        return [speed._replace(wrong=f"the receiver has no {port}") if lines else speed]
    form = f"{line.baud} baud, {line.data_bits}{line.parity}{line.stop_bits}"
    speed = speed._replace(wrong="" if form == f"{baud} baud, 8N1" else f"{port} runs at {form}")
    if line.output_mode in ("AUTO", "BYNAV"):
        return [speed]
    cure = commands.interface_mode(port, line.input_mode, "BYNAV")
    return [speed, Point("a port for logs", (cure,), f"{port}'s output mode is {line.output_mode}")]


def _talker(conversation: Conversation) -> Point:
    point = Point("the talker GP", (_TALKER,))
    for answer in conversation.ask("NMEATALKER").records:
        if isinstance(answer, p.NmeaTalker):
            talker = answer.talker
            return point._replace(wrong="" if talker == "GP" else f"the talker is {talker}")
    return point


def _pulse(conversation: Conversation, identity: Identity) -> Point:
    name = "a rising pulse of 25 ms each second"
    if not follows_manual(identity):
        return Point(name, (_NEWER_PULSE,))  # PPSCONTROL has no query
    for answer in conversation.send("FREQUENCYOUT", ANY_TEXT).records:
        line = " ".join(answer.line.split()) if isinstance(answer, p.Text) else ""
        if line.startswith("FREQUENCYOUT") and line.endswith(" 1"):
            wrong = "" if line == _OLDER_PULSE.text else f"the pulse is `{line}`"
            return Point(name, (_OLDER_PULSE,), wrong)
    return Point(name, (_OLDER_PULSE,))
