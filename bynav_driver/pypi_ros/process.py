"""Hands this process over to another program, so that signals and the exit status are its own."""

import os
import signal
from collections.abc import Mapping, Sequence
from typing import NoReturn

from bynav_driver.errors import BynavError


def become(command: Sequence[str], environment: Mapping[str, str]) -> NoReturn:
    """Replaces this process with the command. Raises BynavError if it cannot be started."""
    # Python ignores these two, and the program would inherit that.
    previous = {n: signal.signal(n, signal.SIG_DFL) for n in (signal.SIGPIPE, signal.SIGXFSZ)}
    try:
        os.execvpe(command[0], list(command), environment)
    except (OSError, ValueError) as error:
        for number, handler in previous.items():
            signal.signal(number, handler)
        reason = error.strerror if isinstance(error, OSError) else error
        raise BynavError(f"Cannot run '{command[0]}': {reason}") from error
