"""Internal. Makes ROS and this package's messages usable without a colcon workspace."""

import os
import signal
import sys
from collections.abc import Iterable
from importlib.util import find_spec

from bynav_driver.errors import BynavError

_COMPILED_MODULES = {"tf2_msgs": "tf2_msgs", "bynav_driver": "bynav_driver.msg"}


def ensure_ros(blocked: Iterable[int] = ()) -> None:
    """Returns if the node can run. Otherwise builds what it lacks and starts the command again.

    The signals `blocked` then wait until the new Python unblocks them.
    """
    environment = ros_environment()
    if environment != dict(os.environ):
        sys.stdout.flush()
        signal.pthread_sigmask(signal.SIG_BLOCK, blocked)
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], environment)


def ros_environment() -> dict[str, str]:
    """The variables with which a new process finds every interface that the node uses.

    It builds the interfaces that are missing. Raises BynavError if there is no ROS.
    """
    if find_spec("rclpy") is None:
        raise BynavError(
            "This needs ROS 2. Source your installation's setup.bash or, on x86_64 Linux, "
            "install this package with its extra: pip install '.[ros]' in a clone."
        )
    lacking = [name for name, module in _COMPILED_MODULES.items() if find_spec(module) is None]
    if not lacking:
        return dict(os.environ)
    # Imported late, since it would stay in the node's memory.
    from bynav_driver.pypi_ros.cache import environment_with

    return environment_with(lacking)
