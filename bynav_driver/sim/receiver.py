"""A receiver with no I/O and no clock of its own: bytes go in, time is added, bytes come out."""

import math
import re
from collections import deque
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from bynav_driver.protocol.commands import (
    MAX_COMMAND_LENGTH,
    Command,
    CommandError,
    parse,
    redact,
    serial_config,
)
from bynav_driver.sim import earth
from bynav_driver.sim.catalogue import Output, Pace, find
from bynav_driver.sim.interpreter import Interpreter, RefusalError
from bynav_driver.sim.motion import CommandedMotion
from bynav_driver.sim.options import SimError, SimOptions
from bynav_driver.sim.rtcm import crc24q
from bynav_driver.sim.state import GPS_EPOCH, WEEK_MS, State
from bynav_driver.sim.vehicle import Truth

_BOUNDARY = re.compile(rb"[\r\n]|\xd3(?:[\x00-\x03]|\Z)")


class Splitter:
    """Collects the bytes that a client sends, until they make a line or an RTCM frame."""

    def __init__(self) -> None:
        self._waiting = b""
        self._line = b""

    def feed(self, data: bytes) -> list[str | bytes]:
        """Returns what these bytes complete: lines as text, and RTCM frames as bytes.

        A frame in the middle of a line ends that line.
        """
        data, start = self._waiting + data, 0
        items: list[str | bytes] = []
        while found := _BOUNDARY.search(data, start):
            self._extend(data[start : found.start()])
            start = found.start()
            if data[start] != 0xD3:
                items += self._end_line()
                start += 1
                continue
            end = start + 6 + int.from_bytes(data[start + 1 : start + 3], "big")
            if end > len(data):
                self._waiting = data[start:]
                return items
            if crc24q(data[start:end]) == 0:
                items += [*self._end_line(), data[start:end]]
                start = end
            else:
                self._extend(b"\xd3")
                start += 1
        self._extend(data[start:])
        self._waiting = b""
        return items

    def _extend(self, data: bytes) -> None:
        # One more than is allowed, so that the line is still refused as too long.
        self._line = (self._line + data)[: MAX_COMMAND_LENGTH + 1]

    def _end_line(self) -> list[str]:
        line, self._line = self._line, b""
        return [line.decode("latin-1")] if line.strip() else []


_KEPT_COMMANDS = 1000
_KEPT_FRAMES = 2000


class SimReceiver:
    """A simulated receiver. `write` gives it commands, and `advance` gives its output.

    Its times are seconds since it was made, and pass only through `advance`. It talks on one port;
    the logs of other ports are only listed. It is not safe to use from several threads.
    """

    def __init__(self, options: SimOptions | None = None) -> None:
        self.options = options or SimOptions()
        self._state = State(self.options)
        self._interpreter = Interpreter(self._state, lambda: self.reboot(self.options.boot_time))
        self._splitter = Splitter()
        self._time = 0.0
        self._exact_time = Fraction(0)  # within a day, a sum of floats would make logs a step late
        self._commands: deque[str] = deque(maxlen=_KEPT_COMMANDS)
        self._rtcm: deque[bytes] = deque(maxlen=_KEPT_FRAMES)
        self._held: deque[tuple[int, bytes]] = deque(maxlen=_KEPT_COMMANDS)  # with when it is due
        self._marked: list[bytes] = []
        self._refused: re.Pattern[str] | None = None
        self._delay = (0, 0)  # ms, and for how many more commands
        self._is_muted = False
        self._prompts = 0
        self.obey(*self.options.saved_commands, "SAVECONFIG")
        self.reboot(0.0)

    @property
    def time(self) -> float:
        """The seconds that have been simulated so far."""
        return self._time

    @property
    def port(self) -> str:
        """The name of the port that `write` and `advance` stand for."""
        return self._state.port

    @port.setter
    def port(self, name: str) -> None:
        if name != self._state.port:
            self._interpreter.rename_port(name)

    @property
    def baud(self) -> int:
        """The baud rate of the port in use."""
        return int(
            self._state.settings.get("SERIALCONFIG", self.port).get("baud", self.options.baud)
        )

    @property
    def has_ins(self) -> bool:
        """Whether the simulated model has an IMU and an INS."""
        return self._state.has_ins

    @property
    def is_up(self) -> bool:
        """False while it boots."""
        return self._state.now >= self._state.booted

    @property
    def commands(self) -> list[str]:
        """The latest lines that it was sent, refused ones too."""
        return list(self._commands)

    @property
    def rtcm(self) -> list[bytes]:
        """The latest intact RTCM frames that it was sent."""
        return list(self._rtcm)

    @property
    def next_output(self) -> float:
        """The time before which `advance` gives nothing."""
        return self._time if self._marked else (self._next_due() - self._state.start) / 1000

    def logs(self, port: str | None = None) -> dict[str, str]:
        """What a port is asked for, such as `{"BESTPOSB": "ONTIME 0.1"}`."""
        return {
            str(log.arguments["message"]): log.text.split(maxsplit=3)[3]
            for log in self._state.settings.each("LOG")
            if log.arguments["port"] == (port or self.port)
        }

    def configuration(self, saved: bool = False) -> list[str]:
        """The running or the saved configuration, as commands."""
        settings = self._state.settings
        return [
            each.text for each in list((settings.saved if saved else settings.running).values())
        ]

    def truth(
        self,
        time: float | None = None,
        frame: str = "ins",
        offset: Sequence[float] = (0.0, 0.0, 0.0),
        rotation: ArrayLike | None = None,
    ) -> Truth:
        """The true state, by default now, of imu, ins, vehicle, ant1, ant2 or baseline.

        For another body, give its `offset` in that frame's ROS axes, and the 3×3 `rotation` whose
        columns are its axes there.
        """
        times = np.array([self._time if time is None else time], dtype=float)
        body = self._state.vehicle.frame(frame, times).moved(earth.BYNAV_FROM_ROS @ offset)
        if rotation is not None:
            body = body.turned(earth.BYNAV_FROM_ROS @ np.asarray(rotation) @ earth.BYNAV_FROM_ROS.T)
        return Truth.of(body)

    def time_of(self, week: int, seconds: float) -> float:
        """Converts a log's GPS week and seconds to seconds since the start."""
        return (week * WEEK_MS - self._state.start) / 1000 + seconds

    def unix_time(self, time: float) -> float:
        """Converts seconds since the start to true UTC, in seconds since 1970."""
        leap_seconds = self._state.leap_seconds_at(self._state.start + time * 1000)
        return GPS_EPOCH.timestamp() - leap_seconds + self._state.start / 1000 + time

    def write(self, data: bytes) -> bytes:
        """Takes commands and RTCM, cut anywhere. Returns the replies and the output of queries."""
        replies = []
        for item in self._splitter.feed(data):
            accepts = self._mode("input")
            if not self.is_up:
                self.discard_input()
            elif isinstance(item, bytes) and accepts in ("AUTO", "RTCM"):
                self._rtcm.append(item)
                self._state.last_correction = self._state.now
            elif isinstance(item, str) and accepts in ("AUTO", "BYNAV"):
                self._commands.append(item)
                replies.append(self._hold_if_late(self._answer(item)))
        return b"".join(replies)

    def advance(self, seconds: float) -> bytes:
        """Lets time pass, and returns what the receiver outputs meanwhile."""
        return b"".join(self.advance_frames(seconds))

    def advance_frames(self, seconds: float) -> list[bytes]:
        """As `advance`, but returns each log as an item of a list."""
        if not 0 <= seconds < math.inf:
            raise SimError(f"time can only advance, not by {seconds}")
        state, jobs = self._state, self._interpreter.jobs
        self._exact_time += Fraction(float(seconds))
        self._time = float(self._exact_time)
        # The margin keeps ten steps of 0.1 s from falling short of one second.
        end = state.start + math.floor(self._time * 1000 + 1e-4)
        frames, self._marked = self._marked, []
        while (due := self._next_due()) <= end:
            state.move_to(int(due))
            while self._held and self._held[0][0] <= due:
                frames.append(self._held.popleft()[1])
            for key, job in [item for item in jobs.items() if item[1].due == due]:
                frames.append(self._produce(job.output))
                job.plan_after(state.now)
                if not job.is_repeated:
                    del jobs[key]
                    self._forget_if_once(key)
        state.move_to(end)
        return [frame for frame in frames if frame]

    def obey(self, *lines: str) -> bytes:
        """Carries out commands as if from another port, and returns the output of queries.

        They get no reply, no fault applies to them, and `commands` does not list them. Raises
        `SimError` if one is refused.
        """
        printed = b""
        for line in lines:
            try:
                printed += self._interpreter.execute(parse(line))
            except (CommandError, RefusalError) as error:
                raise SimError(f"the simulator refuses {redact(line)!r}: {error}") from None
        return printed

    def drive(self, speed: float, turn_rate: float) -> None:
        """Commands the vehicle of motion=commanded, in m/s and in rad/s to the left.

        It follows at up to 1.5 m/s² and 3 rad/s², and brakes 0.5 s after the last command.
        """
        state = self._state
        if not isinstance(motion := state.vehicle.motion, CommandedMotion):
            raise SimError("only the vehicle of motion=commanded can be driven")
        if not (abs(speed) <= 100.0 and abs(turn_rate) <= 10.0):
            raise SimError(f"it goes up to 100 m/s and 10 rad/s, not {speed} and {turn_rate}")
        motion.command(self._time, speed, turn_rate)
        state.sensors.configure(state.sensors.gnss_step, state.is_rtk)  # they compute ahead

    def lose_gnss(self, after: float = 0.0) -> None:
        """Moves the outage of the options to `after` seconds from now."""
        if not (self.options.outage and 0 <= after < math.inf):
            raise SimError("an outage needs the option outage, and a time that is not past")
        self._state.timeline.plan_outage(self._time + after)

    def mark(self) -> float:
        """Pulses the event input now, and gives that time. Its logs come with the next advance."""
        state = self._state
        state.last_mark = state.start + self._time * 1000
        if not self.is_up:
            return self._time
        for message, trigger in self.logs().items():
            output = find(message)
            if output and (output.pace is Pace.MARK or trigger == "ONMARK"):
                self._marked.append(self._produce(output))
        return self._time

    def reboot(self, seconds: float = 1.0) -> None:
        """Neither reads nor writes for `seconds`, then starts from its saved configuration."""
        state = self._state
        state.settings.boot()
        state.calibration.abandon()
        state.booted = state.now + round(seconds * 1000)
        state.last_correction = state.last_mark = None
        state.reconfigure()
        self._held.clear()
        self.discard_input()
        self._interpreter.plan_all()
        for job in self._interpreter.jobs.values():
            job.plan_after(state.booted)

    def discard_input(self) -> None:
        """Forgets an unfinished line or frame."""
        self._splitter = Splitter()

    def set_baud(self, baud: int) -> None:
        """Changes the baud rate of the port in use, with no command from the client."""
        self._state.settings.store(serial_config(self.port, baud))

    def refuse(self, pattern: str | None) -> None:
        """Refuses commands in which this regular expression is found; None ends that."""
        self._refused = None if pattern is None else re.compile(pattern, re.IGNORECASE)

    def delay_replies(self, seconds: float, count: int = 1) -> None:
        """Obeys the next `count` commands at once but answers late. Later replies wait in turn."""
        self._delay = (round(seconds * 1000), count)

    def mute_replies(self, muted: bool = True) -> None:
        """Obeys with no reply and no prompt. The output of queries still comes."""
        self._is_muted = muted

    def _answer(self, line: str) -> bytes:
        try:
            if self._refused and self._refused.search(line):
                raise RefusalError(f"Command refused: {line}")
            command = parse(line)
            printed = self._interpreter.execute(command)
        except (CommandError, RefusalError) as error:
            words = re.sub(r"[^ -~]", "?", str(error))
            return b"" if self._is_muted else f"<ERROR:{words}\r\n".encode()
        if self._is_muted or self._goes_unanswered(command):
            return printed
        self._prompts += 1
        # COM4's prompt is reported to lack its line end at times.
        ending = "" if self.port == "COM4" and self._prompts % 2 else "\r\n"
        return f"<OK\r\n[{self.port}]{ending}".encode() + printed

    def _goes_unanswered(self, command: Command) -> bool:
        if command.name == "SERIALCONFIG" and not self.options.ignore_serial_config:
            return command.arguments["port"] == self.port
        if command.name == "WORKFREQS":
            return self._state.settings.is_m2x and not command.expects_reply
        return command.name == "FRESET"

    def _hold_if_late(self, reply: bytes) -> bytes:
        delay, count = self._delay
        self._delay = (delay, max(count - 1, 0))
        if not (count or self._held):
            return reply
        due = self._state.now + (delay if count else 0)
        self._held.append((max(due, self._held[-1][0]) if self._held else due, reply))
        return b""

    def _next_due(self) -> float:
        due = min((job.due for job in self._interpreter.jobs.values()), default=math.inf)
        return min(due, self._held[0][0]) if self._held else due

    def _mode(self, direction: str) -> str:
        return str(self._state.settings.get("INTERFACEMODE", self.port).get(direction, "AUTO"))

    def _produce(self, output: Output) -> bytes:
        kind = "RTCM" if output.name.startswith("RTCM") else "BYNAV"
        return output.produce(self._state) if self._mode("output") in ("AUTO", kind) else b""

    def _forget_if_once(self, key: tuple[str, ...]) -> None:
        if self._state.settings.get(*key).get("trigger") == "ONNEXT":
            del self._state.settings.running[key]
