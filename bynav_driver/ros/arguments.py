"""Starts ROS with its command line, and says plainly what is wrong with that."""

import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import rclpy
from rclpy.signals import SignalHandlerOptions

from bynav_driver.errors import BynavError
from bynav_driver.settings.files import quoted, quoted_assignment
from bynav_driver.settings.yaml_text import read_yaml


def start_ros(ros_arguments: Sequence[str]) -> None:
    """Calls `rclpy.init`, without ROS's signal handlers. Raises BynavError if ROS refuses.

    ROS gets a checked UTF-8 copy of each parameter file. Its own reader has no limits, and for
    a comment in a Windows code page it says only "error near line 0".
    """
    arguments = list(ros_arguments)
    if not _can_write_logs():  # ROS would refuse to start. Its log still goes to the terminal.
        arguments += "--ros-args", "--disable-external-lib-logs"
    originals = {}
    with ExitStack() as copies:
        for index, flag in enumerate(ros_arguments[:-1], 1):
            if flag == "--params-file":
                text = read_yaml(path := Path(arguments[index]))
                # In a file that launch has written, a number is no longer what was typed.
                text = text if path.name.startswith("launch_params_") else quoted(text)
                copy = copies.enter_context(_in_memory(text))
                originals[copy], arguments[index] = arguments[index], copy
            elif flag in ("-p", "--param"):
                arguments[index] = quoted_assignment(arguments[index])
        try:
            with _stderr_kept_back():  # rcl prints its errors as well as raising them
                rclpy.init(
                    args=["bynav", *arguments], signal_handler_options=SignalHandlerOptions.NO
                )
        except Exception as error:
            cause = re.sub(r"/proc/self/fd/\d+", lambda m: originals.get(m[0], m[0]), plain(error))
            raise BynavError(f"ROS cannot read its arguments: {cause}") from None


def _can_write_logs() -> bool:
    home = os.environ.get("ROS_HOME") or "~/.ros"
    folder = os.environ.get("ROS_LOG_DIR") or f"{home}/log"
    if folder.startswith("~") and not os.environ.get("HOME"):
        return False
    try:
        os.makedirs(folder := os.path.expanduser(folder), exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False


def plain(error: Exception) -> str:
    """An error's text, without the places in ROS's C sources."""
    return re.sub(r"\s*, at \S+:\d+", "", str(error))


@contextmanager
def _in_memory(text: str) -> Iterator[str]:
    """A path that has this text. A robot's disk may be read-only, and the text may be secret."""
    with open(os.memfd_create("parameters"), "wb") as file:
        file.write(text.encode())
        file.flush()
        yield f"/proc/self/fd/{file.fileno()}"


@contextmanager
def _stderr_kept_back() -> Iterator[None]:
    """What is written to standard error meanwhile is passed on only if nothing is raised."""
    original = os.dup(2)
    with open(os.memfd_create("stderr"), "w+b") as kept:
        os.dup2(kept.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(original, 2)
            os.close(original)
        kept.seek(0)
        os.write(2, kept.read())
