"""Edits the search paths among environment variables."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from bynav_driver.pypi_ros import wheels

_SEARCH_PATHS = ("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH", "LD_LIBRARY_PATH", "PATH", "PYTHONPATH")


def entries(environment: Mapping[str, str], name: str) -> list[str]:
    """The folders on the search path `name`, in order."""
    return [entry for entry in environment.get(name, "").split(os.pathsep) if entry]


def prepend(environment: dict[str, str], name: str, *folders: Path) -> None:
    """Puts the folders first on the search path `name`, and removes duplicates."""
    merged = dict.fromkeys([*map(str, folders), *entries(environment, name)])
    environment[name] = os.pathsep.join(merged)


def forget(environment: dict[str, str], folders: Iterable[Path]) -> None:
    """Takes everything inside these folders off every search path."""
    for folder in folders:
        for name in _SEARCH_PATHS:
            kept = [e for e in entries(environment, name) if not Path(e).is_relative_to(folder)]
            if kept:
                environment[name] = os.pathsep.join(kept)
            else:
                environment.pop(name, None)


def add_wheels(environment: dict[str, str], prefix: Path) -> None:
    """Sets the variables for the ROS wheels in `prefix`, as a `setup.bash` would."""
    prepend(environment, "AMENT_PREFIX_PATH", prefix)
    prepend(environment, "CMAKE_PREFIX_PATH", prefix)
    prepend(environment, "LD_LIBRARY_PATH", *wheels.library_folders(prefix))
    environment.setdefault("ROS_VERSION", "2")
    environment.setdefault("ROS_PYTHON_VERSION", "3")


def ros_prefixes(environment: Mapping[str, str]) -> list[Path]:
    """The ROS installations and workspaces that are sourced in `environment`."""
    return [Path(entry) for entry in entries(environment, "AMENT_PREFIX_PATH")]


def prefix_of(package: str, environment: Mapping[str, str]) -> Path | None:
    """Where a ROS package is installed, if it is."""
    marker = Path("share/ament_index/resource_index/packages", package)
    return next((p for p in ros_prefixes(environment) if (p / marker).exists()), None)
