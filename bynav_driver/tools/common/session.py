"""What every tool needs to reach a receiver, and to let go of it."""

import logging
import signal
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from bynav_driver.errors import BynavError
from bynav_driver.link.conversation import READ_ONLY
from bynav_driver.link.source import Source, parse_source
from bynav_driver.link.transports.base import LinkError, SilenceError
from bynav_driver.receiver.client import Client
from bynav_driver.receiver.receiver import Receiver
from bynav_driver.settings import Settings, load_settings

_READY_TIMEOUT = 15.0  # s; listening at each baud rate in turn takes 13
_LISTENING_TIMEOUT = 6.0  # s; a client cannot count on a log every second
# A tool may be given the node's parameter file, and must leave these jobs to the node.
NODE_ONLY = {
    "time.chrony_socket": "",
    "share.address": "",
    "share.nmea_address": "",
    "record.keep_megabytes": 0,
}


def quiet_log() -> logging.Logger:
    """A logger that prints only errors, for a tool that shows problems in its own way."""
    log = logging.Logger("bynav", logging.ERROR)
    log.addHandler(logging.StreamHandler(sys.stderr))
    return log


def warn(text: str) -> None:
    """Shows a warning on standard error, unless it is empty."""
    if text:
        print(text, file=sys.stderr, flush=True)


def passive_settings(parameters: Mapping[str, Any], *, listen: bool = False) -> Settings:
    """Settings under which the link sets nothing up and records nothing, whatever is given.

    With `listen`, it sends no corrections either.
    """
    if listen:
        parameters = listening(parameters)
    return load_settings({**parameters, "configure": False, "record.path": "", **NODE_ONLY})


def listening(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters, changed so that nothing at all is sent, not even corrections."""
    return {"link.timeout": _LISTENING_TIMEOUT, **parameters, "configure": False, "ntrip.host": ""}


def live_source(text: str) -> Source:
    """Parses a SOURCE that must take commands. Raises BynavError for a recording."""
    source = parse_source(text)
    if not source.live:
        raise BynavError(f"{source} is a file, which takes no commands: name a receiver")
    return source


@contextmanager
def connected(
    source: Source,
    settings: Settings,
    client: Client | None = None,
    log: logging.Logger | None = None,
    *,
    identify: bool = True,
) -> Iterator[Receiver]:
    """Gives a receiver once it is heard and set up, and stops it when the block ends.

    `identify` asks it about itself even if the settings configure nothing. Raises LinkError if it
    cannot be reached.
    """
    receiver = Receiver(source, settings, client or Client(), log or quiet_log(), identify=identify)
    try:
        receiver.start()
        try:
            receiver.wait_until_ready(_READY_TIMEOUT)
        except LinkError as error:
            # A peer that sent its data and hung up has been reached.
            if not receiver.traffic.stats.frames:
                silent = isinstance(error, SilenceError) and not (identify or settings.configure)
                hint = "; a port with no logs is silent too" if silent else ""
                raise LinkError(f"{error}{hint}") from None
        yield receiver
    finally:
        receiver.stop()


@contextmanager
def conversing(
    source: Source, settings: Settings, client: Client | None = None
) -> Iterator[Receiver]:
    """As `connected`, for a tool that only sends commands, so that silence is no failure."""
    with connected(source, settings, client) as receiver:
        if receiver.is_read_only:
            raise BynavError(f"{source}: {READ_ONLY}; use the node's services, or stop it")
        receiver.connection.expects_data = False
        yield receiver


@contextmanager
def interruptible() -> Iterator[None]:
    """SIGTERM and a lost terminal act as Ctrl-C, so that a tool always tidies up."""
    names = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    before = {name: signal.getsignal(name) for name in names}
    first: list[float] = []

    def interrupt(*_: object) -> None:
        # `timeout` and shells deliver one signal twice. One that comes much later is meant.
        now = time.monotonic()
        if not first or now - first[0] > 3.0:
            first[:] = [now]
            raise KeyboardInterrupt

    for name in names:
        if not (name is signal.SIGHUP and before[name] is signal.SIG_IGN):  # under nohup
            signal.signal(name, interrupt)
    try:
        yield
    finally:
        for name, handler in before.items():
            with suppress(TypeError):  # None: it was not set from Python
                signal.signal(name, signal.SIG_IGN if first else handler)


def ticks(period: float, duration: float | None, *, at_once: bool = False) -> Iterator[float]:
    """Yields the seconds elapsed after each `period`, and at the end of `duration` if any."""
    began, elapsed = time.monotonic(), 0.0
    if at_once:
        yield elapsed
    while duration is None or elapsed < duration:
        time.sleep(period if duration is None else min(period, duration - elapsed))
        elapsed = time.monotonic() - began
        yield elapsed
