"""Carries out one command, or refuses it."""

from collections.abc import Callable

from bynav_driver.protocol import commands
from bynav_driver.protocol.commands import COMMANDS, Command
from bynav_driver.protocol.commands.setting_keys import Key, key_of
from bynav_driver.sim import answers
from bynav_driver.sim.catalogue import Output, Pace, find
from bynav_driver.sim.models import IMUS
from bynav_driver.sim.options import RATES, SimError
from bynav_driver.sim.projection import is_earthlike
from bynav_driver.sim.schedule import Job, job_for, place_in_epoch, sample_step
from bynav_driver.sim.state import State

_MAX_LOGS = 80
_M2X_RATES = range(2, 11)  # Hz, of SET OBSFREQ


class RefusalError(Exception):
    """The receiver refuses a command. The text is what it prints after `<ERROR:`."""


def _on_port(log: Command, port: str) -> Command:
    """The same LOG command, for this port."""
    first = 2 if "port" in log.arguments else 1
    words = log.text.split()[first:]
    return commands.parse(" ".join(["LOG", port, *words]))


def _log_name(message: str) -> str:
    output = find(message.upper())
    if output is None:
        raise SimError(f"missing_logs must name logs, such as INSPVAX, not {message!r}")
    return output.name


class Interpreter:
    """Carries out commands, and keeps a job for each log of the port in use.

    The logs of other ports are stored and listed, but never produced.
    """

    def __init__(self, state: State, restart: Callable[[], None]) -> None:
        self._state = state
        self._restart = restart
        self.jobs: dict[Key, Job] = {}
        self._own_logs: set[str] = set()  # asked for without naming a port
        self._missing = {_log_name(each) for each in state.options.missing_logs}

    def rename_port(self, name: str) -> None:
        """Makes `name` the port in use. Logs that were requested without a port move to it."""
        state = self._state
        for configuration in (state.settings.running, state.settings.saved):
            for message in sorted(self._own_logs):
                if log := configuration.pop(("LOG", state.port, message), None):
                    configuration["LOG", name, message] = _on_port(log, name)
        state.port = name
        self.plan_all()

    def plan_all(self) -> None:
        """Makes all jobs anew from the LOG commands that are in effect."""
        self.jobs = {}
        for command in self._state.settings.each("LOG"):
            self._plan(command)

    def execute(self, command: Command) -> bytes:
        """Carries out the command, and returns what it prints apart from its reply.

        Raises RefusalError if the receiver would refuse it.
        """
        state = self._state
        if COMMANDS[command.name].needs_ins and not state.has_ins:
            raise RefusalError("INS is not enabled")
        named = (command.arguments.get(each) for each in ("port", "first", "second"))
        if "COM4" in named and not self._has("COM4"):
            raise RefusalError("This model has no COM4")
        if command.name == "LOG":
            return self._log(command)
        if command.is_query:
            return answers.setting(state, command.name)
        if command.name in ("UNLOG", "UNLOGALL"):
            self._unlog(command)
        else:
            self._configure(command)
            state.reconfigure()
            self._follow_rate()
        return b""

    def _has(self, port: str) -> bool:
        return port != "COM4" or port in (self._state.port, *self._state.settings.serial_ports)

    def _follow_rate(self) -> None:
        """Logs that are running take up a new rate of observations."""
        state = self._state
        for key, job in list(self.jobs.items()):
            is_stale = job.output.pace is Pace.GNSS and job.step != sample_step(job.output, state)
            if is_stale and (log := state.settings.command(*key)):
                self.jobs[key] = job_for(log, state) or job

    def _configure(self, command: Command) -> None:
        state, given = self._state, command.arguments
        is_m2x = state.settings.is_m2x
        rates = _M2X_RATES if is_m2x else RATES
        match command.name:
            case "SAVECONFIG":
                state.settings.save()
            case "REBOOT" | "RESET":
                self._restart()
            case "FRESET":
                if is_m2x or given.get("target") in (None, "BATCHTEST"):
                    state.settings.restore_factory()
                self._restart()
            case "INSCALIBRATE" if given["action"] == "NEW":
                state.calibration.start(state.now, float(given.get("threshold", 0.5)))
            case "INSCALIBRATE" if given["action"] == "STOP":
                state.calibration.stop()
            case "INSCALIBRATE":
                state.calibration.reset()
            case "SERIALCONFIG" if state.options.ignore_serial_config:
                pass
            case "SET" if given["option"] == "OBSFREQ" and given["rate"] not in rates:
                raise RefusalError("Rate is not supported")
            case "SET" if given["option"] == "PJKPARA" and not is_earthlike(given):
                raise RefusalError("Projection is not supported")
            case "SETINSTYPE" if given["model"] not in IMUS:
                raise RefusalError("IMU type is not supported")
            case _:
                state.settings.store(command)

    def _ports(self, command: Command, default: str) -> tuple[str, ...]:
        port = str(command.arguments.get("port", default))
        if port == "ALL_PORTS":
            return tuple(filter(self._has, commands.PORTS))
        return (self._state.port if port == "THISPORT" else port,)

    def _log(self, command: Command) -> bytes:
        state, given = self._state, command.arguments
        message, trigger = str(given["message"]), given.get("trigger", "ONCE")
        output = find(message)
        if (
            output is None
            or output.name in self._missing
            or not output.is_on(state.options.model)
            or (output.needs_ins and not state.has_ins)
        ):
            raise RefusalError("Requested log does not exist")
        if output.pace is Pace.IMU and trigger == "ONTIME":
            raise RefusalError("Trigger is not supported by this log")
        ports = self._ports(command, "THISPORT")
        if trigger == "ONCE":
            if "trigger" not in given and output.without_trigger:
                output = output._replace(produce=output.without_trigger)
            return self._once(output) if state.port in ports else b""

        named = [_on_port(command, port) for port in ports]
        if len({key_of(each) for each in (*named, *state.settings.each("LOG"))}) > _MAX_LOGS:
            raise RefusalError("Too many logs")
        if given.get("port", "THISPORT") == "THISPORT":
            self._own_logs.add(message)
        for each in named:
            state.settings.store(each)
            self._plan(each)
        return b""

    def _once(self, output: Output) -> bytes:
        """The latest sample, as the log would have reported it."""
        state = self._state
        now = state.now
        if output.pace in (Pace.IMU, Pace.INS, Pace.GNSS):
            state.now = max(now - now % sample_step(output, state), 0)
        # The sample before the boot stands in for the first.
        booted, state.booted = state.booted, min(state.booted, state.now)
        try:
            return output.produce(state)
        finally:
            state.now, state.booted = now, booted

    def _plan(self, command: Command) -> None:
        self.jobs.pop(key_of(command), None)
        if command.arguments["port"] == self._state.port and (job := job_for(command, self._state)):
            self.jobs[key_of(command)] = job
            places = {
                key: place_in_epoch(job.output, self._state) for key, job in self.jobs.items()
            }
            self.jobs = {key: self.jobs[key] for key in sorted(places, key=places.__getitem__)}

    def _unlog(self, command: Command) -> None:
        settings = self._state.settings
        ports = self._ports(command, "THISPORT" if command.name == "UNLOG" else "ALL_PORTS")
        message = command.arguments.get("message")
        if message is not None and not find(str(message)):
            raise RefusalError("Requested log does not exist")
        for log in settings.each("LOG"):
            given = log.arguments
            is_meant = given["port"] in ports and message in (None, given["message"])
            if is_meant and given.get("hold") != "HOLD":
                del settings.running[key_of(log)]
                self.jobs.pop(key_of(log), None)
