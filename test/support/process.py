"""Runs the product as a user does: as a whole process."""

import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BYNAV = [sys.executable, "-m", "bynav_driver"]


def environment(**extra):
    paths = filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])
    return {**os.environ, "PYTHONPATH": os.pathsep.join(paths), **extra}


def bynav(*arguments, timeout=120, **options):
    options.setdefault("env", environment())
    options.setdefault("text", True)
    if "preexec_fn" in options:  # under a limit on file size, Python would cache cut bytecode
        options["env"] = {**options["env"], "PYTHONDONTWRITEBYTECODE": "1"}
    command = [*BYNAV, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, timeout=timeout, check=False, **options)


def own_lines(output):
    """A ROS process's lines, without Fast DDS's complaints about a shared-memory port.

    Those depend on what other processes are doing, and go to either stream, by release.
    """
    return [line for line in output.splitlines() if "RTPS_TRANSPORT_SHM" not in line]


def wait_until(condition, timeout=20.0, what="the condition"):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return result
