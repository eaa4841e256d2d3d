"""The ROS 2 wheels on PyPI, and their quirks.

setup.py runs this file by its path, so it must import nothing from this package.
"""

import platform
import re
import sys
from pathlib import Path

_COMMON = (
    "rclpy",
    "rmw-fastrtps-cpp",
    "diagnostic-msgs",
    "nav-msgs",
    "sensor-msgs",
    "std-srvs",
    "rosidl-core-generators",
    "rosidl-default-generators",
    "ament-cmake",
    "ament-cmake-gmock",
    "ament-cmake-gtest",
    "ament-cmake-include-directories",
    "ament-cmake-pytest",
    "ament-cmake-ros",
    "ament-package",
)
DISTRIBUTIONS = {
    "jazzy": (*_COMMON, "fastrtps-cmake-module", "python-cmake-module"),
    "kilted": (*_COMMON, "ament-cmake-ros-core"),
}
PYTHON_VERSIONS = ("3.10", "3.11", "3.12", "3.13")
# The wheels restart Python once, to set its library path, unless this variable is set.
BOOTSTRAP_GUARD = "_ROS_WHEELS_BOOTSTRAP_COMPLETE"

_MARKER = 'sys_platform == "linux" and platform_machine == "x86_64"'
_BUILDERS_INCLUDES = re.compile(r'^ *INTERFACE_INCLUDE_DIRECTORIES "/opt/python/.*"$', re.MULTILINE)


def exist_for_this_machine() -> bool:
    """Whether PyPI has ROS wheels for this system and processor."""
    return sys.platform == "linux" and platform.machine() == "x86_64"


def requirements(distribution: str) -> list[str]:
    """What pip must install for a ROS release, such as `jazzy`."""
    names = [f"ros-{distribution}-{name}" for name in DISTRIBUTIONS[distribution]]
    return [f"{name}; {_MARKER}" for name in (*names, "catkin-pkg", "ninja", "setuptools")]


def are_installed_in(prefix: Path) -> bool:
    """Whether the Python environment at `prefix` has the ROS wheels."""
    return any(prefix.glob("lib/python3*/site-packages/ros_wheels_bootstrapper"))


def library_folders(prefix: Path) -> list[Path]:
    """The folders of the wheels' shared libraries, for LD_LIBRARY_PATH."""
    return [prefix / "lib", *sorted(prefix.glob("lib/python3*/site-packages/ros_*.libs"))]


def repair_cmake_exports(prefix: Path) -> None:
    """Drops include folders of the wheels' builder, which stop a plain `colcon build`."""
    for export in prefix.glob("share/*/cmake/*__rosidl_generator_pyExport.cmake"):
        export.write_text(
            _BUILDERS_INCLUDES.sub('  INTERFACE_INCLUDE_DIRECTORIES ""', export.read_text())
        )
