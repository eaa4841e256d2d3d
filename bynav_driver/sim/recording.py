"""Makes a recording of a simulated receiver, as fast as it can be computed."""

from collections.abc import Iterator, Sequence

from bynav_driver.sim.options import SimError
from bynav_driver.sim.receiver import SimReceiver

_GNSS_LOGS = ("BESTPOSB", "BESTGNSSVELB", "HEADING2B")
_INS_LOGS = ("BESTGNSSPOSB", "INSPVAXB ONNEW", "RAWIMUSXB ONNEW")
_SLOW_LOGS = ("TIMEB ONTIME 1", "BYCHECKB ONTIME 5")


def request_logs(receiver: SimReceiver, logs: Sequence[str]) -> None:
    """Starts the logs. Each is the text after `LOG`; a bare name comes at the log's own rate."""
    receiver.obey(*(f"LOG {log}" if " " in log.strip() else f"LOG {log} ONNEW" for log in logs))


def recording(receiver: SimReceiver, seconds: float, logs: Sequence[str] = ()) -> Iterator[bytes]:
    """Yields the pieces of a recording that lasts `seconds`.

    It starts with the version and the INS configuration, so that it can be read by itself. Then
    come `logs`, by default those that the driver uses. If the receiver refuses a log, SimError is
    raised before the first piece.
    """
    if not 0 <= seconds < 1e9:
        raise SimError(f"a recording's duration must be a number of seconds, not {seconds}")
    head = receiver.obey("LOG VERSION")
    if receiver.has_ins:
        head += receiver.obey("LOG INSCONFIGA ONCE")
    if receiver.has_ins and receiver.options.has_real_states and not logs:
        # The driver does the same, or the IMU's samples would stop with the GNSS signal.
        receiver.obey("RAWIMUOUT ON")
    ins_logs = _INS_LOGS if receiver.has_ins else ()
    request_logs(receiver, logs or (*_GNSS_LOGS, *ins_logs, *_SLOW_LOGS))
    return _pieces(receiver, head, seconds)


def _pieces(receiver: SimReceiver, head: bytes, seconds: float) -> Iterator[bytes]:
    yield head
    for _ in range(int(seconds)):
        yield receiver.advance(1.0)
    yield receiver.advance(seconds % 1.0)
