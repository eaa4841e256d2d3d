"""What ./run does with its arguments."""

import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from bynav_driver.errors import BynavError
from bynav_driver.pypi_ros.checkout import ROOT, set_up
from bynav_driver.pypi_ros.discovery import confined
from bynav_driver.pypi_ros.process import become
from bynav_driver.pypi_ros.steps import say

# More than the cores of a small machine, since most ROS tests wait on real time.
_TEST_WORKERS = 3
_INTERRUPTED = 130
# `python -m`, but a module in the caller's folder cannot take the place of the checkout's.
_RUN_MODULE = (
    "import runpy, sys; sys.path[:] = filter(None, sys.path); "
    "runpy.run_module(sys.argv.pop(1), run_name='__main__', alter_sys=True)"
)


def main(arguments: Sequence[str]) -> NoReturn:
    """Sets up the checkout, then replaces this process with what the arguments ask for."""
    verb, *rest = arguments or ["demo"]
    try:
        command = _command(verb, rest)
        environment = set_up(
            developer_tools=verb in ("test", "bench", "exec"), optional_interfaces=verb == "test"
        )
        if verb in ("demo", "test", "bench"):
            environment = confined(environment)
        become(command, environment)
    except (BynavError, OSError) as error:
        say(str(error))
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)


def _command(verb: str, rest: list[str]) -> list[str]:
    if verb == "exec":
        if not rest:
            raise BynavError("exec needs a command. Example: ./run exec python3 my_subscriber.py")
        return rest
    if verb == "bench":
        return ["python3", "-c", _RUN_MODULE, "bench", *rest]
    if verb == "test":
        # Away from the checkout, pytest would otherwise search the caller's folder.
        names_tests = any(os.path.exists(argument.partition("::")[0]) for argument in rest)
        tests = [] if names_tests or ROOT.samefile(".") else [str(ROOT / "test")]
        return ["pytest", f"--numprocesses={_TEST_WORKERS}", "--dist=worksteal", *tests, *rest]
    return ["python3", str(ROOT / "scripts" / "bynav"), verb, *rest]
