"""Builds interface packages into one prefix that lies over a ROS installation.

A checkout keeps its overlay in .env. A pip installation builds one once, in the user's cache.
"""

import hashlib
import os
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from bynav_driver.errors import BynavError
from bynav_driver.pypi_ros import variables, wheels
from bynav_driver.pypi_ros.resources import data_folder
from bynav_driver.pypi_ros.steps import check_prerequisites, locked, run_step

OWN_PACKAGE = "bynav_driver"
_HERE = Path(__file__).resolve().parent
_STAND_INS = _HERE / "interfaces"


def stand_in_packages() -> list[str]:
    """The names of other projects' interface packages whose definitions are kept here."""
    return sorted(folder.name for folder in _STAND_INS.iterdir())


def sources(package: str) -> dict[str, bytes]:
    """The files of an interface package, by relative path."""
    root = data_folder("srv").parent if package == OWN_PACKAGE else _STAND_INS / package
    files = {
        f"{kind}/{path.name}": path.read_bytes()
        for kind in ("msg", "srv")
        for path in sorted(root.glob(f"{kind}/*.{kind}"))
    }
    for name in ("CMakeLists.txt", "package.xml"):
        files[name] = (_HERE / f"{name}.in").read_bytes().replace(b"@NAME@", package.encode())
    return files


def digest(value: object) -> str:
    """A short hash of the value's `repr`, which shows whether a build's inputs have changed."""
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Overlay:
    """A folder in which interface packages are built and installed for one Python."""

    folder: Path
    python: Path

    @property
    def prefix(self) -> Path:
        """The folder into which the packages are installed."""
        return self.folder / "install"

    @property
    def modules(self) -> Path:
        """The folder of the packages' Python modules."""
        return self.prefix / "python"

    def add_to(self, environment: dict[str, str]) -> None:
        """Puts the overlay first on the search paths in `environment`."""
        variables.prepend(environment, "AMENT_PREFIX_PATH", self.prefix)
        variables.prepend(environment, "LD_LIBRARY_PATH", self.prefix / "lib")
        variables.prepend(environment, "PYTHONPATH", self.modules)

    def update(self, packages: Iterable[str], environment: Mapping[str, str]) -> None:
        """Builds the packages that changed since their last build. The caller must hold a lock."""
        for package in packages:
            files = sources(package)
            stamp = self.folder / package / "built"
            if stamp.exists() and stamp.read_text() == digest(files):
                continue
            check_prerequisites(self.python, environment, build=True)
            if not stamp.exists():
                # An interrupted build may have left half a file that looks new.
                shutil.rmtree(stamp.parent, ignore_errors=True)
            stamp.unlink(missing_ok=True)
            _mirror(files, stamp.parent / "source")
            self._build(package, environment)
            stamp.write_text(digest(files))
        self._expose_node()

    def _build(self, package: str, environment: Mapping[str, str]) -> None:
        work = self.folder / package
        ros = variables.prefix_of("rclpy", environment)
        from_wheels = ros is not None and wheels.are_installed_in(ros)
        configure = [
            *("cmake", "-S", "source", "-B", "build", "-Wno-dev", "--no-warn-unused-cli"),
            "-DBUILD_TESTING=OFF",
            f"-DCMAKE_INSTALL_PREFIX={self.prefix}",
            f"-DCMAKE_PREFIX_PATH={';'.join(variables.entries(environment, 'AMENT_PREFIX_PATH'))}",
            f"-DPython3_EXECUTABLE={self.python}",
            f"-DPYTHON_EXECUTABLE={self.python}",
            f"-DPYTHON_INSTALL_DIR={self.modules.name}",
            f"-DROS_FROM_WHEELS={from_wheels}",
        ]
        if not (work / "build").exists() and shutil.which("ninja", path=environment.get("PATH")):
            configure.append("-GNinja")
        # Only Ninja copes with a generator that leaves its output as it was.
        if from_wheels and ("-GNinja" in configure or (work / "build" / "build.ninja").exists()):
            environment = {**environment, "BYNAV_PARSED_IDL": str(work / "parsed")}
            variables.prepend(environment, "PYTHONPATH", _HERE / "generator_hook")
        run_step(
            f"Compiling the messages of {package}",
            [
                configure,
                ["cmake", "--build", "build", "--parallel", str(os.cpu_count() or 1)],
                ["cmake", "--install", "build"],
            ],
            environment,
            work / "build.log",
        )
        if package == OWN_PACKAGE:
            # rosidl's empty file would hide the real package, which extends itself to here.
            (self.modules / package / "__init__.py").unlink()

    def _expose_node(self) -> None:
        """Links in what `ros2 run` and `ros2 launch` look for beside the messages."""
        share = self.prefix / "share" / OWN_PACKAGE
        if not share.exists():
            return
        root = data_folder("scripts").parent
        link(share / "config", root / "config")
        for path in root.glob("launch/*.py"):  # `ros2 launch` does not enter a linked folder
            link(share / "launch" / path.name, path)
        link(self.prefix / "lib" / OWN_PACKAGE / "driver", root / "scripts" / "driver")


def link(path: Path, target: Path) -> None:
    """Makes `path` a symbolic link to `target`, in place of any file that is there."""
    if not (path.is_symlink() and path.readlink() == target):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        path.symlink_to(target)


def _mirror(files: Mapping[str, bytes], folder: Path) -> None:
    """Makes the folder hold exactly these files, leaving the times of unchanged ones alone."""
    for path in list(folder.glob("*/*")):
        if str(path.relative_to(folder)) not in files:
            path.unlink()
    for name, content in files.items():
        path = folder / name
        if not path.exists() or path.read_bytes() != content:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)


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
