"""`sim://`: the simulator in a process of its own, reached as a real receiver would be."""

import os
import subprocess
import sys
import threading
from collections.abc import Mapping
from pathlib import Path

from bynav_driver.link.source import SourceError, parse_source
from bynav_driver.link.transports.network import TcpTransport


class SimTransport(TcpTransport):
    """Starts the simulator, and connects to it. Raises SourceError if it refuses the options."""

    def __init__(self, options: Mapping[str, str]) -> None:
        command = [sys.executable, "-m", "bynav_driver", "sim", "--exit-with-stdin"]
        for name, value in options.items():
            command += ["--set", f"{name}={value}"]
        self._ending = threading.Lock()  # both the reader and whoever stops it may release
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=_own_environment(),
            start_new_session=True,  # Ctrl-C is ours to handle; it ends when we do
        )
        address = self._process.stdout.readline().strip() if self._process.stdout else ""
        if not address:
            complaint = self._process.communicate()[1].strip().rpartition("\n")[2]
            raise SourceError(f"sim://: {complaint.removeprefix('bynav: ')}")
        source = parse_source(address)
        super().__init__(source.host, source.port)

    def release(self) -> None:
        with self._ending:
            self.close()
            if self._process.returncode is None:
                self._process.kill()
                self._process.communicate()


def _own_environment() -> dict[str, str]:
    """The variables with which another Python process imports the same code as this one."""
    paths = [*map(os.path.abspath, sys.path), str(Path(__file__).parents[3])]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
