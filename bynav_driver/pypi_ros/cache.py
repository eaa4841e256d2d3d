"""Builds what a pip installation lacks, once, in the user's cache."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from bynav_driver.errors import BynavError
from bynav_driver.pypi_ros import variables, wheels
from bynav_driver.pypi_ros.overlay import Overlay, digest, sources
from bynav_driver.pypi_ros.steps import locked


def environment_with(packages: Sequence[str]) -> dict[str, str]:
    """This process's variables, extended so that these interface packages can be imported."""
    environment = dict(os.environ)
    python = Path(sys.executable)
    variables.prepend(environment, "PATH", python.parent)
    if wheels.are_installed_in(Path(sys.prefix)):
        variables.add_wheels(environment, Path(sys.prefix))
    ros = variables.prefix_of("rclpy", environment)
    if ros is None:
        raise BynavError("rclpy is here, but its ROS is not sourced. Source its setup.bash.")

    generator = variables.prefix_of("rosidl_generator_py", environment) or ros
    versions = [
        path.read_bytes() for path in generator.glob("share/rosidl_generator_*/package.xml")
    ]
    key = digest((sys.prefix, sys.version, ros, sorted(versions), [sources(p) for p in packages]))
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "bynav_driver")
    overlay = Overlay(cache.absolute() / key, python)
    if str(overlay.modules) in variables.entries(environment, "PYTHONPATH"):
        # Starting again would change nothing, and so go on for ever.
        raise BynavError(
            f"The messages built in {overlay.folder} cannot be imported. "
            "Delete that folder, and start from a new shell, without Python's -I or -E."
        )
    with locked(overlay.folder / "lock"):
        overlay.update(packages, environment)
    overlay.add_to(environment)
    return environment
