"""Decides when each requested log is next due."""

from dataclasses import dataclass

from bynav_driver.protocol.commands import Command
from bynav_driver.sim.catalogue import Output, Pace, find
from bynav_driver.sim.state import State

_SLOW_STEP = 1000  # ms
# A receiver is reported to take IONUTC for changed ten times a second.
_FLOOD_STEP = 100
_REAL_ORDER = (
    "INSPVAX",
    "BESTPOS",
    "GGA",
    "GSV",
    "GSA",
    "GST",
    "BESTGNSSPOS",
    "HEADING",
    "TRACKSTAT",
)


@dataclass
class Job:
    """A running request for one log. `due` is when it next comes, in GPS milliseconds."""

    output: Output
    step: int  # ms between the samples that it can report
    period: int  # µs
    offset: int  # µs
    is_repeated: bool
    due: int = 0

    def plan_after(self, ms: int) -> None:
        """Sets `due` to the first sample after `ms` that starts a new period."""
        latest_sample = (ms - ms % self.step) * 1000
        target = latest_sample - (latest_sample - self.offset) % self.period + self.period
        self.due = -(-target // (self.step * 1000)) * self.step


def sample_step(output: Output, state: State) -> int:
    """The milliseconds between the instants at which the output has something new."""
    if output.pace in (Pace.IMU, Pace.INS):
        return state.sensors.imu_step
    return _SLOW_STEP if output.pace is Pace.RARE else state.sensors.gnss_step


def place_in_epoch(output: Output, state: State) -> tuple[int, int]:
    """A key to sort logs by. Those with equal keys come in the order of their requests."""
    order = state.options.log_order or ("real" if state.has_real_states else "request")
    # A sentence's name starts with its talker.
    name = output.name if output.name in _REAL_ORDER else output.name[2:]
    is_placed = order == "real" and name in _REAL_ORDER
    return output.pace.value, _REAL_ORDER.index(name) if is_placed else len(_REAL_ORDER)


def job_for(command: Command, state: State) -> Job | None:
    """The job for a LOG command, or None for a log that comes only at an event."""
    given = command.arguments
    output = find(str(given["message"]))
    trigger = given.get("trigger", "ONCE")
    if output is None or trigger == "ONMARK" or output.pace is Pace.MARK:
        return None
    step = sample_step(output, state)
    period, is_repeated = step * 1000, trigger not in ("ONCE", "ONNEXT")
    if trigger == "ONTIME":
        period = max(period, round(float(given["period"]) * 1e6))
    elif output.name == "IONUTC" and is_repeated:
        step, period = _FLOOD_STEP, _FLOOD_STEP * 1000
    elif output.pace is Pace.RARE:
        is_repeated = False
    job = Job(output, step, period, round(float(given.get("offset", 0)) * 1e6), is_repeated)
    job.plan_after(state.now)
    return job
