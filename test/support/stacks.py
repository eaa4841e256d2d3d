"""Runs other projects' ROS programs, where they are installed."""

import math
import os
import shutil
import signal
import subprocess
from contextlib import suppress

import pytest
from ament_index_python.packages import get_package_prefix, get_packages_with_prefixes

from support.process import ROOT, environment

CONFIG = ROOT / "config"
URDF = CONFIG / "example_robot.urdf"


def needs(*packages):
    """A mark that skips unless these packages and the `ros2` command are installed."""
    absent = sorted(set(packages) - set(get_packages_with_prefixes()))
    absent += [] if shutil.which("ros2") else ["ros2"]
    return pytest.mark.skipif(bool(absent), reason=f"not installed: {', '.join(absent)}")


class Program:
    def __init__(self, command, folder, log):
        self._log = log
        with log.open("w") as output:
            self.process = subprocess.Popen(
                [str(word) for word in command],
                cwd=folder,
                env=environment(ROS_LOG_DIR=str(folder / "log"), PYTHONUNBUFFERED="1"),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    @property
    def log(self):
        return self._log.read_text()

    def close(self):
        """Ctrl-C, and then the end of whatever it has left running."""
        self.process.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(20)
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


class Programs:
    """Starts programs in a folder, and ends them all."""

    def __init__(self, folder):
        self._folder, self._started = folder, []

    def start(self, *command):
        log = self._folder / f"program_{len(self._started)}.log"
        self._started.append(Program(command, self._folder, log))
        return self._started[-1]

    def run(self, package, executable, *arguments):
        return self.start(f"{get_package_prefix(package)}/lib/{package}/{executable}", *arguments)

    def launch(self, file, **arguments):
        words = (f"{name}:={value}" for name, value in arguments.items())
        return self.start("ros2", "launch", "bynav_driver", file, *words)

    def publish_example_robot(self):
        return self.run("robot_state_publisher", "robot_state_publisher", URDF)

    def close(self):
        for program in reversed(self._started):
            program.close()
            print(program.log)


def seconds(message):
    return message.header.stamp.sec + message.header.stamp.nanosec * 1e-9


def yaw(q):
    return math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
