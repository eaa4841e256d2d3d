"""Runs slow set-up steps: checked beforehand, one process at a time, and with progress shown."""

import fcntl
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from bynav_driver.errors import BynavError

_DESCRIBE_PYTHON = """
import importlib.util, sysconfig
print(sysconfig.get_python_version())
print(sysconfig.get_path("include"))
print(importlib.util.find_spec("ensurepip") is not None)
"""


def check_prerequisites(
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


# Ninja's count, make's percentage, and pip's stages.
_PROGRESS = re.compile(r"\[ *(\d+/\d+|\d+%)\]|(Collecting [\w.-]+|Installing collected packages)")
_SECONDS_BETWEEN_REPORTS = 4.0
_LINES_SHOWN_ON_FAILURE = 25


def say(message: str) -> None:
    """Prints a line of progress on standard error."""
    print(f"bynav: {message}", file=sys.stderr, flush=True)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Holds a lock on the file for the `with` block. It waits while another process has it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w") as lock:
        # A compiler that outlives a killed set-up must keep the next one out.
        os.set_inheritable(lock.fileno(), True)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.2)  # Most holders only look, and are not worth a message.
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                say("Waiting for another set-up to finish")
                fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def run_step(
    title: str, commands: Sequence[Sequence[str | Path]], environment: Mapping[str, str], log: Path
) -> None:
    """Runs the commands in turn. Their output goes to the log, whose end is shown on failure."""
    say(title)
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("w", buffering=1) as transcript:
        for command in commands:
            with subprocess.Popen(
                command,
                cwd=log.parent,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                close_fds=False,
                errors="replace",
            ) as process:
                reported = time.monotonic()
                for line in process.stdout or ():
                    transcript.write(line)
                    progress = _PROGRESS.match(line)
                    if progress and time.monotonic() - reported > _SECONDS_BETWEEN_REPORTS:
                        say(f"{title}: {progress[1] or progress[2]}")
                        reported = time.monotonic()
            if process.returncode:
                ending = log.read_text().splitlines()[-_LINES_SHOWN_ON_FAILURE:]
                print(*ending, sep="\n", file=sys.stderr)
                raise BynavError(f"{title} failed. The whole output is in {log}")
