"""A virtual environment that is made once, and added to as more is asked of it."""

import json
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from bynav_driver.errors import BynavError
from bynav_driver.pypi_ros import wheels
from bynav_driver.pypi_ros.steps import run_step

_LIST_SITE_FOLDERS = "import site; print(*site.getsitepackages(), sep='\\n')"


@dataclass(frozen=True)
class Venv:
    """A Python virtual environment, with a record of the requirements installed in it."""

    home: Path  # holds the environment, and all that was built with it
    identity: str  # when this changes, nothing in `home` can be kept

    @property
    def prefix(self) -> Path:
        """The virtual environment's own folder."""
        return self.home / "venv"

    @property
    def python(self) -> Path:
        """The virtual environment's interpreter."""
        return self.prefix / "bin" / "python3"

    @property
    def _stamp(self) -> Path:
        return self.home / "installed.json"

    def installed(self) -> list[str] | None:
        """The requirements met so far; None if the environment is absent, broken or moved."""
        try:
            home, identity, requirements = json.loads(self._stamp.read_text())
        except (OSError, ValueError):
            return None
        intact = (home, identity) == (str(self.home), self.identity) and self.python.exists()
        return list(requirements) if intact else None

    def create(self, python: Path, environment: Mapping[str, str], *, inherit: bool) -> None:
        """Makes the environment anew from `python`, after deleting all that is in `home`.

        With `inherit`, the libraries of that Python stay visible, as a sourced ROS needs.
        """
        shutil.rmtree(self.home, ignore_errors=True)
        command: list[str | Path] = [python, "-I", "-m", "venv", self.prefix]
        run_step(f"Creating {self.prefix}", [command], environment, self.home / "venv.log")
        if inherit:
            # --system-site-packages would skip those of a Python that is itself in a venv.
            folders = subprocess.check_output(
                [python, "-I", "-c", _LIST_SITE_FOLDERS], env=environment, text=True
            )
            site = next(self.prefix.glob("lib/python3*/site-packages"))
            (site / "sourced_ros.pth").write_text(folders)
        self._record([])

    def install(self, requirements: Sequence[str], environment: Mapping[str, str]) -> None:
        """Runs pip, unless every requirement is already met. Raises BynavError if pip fails."""
        installed = self.installed() or []
        if set(requirements) <= set(installed):
            return
        # Without its stamp, an environment that pip was interrupted in is made anew.
        self._stamp.unlink()
        pip: list[str | Path] = [self.python, "-m", "pip", "install", "--no-input", *requirements]
        try:
            run_step("Installing Python packages", [pip], environment, self.home / "pip.log")
        except BynavError:
            # Having no network must not cost the user what already works.
            if installed:
                self._record(installed)
            raise
        wheels.repair_cmake_exports(self.prefix)
        self._record([*installed, *requirements])

    def _record(self, requirements: Sequence[str]) -> None:
        self._stamp.write_text(
            json.dumps([str(self.home), self.identity, sorted(set(requirements))])
        )
