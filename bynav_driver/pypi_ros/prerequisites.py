"""Names what the system lacks, before a build fails on it obscurely."""

import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path

from bynav_driver.errors import BynavError

_DESCRIBE_PYTHON = """
import importlib.util, sysconfig
print(sysconfig.get_python_version())
print(sysconfig.get_path("include"))
print(importlib.util.find_spec("ensurepip") is not None)
"""


def check(
    python: Path, environment: Mapping[str, str], *, venv: bool = False, build: bool = False
) -> None:
    """Raises unless this Python can make a virtual environment, or build interfaces, as asked."""

    def has(*programs: str) -> bool:
        return any(shutil.which(name, path=environment.get("PATH")) for name in programs)

    version, headers, has_ensurepip = subprocess.check_output(
        [python, "-I", "-c", _DESCRIBE_PYTHON], env=environment, text=True
    ).splitlines()
    missing = {}
    if venv and has_ensurepip != "True":
        missing["Python's venv module"] = f"python{version}-venv"
    if build:
        if not has("cmake"):
            missing["CMake"] = "cmake"
        if not (environment.get("CXX") or has("c++", "g++", "clang++")):
            missing["a C++ compiler"] = "g++"
        if not has("make", "ninja"):
            missing["make"] = "make"
        if not Path(headers, "Python.h").exists():
            missing["Python's headers"] = f"python{version}-dev"
    if missing:
        raise BynavError(
            f"This machine lacks {', '.join(missing)}. "
            f"On Debian or Ubuntu: sudo apt install {' '.join(missing.values())}"
        )
